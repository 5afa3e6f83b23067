"""Put one stream's reports and requests into compound RTCP packets."""

from math import inf

from livedec.errors import log
from livedec.media.payload_format import Feedback
from livedec.rtp.arrivals import ArrivalLog
from livedec.rtp.feedback import messages
from livedec.rtp.feedback.bitrate import BitrateEstimate
from livedec.rtp.feedback.key_frames import KeyFrameRequests
from livedec.rtp.feedback.missing import MissingPackets
from livedec.rtp.packet import RtpPacket
from livedec.rtp.reorder import ReorderBuffer
from livedec.rtp.rtcp import ReceiverReports

REPORT_INTERVAL_S = 0.5
#: RIST wants RTCP every 100 ms (VSF TR-06-1), and the call that sends it may be 50 ms late.
RIST_REPORT_INTERVAL_S = 0.045
MAX_PACKETS_IN_NACK = 256  # so that the datagram fits any path
_LEAST_SPACING_S = 0.002  # between two datagrams
_SILENCE_S = 5.0  # after which a stream gets no more feedback
# Each packet that arrives earns the right to ask for this many, up to a limit. So forged gaps
# cannot make a sender repeat much more than the forger sent.
_REQUESTS_PER_PACKET, _MOST_SAVED_REQUESTS, _FIRST_REQUESTS = 2, 1024, 128


class FeedbackComposer:
    def __init__(
        self, reports: ReceiverReports, ssrc: int, arrivals: ArrivalLog, reorder: ReorderBuffer
    ) -> None:
        #: What may be sent. It can change while the stream plays.
        self.kinds: frozenset[Feedback] = frozenset()
        self.report_interval_s = REPORT_INTERVAL_S
        self.missing = MissingPackets(reorder)
        self._reports, self._ssrc, self._arrivals, self._reorder = reports, ssrc, arrivals, reorder
        self._key_frames = KeyFrameRequests()
        self._bitrate: BitrateEstimate | None = None
        self._saved_requests = _FIRST_REQUESTS
        self._last_arrival_s = self._last_sent_s = self._last_report_s = self._polled_at_s = -inf

    @property
    def deadline_s(self) -> float | None:
        """When a NACK is due. One that a caller has let pass is not held against it for ever."""
        due_s = max(self.missing.deadline_s, self._last_sent_s + _LEAST_SPACING_S)
        return due_s if self._polled_at_s < due_s < inf and self._saved_requests else None

    def note_poll(self, now_s: float) -> None:
        self._polled_at_s = now_s

    def note_packet(self, packet: RtpPacket, is_answer: bool) -> None:
        """Call it after the reorder buffer has been given the packet."""
        self._last_arrival_s, self._polled_at_s = packet.arrival_s, -inf
        if self._saved_requests < _MOST_SAVED_REQUESTS:
            self._saved_requests += _REQUESTS_PER_PACKET
        if self._bitrate is not None and not packet.is_recovered:
            self._bitrate.note_packet(len(packet.payload))
        if Feedback.NACK in self.kinds:
            self.missing.note_packet(packet, is_answer)

    def compose(self, now_s: float, needs_key_frame: bool) -> list[bytes]:
        """The datagrams to send now: one, or none."""
        if now_s - self._last_arrival_s > _SILENCE_S:
            self._polled_at_s = inf
            return []
        if now_s < self._last_sent_s + _LEAST_SPACING_S:
            return []
        parts = self._nack(now_s) + self._key_frame_request(now_s, needs_key_frame)
        is_report_due = now_s - self._last_report_s >= self.report_interval_s
        if is_report_due:
            self._last_report_s = now_s
            parts += self._bitrate_limit(now_s)
        if not parts and not is_report_due:
            return []
        self._last_sent_s = now_s
        return [self._report(now_s) + parts]

    def _report(self, now_s: float) -> bytes:
        # A WebRTC sender stops raising its bitrate at 2% of reported loss. With REMB to warn it
        # of heavy loss, it is told only of the packets that were not recovered.
        final_losses = self._reorder.packets_lost if Feedback.REMB in self.kinds else None
        return self._reports.report(self._ssrc, self._arrivals, now_s, final_losses)

    def _nack(self, now_s: float) -> bytes:
        if Feedback.NACK not in self.kinds:
            return b""
        due = self.missing.take_due(now_s, min(self._saved_requests, MAX_PACKETS_IN_NACK))
        if not due:
            return b""
        self._saved_requests -= len(due)
        log.debug("seq %s: asked for", ", ".join(map(str, due)))
        return messages.generic_nack(self._reports.own_ssrc, self._ssrc, due)

    def _key_frame_request(self, now_s: float, is_needed: bool) -> bytes:
        may_ask = Feedback.PLI in self.kinds or Feedback.FIR in self.kinds
        if not may_ask or not self._key_frames.take_due(is_needed, now_s):
            return b""
        log.debug("ssrc %08x: a key frame is asked for", self._ssrc)
        own_ssrc = self._reports.own_ssrc
        if Feedback.PLI in self.kinds:
            return messages.picture_loss_indication(own_ssrc, self._ssrc)
        return messages.full_intra_request(own_ssrc, self._ssrc, self._key_frames.count)

    def _bitrate_limit(self, now_s: float) -> bytes:
        if Feedback.REMB not in self.kinds:
            return b""
        if self._bitrate is None:
            self._bitrate = BitrateEstimate(self._arrivals, now_s)
        self._bitrate.update(now_s)
        own_ssrc, bits_per_s = self._reports.own_ssrc, self._bitrate.bits_per_s
        return messages.estimated_maximum_bitrate(own_ssrc, self._ssrc, bits_per_s)

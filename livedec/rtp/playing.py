"""The stages that start afresh with each stream, from recovery to the reorder buffer."""

from collections.abc import Sequence
from dataclasses import replace

from livedec.errors import log
from livedec.media.payload_format import RETRANSMISSION, Feedback, PayloadFormat
from livedec.rtp.arrivals import ArrivalLog
from livedec.rtp.feedback.composer import FeedbackComposer
from livedec.rtp.forecast import Forecaster
from livedec.rtp.history import NEAR_PACKETS
from livedec.rtp.packet import RtpPacket
from livedec.rtp.recovery.scheme import RECOVERY_LEAD_PACKETS, ProtectedStream
from livedec.rtp.recovery.schemes import Recovery
from livedec.rtp.reorder import Released
from livedec.rtp.rtcp import ReceiverReports


class PlayingStream:
    def __init__(
        self, protected: ProtectedStream, forecaster: Forecaster | None, reports: ReceiverReports
    ) -> None:
        self.ssrc, self.payload_type = protected.ssrc, protected.payload_type
        self.protected, self.reorder = protected, protected.reorder
        self.forecaster = forecaster  # with early frames
        self.arrivals = ArrivalLog()
        self.recovery = Recovery(protected)
        self.feedback: FeedbackComposer | None = None  # while any is to be sent
        self.uses_recovery = True
        self._reports = reports

    @property
    def deadline_s(self) -> float | None:
        """When a gap is given up, a forecast is due, or a packet is to be rebuilt."""
        forecast_s = self.forecaster.deadline_s if self.forecaster else None
        return earliest(self.reorder.deadline_s, forecast_s, self.recovery.parity.deadline_s)

    def is_only_waiting(self, now_s: float) -> bool:
        """Whether packets wait behind a gap, and nothing is yet to be done about that."""
        if self.forecaster is not None or self.feedback is not None:
            return False
        deadline_s = self.reorder.deadline_s
        return deadline_s is not None and now_s < deadline_s

    def describe(self, formats: Sequence[PayloadFormat]) -> None:
        protected = self.protected
        protected.formats = formats
        if any(described.parameter_sets for described in formats):
            self.reorder.opens_stream = protected.rtp_format.opens_described_stream
        else:
            self.reorder.opens_stream = protected.rtp_format.opens_stream
        self.recovery.resends_are_marked |= any(each.codec == RETRANSMISSION for each in formats)

    def set_feedback(self, kinds: frozenset[Feedback], report_interval_s: float) -> None:
        self.reorder.window.can_ask = Feedback.NACK in kinds
        if not kinds:
            self.feedback = None
            return
        if self.feedback is None:
            self.feedback = FeedbackComposer(self._reports, self.ssrc, self.arrivals, self.reorder)
        self.feedback.kinds, self.feedback.report_interval_s = kinds, report_interval_s

    def push_video(self, packet: RtpPacket) -> list[Released]:
        """For a packet of the stream's own SSRC and payload type."""
        self.arrivals.add(packet.sequence_number, packet.timestamp, packet.arrival_s)
        self.protected.latest = packet
        if self.feedback is not None and self._is_plain_resend(packet, self.feedback):
            return self._push(replace(packet, is_recovered=True), is_answer=True)
        return self._push(packet)

    def push_other(self, packet: RtpPacket) -> list[Released]:
        """It is not video, but may take up a sequence number, which must not count as lost."""
        if not self.reorder.is_waiting_for(packet.sequence_number, NEAR_PACKETS):
            return []  # it counts on its own
        self.arrivals.add(packet.sequence_number, packet.timestamp, packet.arrival_s)
        return self._push(replace(packet, payload=b""))

    def push_recovered(self, packets: list[RtpPacket], are_answers: bool = False) -> list[Released]:
        """With `are_answers`, the first of them was resent, and any others follow from it."""
        released = []
        for index, packet in enumerate(packets if self.uses_recovery else ()):
            is_answer = are_answers and index == 0
            if packet.payload_type != self.payload_type:
                packet = replace(packet, payload=b"")
            if self.reorder.can_use(packet.sequence_number, RECOVERY_LEAD_PACKETS):
                log.debug("seq %d: recovered", packet.sequence_number)
                released += self._push(packet, is_answer)
            else:
                self.reorder.note_too_late(packet)
                if self.feedback is not None:
                    self.feedback.note_packet(packet, is_answer)
        return released

    def _push(self, packet: RtpPacket, is_answer: bool = False) -> list[Released]:
        if self.forecaster is not None:
            self.forecaster.note_packet(packet)
        released = self.reorder.push(packet)
        if self.feedback is not None:
            self.feedback.note_packet(packet, is_answer)
        return released

    def _is_plain_resend(self, packet: RtpPacket, feedback: FeedbackComposer) -> bool:
        """Some senders answer a NACK with the very same datagram."""
        return not self.recovery.resends_are_marked and feedback.missing.was_asked_for(packet)


def earliest(*deadlines_s: float | None) -> float | None:
    return min((each for each in deadlines_s if each is not None), default=None)

"""From RTP packets of any streams to the access units of one: the stages, chained."""

import secrets
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from math import inf

from livedec.bytestream.assembler import EndQuestion
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit, Forecast
from livedec.media.payload_format import PayloadFormat
from livedec.media.transport_stream import TRANSPORT_STREAM
from livedec.rtp.feedback.composer import REPORT_INTERVAL_S, RIST_REPORT_INTERVAL_S
from livedec.rtp.feedback.offers import FeedbackPolicy
from livedec.rtp.forecast import Forecaster
from livedec.rtp.formats import RTP_FORMATS
from livedec.rtp.packet import RtpPacket
from livedec.rtp.playing import PlayingStream, earliest
from livedec.rtp.recovery.red import RedundancyDetector, split_blocks, without_envelope
from livedec.rtp.recovery.scheme import ProtectedStream
from livedec.rtp.recovery.smpte import parse_smpte_fec
from livedec.rtp.reorder import Released, ReorderBuffer
from livedec.rtp.rtcp import ReceiverReports, SenderReport, parse_compound
from livedec.rtp.select import Choice, StreamSelector
from livedec.rtp.unpack import Unpacker

Output = AccessUnit | Forecast | EndQuestion

_MAX_UNCLAIMED_DATAGRAMS = 64


class RtpReceiver:
    """Take all that a method yields. After an `EndQuestion`, call `answer` before going on."""

    def __init__(
        self,
        warnings: Warnings,
        window_s: float | None,
        ssrc: int | None,
        early: bool = False,
        program: int | None = None,
        uses_recovery: bool = True,
    ) -> None:
        """With `early`, it also gives forecasts, which do not wait for missing packets."""
        self.stream: PlayingStream | None = None
        self.unpacker = Unpacker(warnings, early, program)
        #: The described formats, offering just the feedback that is sent.
        self.formats_in_force: tuple[PayloadFormat, ...] = ()
        self._early, self._uses_recovery = early, uses_recovery
        self._forecaster_asked = False  # the open question is the forecaster's
        self._selector = StreamSelector(ssrc, warnings)
        self._warnings, self._window_s = warnings, window_s
        self._formats: Sequence[PayloadFormat] = ()
        self._format_name = ""  # of the playing stream
        self._policy = FeedbackPolicy()
        # SRTP's keystream depends on it, so no two runs may have the same one.
        self._own_ssrc = secrets.randbits(32)
        self._reports = ReceiverReports(self._own_ssrc)
        self._redundancy = RedundancyDetector()
        #: The packets of streams that are not playing, as they came, in case FEC needs them.
        self._unclaimed: deque[tuple[RtpPacket, bytes]] = deque(maxlen=_MAX_UNCLAIMED_DATAGRAMS)
        self._is_plain = False  # the playing stream's packets can be nothing but video
        self._now_s = 0.0

    @property
    def codec(self) -> str | None:
        return self.unpacker.codec

    @property
    def deadline_s(self) -> float | None:
        """When `poll` or `feedback` next has work."""
        if self.stream is None:
            return None
        feedback = self.stream.feedback
        return earliest(self.stream.deadline_s, feedback.deadline_s if feedback else None)

    @property
    def last_video_arrival_s(self) -> float | None:
        return self.stream.protected.latest.arrival_s if self.stream else None

    @property
    def newest_unpacker(self) -> Unpacker:
        """With early frames, a fork may have read further than the settled one."""
        forecaster = self.stream.forecaster if self.stream else None
        return forecaster.unpacker if forecaster else self.unpacker

    @property
    def sends_feedback(self) -> bool:
        return self.stream is not None and self.stream.feedback is not None

    @property
    def round_trip_s(self) -> float:
        """Zero until a packet that was asked for has come."""
        feedback = self.stream.feedback if self.stream else None
        return feedback.missing.round_trip.smoothed_s if feedback else 0.0

    def describe(self, formats: Sequence[PayloadFormat]) -> None:
        self._formats = self._selector.formats = self._redundancy.formats = formats
        # Packets that are still held came before this description, and are not what it describes.
        self.unpacker.describe(formats, self._now_s if self.stream else -inf)
        self._configure_stream()

    def set_reliable(self, is_reliable: bool) -> None:
        """Say whether the packets come over TCP, so that a pause is never a loss."""
        if is_reliable != self._policy.is_reliable:
            self._policy = replace(self._policy, is_reliable=is_reliable)
            self._configure_stream()

    def set_feedback(self, wanted: bool | None) -> None:
        self._policy = replace(self._policy, wanted=wanted)
        self._configure_stream()

    def feed(
        self, packet: RtpPacket | None, arrival_s: float, datagram: bytes = b""
    ) -> Iterable[Output]:
        """Take a datagram and the packet in it, which is None if it is not well-formed RTP."""
        stream = self.stream
        if (
            packet is None
            or stream is None
            or packet.ssrc != stream.ssrc
            or packet.payload_type != stream.payload_type
            or not self._is_plain
            or stream.recovery.parity.packets_to_keep > 0
            or (stream.reorder.is_holding and not stream.is_only_waiting(arrival_s))
            or (stream.forecaster is not None and stream.forecaster.may_have_work(arrival_s))
        ):
            return self._feed_any(packet, arrival_s, datagram)
        # Nearly every packet comes this way. It is released alone and at once, or joins a queue.
        self._now_s = arrival_s
        self._selector.note_playing(arrival_s)
        released = stream.push_video(packet)
        if len(released) == 1:
            return self.unpacker.read(released[0], arrival_s)
        if not released and stream.forecaster is None:
            return ()
        return chain(self._unpack(released), self._forecast(arrival_s))

    def poll(self, now_s: float) -> Iterator[Output]:
        """Give up on the gaps that have waited long enough, each at its own time."""
        while (stream := self.stream) and (due_s := stream.deadline_s) is not None:
            if due_s > now_s:
                break
            if stream.recovery.parity.deadline_s == due_s:
                yield from self._unpack(stream.push_recovered(stream.recovery.parity.expire(due_s)))
            yield from self._unpack(stream.reorder.expire(due_s))
            yield from self._forecast(due_s)
        if self.stream and self.stream.feedback:
            self.stream.feedback.note_poll(now_s)

    def answer(self, reaches_end: bool) -> list[AccessUnit]:
        if self._forecaster_asked and self.stream and self.stream.forecaster:
            self.stream.forecaster.reaches_end = reaches_end
            return []
        return self.unpacker.answer(reaches_end, self._now_s)

    def flush(self) -> Iterator[Output]:
        """The input has ended."""
        if choice := self._selector.successor():
            yield from self._switch(choice)
        yield from self._end_stream()

    def feedback(self, now_s: float, needs_key_frame: bool = False) -> list[bytes]:
        """The RTCP datagrams to send now."""
        feedback = self.stream.feedback if self.stream else None
        return feedback.compose(now_s, needs_key_frame) if feedback else []

    def _configure_stream(self) -> None:
        """Apply the description and the feedback policy."""
        stream, policy, formats = self.stream, self._policy, list(self._formats)
        if stream is not None:
            stream.describe(self._formats)
            is_rist = policy.wanted and self._format_name == TRANSPORT_STREAM
            report_interval_s = RIST_REPORT_INTERVAL_S if is_rist else REPORT_INTERVAL_S
            stream.set_feedback(policy.kinds(formats, stream.payload_type), report_interval_s)
            if stream.forecaster:
                stream.forecaster.times_out_tails = not policy.is_reliable
            if policy.wanted and stream.protected.declared(stream.payload_type) is None:
                formats.append(PayloadFormat(stream.payload_type, self._format_name))
        self.formats_in_force = policy.applied_to(formats)

    def _feed_any(
        self, packet: RtpPacket | None, arrival_s: float, datagram: bytes
    ) -> Iterator[Output]:
        yield from self.poll(arrival_s)
        self._now_s = arrival_s
        stream = self.stream
        rebuilt = stream.recovery.smpte.recover(datagram, arrival_s) if stream else None
        if stream and rebuilt is not None:
            yield from self._unpack(stream.push_recovered(rebuilt))
        elif packet is not None:
            yield from self._route(packet, datagram)
        else:
            self._read_rtcp(datagram, arrival_s)
        yield from self._forecast(arrival_s)

    def _read_rtcp(self, datagram: bytes, arrival_s: float) -> None:
        for report in parse_compound(datagram):
            if isinstance(report, SenderReport) and self.stream and report.ssrc == self.stream.ssrc:
                self._reports.note_sender_report(report, arrival_s)

    def _forecast(self, now_s: float) -> Iterator[Output]:
        if self.stream and self.stream.forecaster:
            self._forecaster_asked = True
            yield from self.stream.forecaster.update(now_s)
            self._forecaster_asked = False

    def _route(self, packet: RtpPacket, datagram: bytes) -> Iterator[Output]:
        stream = self.stream
        if stream and (resent := stream.recovery.from_resend(packet)) is not None:
            yield from self._unpack(stream.push_recovered(resent, are_answers=True))
            return
        is_redundancy = self._redundancy.judge(packet)
        is_own = stream is not None and packet.ssrc == stream.ssrc
        if stream and is_own and packet.payload_type == stream.payload_type:
            # With SSRC 0, GStreamer's SMPTE FEC can have the very same header as the video.
            self._is_plain = is_redundancy is False and stream.ssrc != 0
        blocks = split_blocks(packet) if is_redundancy else None
        if blocks is None:
            yield from self._route_unwrapped(packet, datagram)
            return
        yield from self._route_unwrapped(blocks.primary, without_envelope(datagram, blocks.primary))
        if (stream := self.stream) and packet.ssrc == stream.ssrc:
            stream.protected.redundancy_type = packet.payload_type
            yield from self._unpack(stream.push_recovered(stream.recovery.from_copies(blocks)))

    def _route_unwrapped(self, packet: RtpPacket, datagram: bytes) -> Iterator[Output]:
        if self.stream is not None:
            released, is_claimed = self._offer(self.stream, packet, datagram)
            yield from self._unpack(released)
            if is_claimed:
                return
        if not packet.ssrc and parse_smpte_fec(datagram):
            return
        self._unclaimed.append((packet, datagram))
        if choice := self._selector.consider(packet):
            yield from self._switch(choice)

    def _offer(
        self, stream: PlayingStream, packet: RtpPacket, datagram: bytes
    ) -> tuple[list[Released], bool]:
        """What the packet releases, and whether it is the stream's video or FEC."""
        if (packet.ssrc, packet.payload_type) == (stream.ssrc, stream.payload_type):
            self._selector.note_playing(packet.arrival_s)
            released = stream.push_video(packet)
            return released + stream.push_recovered(stream.recovery.keep(packet, datagram)), True
        released = stream.push_other(packet) if packet.ssrc == stream.ssrc else []
        rebuilt = stream.recovery.from_fec(packet)
        return released + stream.push_recovered(rebuilt or []), rebuilt is not None

    def _unpack(self, packets: list[Released]) -> Iterator[Output]:
        for released in packets:
            self._now_s = max(self._now_s, released.released_at_s)
            yield from self.unpacker.read(released, self._now_s)

    def _switch(self, choice: Choice) -> Iterator[Output]:
        yield from self._end_stream()
        ssrc, payload_type, format_name, backlog = choice
        log.debug("ssrc %08x: playing payload type %d as %s", ssrc, payload_type, format_name)
        rtp_format = RTP_FORMATS[format_name]
        reorder = ReorderBuffer(
            self._window_s, rtp_format.opens_stream, self._warnings, self._early
        )
        before = self.stream.forecaster if self.stream else None
        forecaster = None
        if self._early:
            forecaster = Forecaster(reorder, self.unpacker, before.revision + 1 if before else 0)
        protected = ProtectedStream(ssrc, payload_type, rtp_format, reorder, backlog[0])
        self._reports = ReceiverReports(self._own_ssrc)
        self.stream = stream = PlayingStream(protected, forecaster, self._reports)
        self._format_name, self._is_plain = format_name, False
        stream.uses_recovery = self._uses_recovery
        self._configure_stream()
        self.unpacker.begin(format_name, payload_type)
        datagrams = {id(packet): datagram for packet, datagram in self._unclaimed}
        self._unclaimed.clear()
        for packet in backlog:
            yield from self.poll(packet.arrival_s)
            released, _ = self._offer(stream, packet, datagrams.get(id(packet), b""))
            yield from self._unpack(released)

    def _end_stream(self) -> Iterator[Output]:
        if (stream := self.stream) is not None:
            rebuilt = stream.recovery.parity.expire(self._now_s)
            yield from self._unpack(stream.push_recovered(rebuilt))
            yield from self._unpack(stream.reorder.flush(self._now_s))
            yield from self.unpacker.end(self._now_s)

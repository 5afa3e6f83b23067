"""From RTP packets of any streams to the access units of one: the stages, chained."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from livedec.bytestream.assembler import EndQuestion
from livedec.codecs.rtp_format import RtpFormat
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit, Forecast
from livedec.media.payload_format import PayloadFormat
from livedec.rtp.arrivals import ArrivalLog
from livedec.rtp.forecast import Forecaster
from livedec.rtp.formats import RTP_FORMATS
from livedec.rtp.packet import RtpPacket
from livedec.rtp.recover import retransmitted
from livedec.rtp.reorder import Released, ReorderBuffer
from livedec.rtp.select import Choice, StreamSelector
from livedec.rtp.unpack import Unpacker

Output = AccessUnit | Forecast | EndQuestion

# A lost tail can be resent before any later packet shows the gap.
_RETRANSMISSION_LEAD_PACKETS = 16


@dataclass(slots=True)
class PlayingStream:
    """The stages that start afresh with each stream."""

    ssrc: int
    payload_type: int
    rtp_format: RtpFormat
    arrivals: ArrivalLog
    reorder: ReorderBuffer
    latest: RtpPacket  # the last video packet to arrive
    forecaster: Forecaster | None  # with early frames

    def push(self, packet: RtpPacket) -> list[Released]:
        if self.forecaster is not None:
            self.forecaster.note_packet(packet)
        return self.reorder.push(packet)


class RtpReceiver:
    """Take all that a method yields. After an `EndQuestion`, call `answer` before going on."""

    def __init__(
        self, warnings: Warnings, window_s: float | None, ssrc: int | None, early: bool = False
    ) -> None:
        """With `early`, it also gives forecasts, which do not wait for missing packets."""
        self.stream: PlayingStream | None = None
        self.unpacker = Unpacker(warnings, early)
        self._early, self._is_reliable = early, False
        self._forecaster_asked = False  # the open question is the forecaster's
        self._selector = StreamSelector(ssrc, warnings)
        self._warnings, self._window_s = warnings, window_s
        self._formats: Sequence[PayloadFormat] = ()
        self._now_s = 0.0

    @property
    def codec(self) -> str | None:
        return self.unpacker.codec

    @property
    def deadline_s(self) -> float | None:
        """When `poll` next has work."""
        if self.stream is None:
            return None
        deadline_s, forecaster = self.stream.reorder.deadline_s, self.stream.forecaster
        forecast_s = forecaster.deadline_s if forecaster else None
        if deadline_s is None or forecast_s is None:
            return forecast_s if deadline_s is None else deadline_s
        return min(deadline_s, forecast_s)

    @property
    def last_video_arrival_s(self) -> float | None:
        return self.stream.latest.arrival_s if self.stream else None

    def describe(self, formats: Sequence[PayloadFormat]) -> None:
        self._formats = self._selector.formats = formats
        self.unpacker.describe(formats)
        if self.stream is not None and self._has_described_sets():
            self.stream.reorder.opens_stream = self.stream.rtp_format.opens_described_stream
        elif self.stream is not None:
            self.stream.reorder.opens_stream = self.stream.rtp_format.opens_stream

    def set_reliable(self, is_reliable: bool) -> None:
        """Say whether the packets come over TCP, so that a pause is never a loss."""
        self._is_reliable = is_reliable
        if self.stream and self.stream.forecaster:
            self.stream.forecaster.times_out_tails = not is_reliable

    def feed(self, packet: RtpPacket | None, arrival_s: float) -> Iterable[Output]:
        """Take a packet; or None for a datagram that is not RTP, which only tells the time."""
        stream = self.stream
        if (
            packet is None
            or stream is None
            or packet.ssrc != stream.ssrc
            or packet.payload_type != stream.payload_type
            or stream.reorder.is_holding
            or (stream.forecaster is not None and stream.forecaster.may_have_work(arrival_s))
        ):
            return self._feed_any(packet, arrival_s)
        # Nearly every packet comes this way, and is released alone and at once.
        self._now_s = arrival_s
        released = self._push(stream, packet)
        if len(released) == 1:
            return self.unpacker.read(released[0], arrival_s)
        return chain(self._unpack(released), self._forecast(arrival_s))

    def poll(self, now_s: float) -> Iterator[Output]:
        """Give up on the gaps that have waited long enough, each at its own time."""
        while self.stream and (deadline_s := self.deadline_s) is not None and deadline_s <= now_s:
            yield from self._unpack(self.stream.reorder.expire(deadline_s))
            yield from self._forecast(deadline_s)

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

    def feedback(self, now_s: float) -> list[bytes]:
        """The RTCP datagrams to send now. No stage asks the sender for anything."""
        return []

    def _feed_any(self, packet: RtpPacket | None, arrival_s: float) -> Iterator[Output]:
        yield from self.poll(arrival_s)
        self._now_s = arrival_s
        if packet is not None:
            yield from self._route(packet)
            yield from self._forecast(arrival_s)

    def _forecast(self, now_s: float) -> Iterator[Output]:
        if self.stream and self.stream.forecaster:
            self._forecaster_asked = True
            yield from self.stream.forecaster.update(now_s)
            self._forecaster_asked = False

    def _route(self, packet: RtpPacket) -> Iterator[Output]:
        if stream := self.stream:
            if packet.ssrc == stream.ssrc:
                yield from self._unpack(self._push(stream, packet))
                if packet.payload_type == stream.payload_type:
                    return
            elif original := self._recover(stream, packet):
                yield from self._unpack(stream.push(original))
                return
        if choice := self._selector.consider(packet):
            yield from self._switch(choice)

    def _push(self, stream: PlayingStream, packet: RtpPacket) -> list[Released]:
        stream.arrivals.add(packet.sequence_number, packet.timestamp, packet.arrival_s)
        if packet.payload_type != stream.payload_type:
            # It is not video, but it takes up a sequence number, which must not count as lost.
            return stream.push(replace(packet, payload=b""))
        self._selector.note_playing(packet.arrival_s)
        stream.latest = packet
        return stream.push(packet)

    def _recover(self, stream: PlayingStream, packet: RtpPacket) -> RtpPacket | None:
        """The missing packet that this one, of another SSRC, carries."""
        original = retransmitted(packet, stream.latest, stream.rtp_format, self._formats)
        if original is None:
            return None
        if not stream.reorder.is_waiting_for(
            original.sequence_number, _RETRANSMISSION_LEAD_PACKETS
        ):
            return None
        log.debug("seq %d: recovered from a retransmission", original.sequence_number)
        return original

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
        stream = PlayingStream(
            ssrc, payload_type, rtp_format, ArrivalLog(), reorder, backlog[0], forecaster
        )
        self.stream = stream
        self.set_reliable(self._is_reliable)
        self.describe(self._formats)
        self.unpacker.begin(format_name)
        for packet in backlog:
            yield from self.poll(packet.arrival_s)
            yield from self._unpack(self._push(stream, packet))

    def _end_stream(self) -> Iterator[Output]:
        if self.stream is not None:
            yield from self._unpack(self.stream.reorder.flush(self._now_s))
            yield from self.unpacker.end(self._now_s)

    def _has_described_sets(self) -> bool:
        return any(described.parameter_sets for described in self._formats)

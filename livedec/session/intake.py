"""Give each of a source's events to the front end that makes access units of it."""

from collections.abc import Iterable, Iterator

from livedec.bytestream.assembler import EndQuestion
from livedec.bytestream.receiver import ByteStreamReceiver
from livedec.decode.decoder import StreamDecoder
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit, Forecast
from livedec.media.payload_format import PayloadFormat
from livedec.rtp.packet import RtpPacket
from livedec.rtp.receiver import Output, RtpReceiver
from livedec.sources.source import Chunk, Datagram, Description, Event


class Intake:
    """Datagrams may be RTP or a bare byte stream. The first to show video is kept to."""

    def __init__(
        self,
        decoder: StreamDecoder,
        warnings: Warnings,
        window_s: float | None,
        ssrc: int | None,
        early: bool = False,
    ) -> None:
        self._decoder = decoder
        self._rtp = RtpReceiver(warnings, window_s, ssrc, early)
        self._byte_stream = ByteStreamReceiver(warnings)
        self._wants_only_rtp = ssrc is not None

    @property
    def codec(self) -> str | None:
        return self._front_end.codec

    @property
    def deadline(self) -> float | None:
        return self._rtp.deadline_s

    @property
    def last_video_arrival(self) -> float | None:
        return self._front_end.last_video_arrival_s

    def describe(self, formats: tuple[PayloadFormat, ...]) -> None:
        self._rtp.describe(formats)
        self._byte_stream.describe(formats)

    def set_reliable(self, is_reliable: bool) -> None:
        self._rtp.set_reliable(is_reliable)

    def take(self, event: Event) -> Iterator[AccessUnit | Forecast]:
        """The access units that the event finishes. Nothing happens until they are asked for."""
        if isinstance(event, Datagram) and self._rtp.stream:
            outputs = self._rtp.feed(RtpPacket.parse(event.payload, event.arrival), event.arrival)
        else:
            outputs = self._route(event)
        for output in outputs:
            if isinstance(output, EndQuestion):
                yield from self._answer(output)
            else:
                yield output

    def flush(self) -> Iterator[AccessUnit | Forecast]:
        for output in self._front_end.flush():
            if isinstance(output, EndQuestion):
                yield from self._answer(output)
            else:
                yield output

    def feedback(self, now: float) -> list[bytes]:
        """The RTCP datagrams to send now."""
        return self._rtp.feedback(now)

    @property
    def _front_end(self) -> RtpReceiver | ByteStreamReceiver:
        return self._byte_stream if self._byte_stream.is_playing else self._rtp

    def _route(self, event: Event) -> Iterable[Output]:
        """For every event but the datagrams that come while RTP is playing."""
        if isinstance(event, Datagram):
            if not self._byte_stream.is_playing:
                packet = RtpPacket.parse(event.payload, event.arrival)
                if packet or self._wants_only_rtp:
                    return self._rtp.feed(packet, event.arrival)
            return self._byte_stream.read_datagram(event.payload, event.arrival)
        if isinstance(event, Chunk):
            if self._rtp.stream or self._wants_only_rtp:
                return ()
            return self._byte_stream.read_chunk(event.data, event.arrival)
        if isinstance(event, Description):
            self.describe(event.formats)
            return ()
        return self._rtp.poll(event.now)

    def _answer(self, question: EndQuestion) -> list[AccessUnit]:
        codec, units, described_sets = question
        return self._rtp.answer(self._decoder.reaches_end(codec, units, described_sets))

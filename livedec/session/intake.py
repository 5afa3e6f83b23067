"""Give each of a source's events to the front end that makes access units of it."""

from collections.abc import Iterator

from livedec.decode.decoder import StreamDecoder
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit, Reception
from livedec.media.counters import Unwrapper
from livedec.media.payload_format import PayloadFormat
from livedec.rtp.receiver import Delivery, Receiver
from livedec.sources.source import Chunk, Datagram, Description, Event


class Intake:
    def __init__(
        self, decoder: StreamDecoder, warnings: Warnings, window_s: float | None, ssrc: int | None
    ) -> None:
        self._formats: tuple[PayloadFormat, ...] = ()
        self._timestamps = Unwrapper(32)
        self._receiver = Receiver(
            lambda codec: lambda units: decoder.reaches_end(codec, units, self._sets(codec)),
            warnings,
            window_s,
            ssrc,
            False,
        )

    @property
    def codec(self) -> str | None:
        return self._receiver.codec

    @property
    def deadline(self) -> float | None:
        return self._receiver.deadline

    @property
    def last_video_arrival(self) -> float | None:
        return self._receiver.last_video_arrival

    def describe(self, formats: tuple[PayloadFormat, ...]) -> None:
        self._formats = formats
        self._receiver.describe(formats)

    def take(self, event: Event) -> Iterator[AccessUnit]:
        if isinstance(event, Datagram):
            return map(self._unit, self._receiver.feed(event.payload, event.arrival))
        if isinstance(event, Chunk):
            self._receiver._raw_file = True
            return map(self._unit, self._receiver.feed(event.data, event.arrival))
        if isinstance(event, Description):
            self.describe(event.formats)
            return iter(())
        return map(self._unit, self._receiver.poll(event.now))

    def flush(self) -> Iterator[AccessUnit]:
        return map(self._unit, self._receiver.flush())

    def feedback(self, now: float) -> list[bytes]:
        """The RTCP datagrams to send now."""
        return []

    def _sets(self, codec: str) -> tuple[bytes, ...]:
        return tuple(unit for f in self._formats if f.codec == codec for unit in f.parameter_sets)

    def _unit(self, delivery: Delivery) -> AccessUnit:
        codec, picture, time = delivery
        got = picture.reception
        return AccessUnit(
            codec,
            tuple(picture.units),
            None if picture.timestamp is None else self._timestamps.unwrap(picture.timestamp),
            gaps=picture.gaps,
            cut_units=frozenset(picture.cut),
            headless_slice=picture.headless,
            losses_are_known=picture.sequenced,
            restarted=picture.restarted,
            described_sets=self._sets(codec),
            reception=Reception(
                got.packets, got.packets_lost, got.lost_before, got.first_arrival, got.wait
            ),
            ready_at_s=time,
            stored=self._receiver._raw_file,
        )

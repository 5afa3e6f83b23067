"""The decoder for callers who bring their own transport."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from math import isfinite
from time import perf_counter

from livedec import defaults
from livedec.concealers.protocol import Concealer
from livedec.decode import codecs, warmup
from livedec.decode.display import Entry
from livedec.decode.handover import Handover
from livedec.decode.loop import Loop
from livedec.decode.readahead import ReadAhead
from livedec.decode.repair import Repairer
from livedec.decode.selfcheck import require_write_back
from livedec.errors import Warnings
from livedec.frame import Frame
from livedec.rtp.description import PayloadFormat
from livedec.rtp.receiver import Delivery, Receiver


class Decoder:
    """Takes the datagrams of one video stream and gives one repaired frame for each picture sent.

    `method`: a concealer's name, or a concealer.
    `reorder_ms`: how long a gap may wait to be filled; by default it adapts, from 40 to 200 ms.
    `formats`: what an SDP says about the payload types. `ssrc`: the one stream to take.
    `clock`: the clock of the arrival times. With it `latency_ms` is measured, else simulated.
    `hurry`: let a picture that would be late get a cheaper repair. It needs `clock`.
    `raw_file`: the data is a bitstream or transport stream, in pieces of any size.
    """

    def __init__(
        self,
        method: str | Concealer = defaults.METHOD,
        *,
        reorder_ms: float | None = defaults.REORDER_MS,
        formats: Sequence[PayloadFormat] = (),
        ssrc: int | None = None,
        clock: Callable[[], float] | None = None,
        hurry: bool = False,
        raw_file: bool = False,
    ) -> None:
        if reorder_ms is not None and not (isfinite(reorder_ms) and reorder_ms >= 0):
            raise ValueError(f"reorder_ms must be zero or more, got {reorder_ms}")
        if hurry and clock is None:
            raise ValueError("hurry needs a clock")
        require_write_back()
        self._warnings = Warnings()
        self._repairer = Repairer(method, self._warnings)
        self._hurry_clock = clock if hurry else None
        self._raw_file, self._is_warm = raw_file, False
        self._handover = Handover(clock, queues=not raw_file)
        self._packet_seconds = 0.0
        self._loop: Loop | None = None
        self._loop_codec: str | None = None
        window = None if reorder_ms is None else reorder_ms / 1e3
        self._receiver = Receiver(
            lambda codec: partial(self._reaches_end, codec), self._warnings, window, ssrc, raw_file
        )
        self._formats: tuple[PayloadFormat, ...] = ()
        self._is_newly_described = False  # for a sender that is about to start again
        self.describe(formats)

    @property
    def codec(self) -> str | None:
        """One of "h264", "hevc" and "mpeg2", once video has been recognised."""
        return self._receiver.codec

    @property
    def deadline(self) -> float | None:
        """When `poll` next has work, on the clock of the arrival times."""
        return self._receiver.deadline

    @property
    def last_video_arrival(self) -> float | None:
        return self._receiver.last_video_arrival

    def feed(self, datagram: bytes, arrival: float) -> list[Frame]:
        """Take a datagram and its arrival time in seconds. Anything but video is ignored."""
        return list(self.iter_feed(datagram, arrival))

    def poll(self, now: float) -> list[Frame]:
        """Give up on gaps that have waited long enough. Call it when nothing is arriving."""
        return list(self.iter_poll(now))

    def flush(self) -> list[Frame]:
        """The stream has ended: give every frame that is still held."""
        return list(self.iter_flush())

    def iter_feed(self, datagram: bytes, arrival: float) -> Iterator[Frame]:
        """As `feed`, giving each frame the moment it is ready. It must be run to its end."""
        return self._frames(self._timed(self._receiver.feed(bytes(datagram), arrival)))

    def iter_feed_many(self, datagrams: Iterable[tuple[bytes, float]]) -> Iterator[Frame]:
        """As `iter_feed` for each, but faster: they are read ahead, perhaps on another thread."""
        feed = self._receiver.feed
        deliveries = (each for data, arrival in datagrams for each in feed(bytes(data), arrival))
        return self._frames(ReadAhead(self._timed(deliveries)))

    def iter_poll(self, now: float) -> Iterator[Frame]:
        return self._frames(self._timed(self._receiver.poll(now)))

    def iter_flush(self) -> Iterator[Frame]:
        yield from self._frames(self._timed(self._receiver.flush()))
        if self._loop is not None:
            yield from self._hand_over(self._loop, self._loop.flush())

    def describe(self, formats: Sequence[PayloadFormat]) -> None:
        """Take a session description that was learnt after the start."""
        self._is_newly_described |= self._loop is not None and tuple(formats) != self._formats
        self._formats = tuple(formats)
        self._receiver.describe(self._formats)
        if self._loop is not None and not self._loop.planner.parameter_sets:
            self._loop.planner.learn(self._described_sets(self._loop_codec))

    def set_method(self, method: str | Concealer) -> None:
        """Change the concealer while running. "ffmpeg" needs a decoder of its own."""
        repairer = Repairer(method, self._warnings)
        if repairer.leaves_it_to_decoder != self._repairer.leaves_it_to_decoder:
            raise ValueError('a running decoder cannot change to or from the method "ffmpeg"')
        self._repairer, self._is_warm = repairer, False
        if self._loop is not None:
            self._loop.repairer = repairer

    def warm_up(self) -> None:
        """Load or compile the kernels now, rather than when the first picture arrives."""
        if not self._is_warm:
            self._is_warm = True
            warmup.warm_up(self._repairer, hurry=self._hurry_clock is not None)

    def _timed(self, deliveries: Iterator[Delivery]) -> Iterator[tuple[Delivery, float]]:
        """Each picture with the seconds that were spent on packets since the one before."""
        start = perf_counter()
        for delivery in deliveries:
            seconds, self._packet_seconds = self._packet_seconds + perf_counter() - start, 0.0
            yield delivery, seconds
            start = perf_counter()
        self._packet_seconds += perf_counter() - start

    def _frames(self, deliveries: Iterable[tuple[Delivery, float]]) -> Iterator[Frame]:
        ahead = deliveries if isinstance(deliveries, ReadAhead) else None
        for (codec, picture, time), seconds in deliveries:
            self.warm_up()
            self._handover.begin(time, seconds)
            if self._loop is None or codec != self._loop_codec:
                if self._loop is not None:
                    yield from self._hand_over(self._loop, self._loop.flush())
                self._loop, self._loop_codec = self._open_loop(codec), codec
            elif picture.restarted and self._is_newly_described:
                self._loop.planner.learn(self._described_sets(codec))
            self._is_newly_described &= not picture.restarted
            yield from self._hand_over(self._loop, self._loop.take(picture, ahead))

    def _hand_over(self, loop: Loop, entries: Iterator[Entry]) -> Iterator[Frame]:
        start = perf_counter()
        for entry in entries:
            self._handover.work(perf_counter() - start)
            yield self._handover.frame(entry, loop.period)
            start = perf_counter()
        self._handover.work(perf_counter() - start)

    def _open_loop(self, codec: str) -> Loop:
        planner = codecs.PLANNERS[codec](self._warnings, self._repairer.leaves_it_to_decoder)
        planner.learn(self._described_sets(codec))
        return Loop(planner, self._repairer, self._lateness, patient=self._raw_file)

    def _lateness(self) -> float | None:
        return self._hurry_clock() - self._handover.due if self._hurry_clock else None

    def _described_sets(self, codec: str | None) -> list[bytes]:
        return [unit for f in self._formats if f.codec == codec for unit in f.parameter_sets]

    def _reaches_end(self, codec: str, units: list[bytes]) -> bool:
        start = perf_counter()
        self.warm_up()
        self._packet_seconds -= perf_counter() - start  # loading kernels is no frame's cost
        known = self._described_sets(codec)
        if self._loop is not None and codec == self._loop_codec:
            known = [unit for _, unit in sorted(self._loop.planner.parameter_sets.items())]
        return codecs.reaches_end(codec, known + units, self._warnings)

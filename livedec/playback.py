"""Run a source's events through one decoder, or through two for comparison."""

import random
from collections.abc import Iterator, Sequence

from livedec.concealers.protocol import Concealer
from livedec.decoder import Decoder
from livedec.errors import LivedecError, log
from livedec.frame import Frame
from livedec.sinks.pcap import PcapWriter
from livedec.sources.datagram import Datagram, Description, Event, Source, Tick
from livedec.sources.waiting import Waiting


class Playback:
    """`stop`, `switch_method` and `waiting` are safe to use from other threads."""

    def __init__(
        self,
        source: Source,
        methods: Sequence[str | Concealer],
        *,
        reorder_ms: float | None,
        hurry: bool = False,
        timeout: float | None = None,
        drop_percent: float = 0.0,
        seed: int = 0,
    ) -> None:
        """Compiles what has to be compiled, and only then starts the source."""
        self.source = source
        self.recorder: PcapWriter | None = None
        self.waiting = Waiting(source)
        self.stopped = False
        self._decoders = [
            Decoder(
                method,
                reorder_ms=reorder_ms,
                formats=source.formats,
                ssrc=source.ssrc,
                clock=source.clock,
                hurry=hurry and source.clock is not None,
                raw_file=source.raw_file,
            )
            for method in methods
        ]
        self._timeout = timeout
        self._drop, self._random = drop_percent / 100, random.Random(seed)
        self._unrecorded_formats = source.formats
        self._next_method: Concealer | None = None
        for decoder in self._decoders:
            decoder.warm_up()
        source.start()

    def stop(self) -> None:
        """Make `frames` end soon, after the pictures that the decoders hold."""
        self.stopped = True
        self.source.interrupt()

    def switch_method(self, concealer: Concealer) -> None:
        self._next_method = concealer

    def frames(self) -> Iterator[tuple[int, Frame]]:
        """Each frame, with the index of the method that made it."""
        for index, frames in self._steps():
            for frame in frames:
                self.waiting.started = True
                self.source.hold(frame.time)
                yield index, frame
        if not self.waiting.started and not self.stopped:
            raise LivedecError(f"{self.source.name}: {self.waiting.failure()}")

    def _steps(self) -> Iterator[tuple[int, Iterator[Frame]]]:
        decoders, waiting = list(enumerate(self._decoders)), self.waiting
        events = self.source.events(self._deadline)
        can_read_ahead = self.source.clock is None and len(decoders) == 1
        for event in events:
            if isinstance(event, Datagram):
                # The first picture is spared, or its parameter sets might never come again.
                if self._drop and self._random.random() < self._drop and waiting.started:
                    continue
                if self.recorder:
                    self._record(self.recorder, event)
                for index, decoder in decoders:
                    yield index, decoder.iter_feed(event.payload, event.arrival)
                if not waiting.started:
                    waiting.add(event, self._decoders[0].codec)
            elif isinstance(event, Description):
                self._unrecorded_formats = event.formats
                for _, decoder in decoders:
                    decoder.describe(event.formats)
            else:
                for index, decoder in decoders:
                    yield index, decoder.iter_poll(event.now)
                if not self._keep_going(event):
                    break
            if self.stopped and not self.source.live:
                break
            if can_read_ahead and waiting.started:
                yield 0, self._decoders[0].iter_feed_many(self._remaining(events))
                break
        for index, decoder in decoders:
            yield index, decoder.iter_flush()

    def _remaining(self, events: Iterator[Event]) -> Iterator[tuple[bytes, float]]:
        for event in events:
            if self.stopped:
                return
            if isinstance(event, Datagram):
                yield event.payload, event.arrival
            elif isinstance(event, Description):
                self._decoders[0].describe(event.formats)

    def _deadline(self) -> float | None:
        return min((d.deadline for d in self._decoders if d.deadline is not None), default=None)

    def _record(self, recorder: PcapWriter, datagram: Datagram) -> None:
        if self._unrecorded_formats:
            recorder.describe(self._unrecorded_formats, datagram)
            self._unrecorded_formats = ()
        recorder.write(datagram)

    def _keep_going(self, tick: Tick) -> bool:
        """The chores between packets."""
        if self.recorder:
            self.recorder.flush()
        if concealer := self._next_method:
            self._next_method = None
            self._decoders[0].set_method(concealer)
        silence = self.waiting.update(tick.now, self._decoders[0].last_video_arrival)
        if self._timeout is not None and silence > self._timeout:
            log.info("no video packet for %g s; stopping", self._timeout)
            return False
        return not self.stopped

"""Run a source's events through one decoder, or through two for comparison."""

import queue
import random
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress

from livedec.concealers.protocol import Concealer
from livedec.errors import LivedecError, log
from livedec.media.frame import Frame
from livedec.session.messages import (
    Command,
    FrameReady,
    Pause,
    SessionEvent,
    StatusChanged,
    Stop,
    SwitchMethod,
)
from livedec.session.pipeline import Pipeline, Received
from livedec.session.read_ahead import ReadAhead
from livedec.session.waiting import Waiting
from livedec.sinks.pcap import PcapWriter
from livedec.sources.source import TICK_SECONDS, Chunk, Datagram, Description, Source, Tick

#: An access unit with the index of its pipeline, or a pause between packets.
_Step = tuple[int, Received] | Tick


class Session:
    """One thread iterates over `events` or `frames`. Any thread or signal handler may `send`."""

    def __init__(
        self,
        source: Source,
        methods: Sequence[str | Concealer],
        *,
        reorder_ms: float | None,
        hurry: bool = False,
        early: bool = False,
        timeout: float | None = None,
        open_timeout: float | None = None,
        drop_percent: float = 0.0,
        seed: int = 0,
    ) -> None:
        """Compiles what has to be compiled, and only then starts the source."""
        self.source = source
        self.recorder: PcapWriter | None = None
        #: Whether a `Stop` command ended it.
        self.stopped = False
        self._pipelines = [
            Pipeline(
                method,
                reorder_ms=reorder_ms,
                ssrc=source.ssrc,
                clock=source.clock,
                hurry=hurry and source.clock is not None,
                early=early,
            )
            for method in methods
        ]
        self._commands: queue.SimpleQueue[Command] = queue.SimpleQueue()
        self._waiting = Waiting(source)
        self._timeout_s, self._silence_s = timeout, 0.0
        self._drop_share, self._random = drop_percent / 100, random.Random(seed)
        self._unrecorded_formats = source.formats
        for pipeline in self._pipelines:
            pipeline.decoder.warm_up()
            pipeline.intake.describe(source.formats)
        source.start()
        self._open_timeout_s = open_timeout if source.live else None
        self._started_at_s = source.clock() if source.clock else 0.0

    @property
    def name(self) -> str:
        return self.source.name

    def send(self, command: Command) -> None:
        """It is obeyed before the next picture, or within a tick if none comes."""
        self._commands.put(command)

    def frames(self) -> Generator[Frame, None, None]:
        """The first method's frames, for a client that wants no other event."""
        for event in self.events():
            if isinstance(event, FrameReady) and event.method_index == 0:
                yield event.frame

    def events(self) -> Iterator[SessionEvent]:
        steps = ReadAhead(self._steps())
        # Reading ahead of a clock would mean waiting for packets that are not due.
        reads_ahead = not self.source.keeps_pace
        for step in steps:
            self._obey_commands()
            if isinstance(step, Tick):
                yield from self._between_packets(step)
                if self.stopped or self._has_timed_out():
                    break
                continue
            index, received = step
            chore = steps.chore if reads_ahead else None
            yield from self._when_due(index, self._pipelines[index].decode(received, chore))
        for index, pipeline in enumerate(self._pipelines):
            yield from self._when_due(index, pipeline.flush())
        if not self._waiting.started and not self.stopped:
            raise LivedecError(f"{self.name}: {self._waiting.failure()}")

    def _steps(self) -> Iterator[_Step]:
        """The front ends' half of the work, which a second core may do a few pictures ahead."""
        pipelines = list(enumerate(self._pipelines))
        for event in self.source.events(self._deadline):
            # A live source stops at its next tick, so that what has already arrived is shown.
            if self.stopped and not self.source.live:
                return
            if isinstance(event, Datagram):
                if self._drops_next():
                    continue
                if self.recorder:
                    self._record(self.recorder, event)
            elif isinstance(event, Description):
                self._unrecorded_formats = event.formats
            for index, pipeline in pipelines:
                for received in pipeline.receive(event):
                    yield index, received
            if isinstance(event, Tick):
                yield event
            elif not self._waiting.started and isinstance(event, Datagram | Chunk):
                self._waiting.add(event, self._pipelines[0].intake.codec)

    def _when_due(self, index: int, frames: Iterator[Frame]) -> Iterator[FrameReady]:
        for frame in frames:
            self._waiting.started = True
            while not self.stopped and (early_s := self.source.seconds_until(frame.time)) > 0:
                with suppress(queue.Empty):
                    self._obey(self._commands.get(timeout=min(early_s, TICK_SECONDS)))
            yield FrameReady(index, frame)

    def _between_packets(self, tick: Tick) -> Iterator[SessionEvent]:
        intake = self._pipelines[0].intake
        for rtcp in intake.feedback(tick.now):
            self.source.send(rtcp)
        if self.recorder:
            self.recorder.flush()
        before = self._waiting.message
        self._silence_s = self._waiting.update(tick.now, intake.last_video_arrival)
        if self._waiting.message != before:
            yield StatusChanged(self._waiting.message)
        self._check_open_timeout(tick)
        for index, pipeline in enumerate(self._pipelines):
            pipeline.intake.set_reliable(self.source.reliable)
            yield from self._when_due(index, pipeline.decoder.catch_up())

    def _check_open_timeout(self, tick: Tick) -> None:
        limit_s = self._open_timeout_s
        if limit_s is None or self._waiting.started or tick.now - self._started_at_s <= limit_s:
            return
        reason = self._waiting.failure() if self._waiting.has_data else "nothing has arrived"
        raise LivedecError(f"{self.name}: no frame within {limit_s:g} s: {reason}")

    def _has_timed_out(self) -> bool:
        if self._timeout_s is None or self._silence_s <= self._timeout_s:
            return False
        log.info("no video packet for %g s; stopping", self._timeout_s)
        return True

    def _obey_commands(self) -> None:
        while not self._commands.empty():
            self._obey(self._commands.get())

    def _obey(self, command: Command) -> None:
        match command:
            case Stop():
                self.stopped = True
            case Pause(paused):
                self.source.pause(paused)
            case SwitchMethod(name):
                self._pipelines[0].decoder.set_method(name)

    def _deadline(self) -> float | None:
        deadlines = (pipeline.deadline_s for pipeline in self._pipelines)
        return min((deadline for deadline in deadlines if deadline is not None), default=None)

    def _drops_next(self) -> bool:
        """The first picture is spared, or its parameter sets might never come again."""
        if not self._drop_share or self._random.random() >= self._drop_share:
            return False
        return self._waiting.started

    def _record(self, recorder: PcapWriter, datagram: Datagram) -> None:
        if self._unrecorded_formats:
            recorder.describe(self._unrecorded_formats, datagram)
            self._unrecorded_formats = ()
        recorder.write(datagram)

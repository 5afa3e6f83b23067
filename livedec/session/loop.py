"""Run a source's events through one decoder, or through two for comparison."""

import queue
import random
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from livedec.concealers.protocol import Concealer
from livedec.errors import LivedecError, log
from livedec.media.access_unit import Forecast
from livedec.media.frame import Frame
from livedec.media.payload_format import PayloadFormat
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
from livedec.session.settings import IntakeSettings, window_of
from livedec.session.waiting import Waiting
from livedec.sinks.pcap import PcapWriter
from livedec.sources.signatures import is_rtcp
from livedec.sources.source import TICK_SECONDS, Chunk, Datagram, Demuxed, Source, Tick

#: An access unit with the index of its pipeline, or a pause between packets.
_Step = tuple[int, Received] | Tick

#: A tick that is older than this has packets waiting behind it, so it is no pause.
_STALE_TICK_S = 0.005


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
        settings = IntakeSettings(window_of(reorder_ms), source.ssrc, source.program, early)
        self._pipelines = [
            Pipeline(
                method,
                # Beside another method, FFmpeg's stands for FFmpeg, which recovers no packet.
                replace(settings, uses_recovery=index == 0 or method != "ffmpeg"),
                source.clock,
                hurry and source.clock is not None,
            )
            for index, method in enumerate(methods)
        ]
        self._commands: queue.SimpleQueue[Command] = queue.SimpleQueue()
        self._waiting = Waiting(source)
        self._timeout_s, self._silence_s = timeout, 0.0
        self._drop_share, self._random = drop_percent / 100, random.Random(seed)
        self._recorded_formats: tuple[PayloadFormat, ...] = ()
        for pipeline in self._pipelines:
            pipeline.decoder.warm_up()
            pipeline.intake.describe(source.formats)
        if source.live:
            wants_feedback = source.can_send and (source.wants_feedback or None)
            self._pipelines[0].intake.set_feedback(wants_feedback)
        source.start()
        self._follow_transport()
        self._open_timeout_s = open_timeout if source.live else None
        self._started_at_s = source.clock() if source.clock else 0.0

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def codec(self) -> str | None:
        return self._pipelines[0].codec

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

    def _steps(self) -> Iterator[_Step | None]:
        """The front ends' half of the work, which a second core may do a few pictures ahead.

        None follows each packet, as a place to stop.
        """
        pipelines = list(enumerate(self._pipelines))
        for event in self.source.events(self._deadline):
            # A live source stops at its next tick, so that what has already arrived is shown.
            if self.stopped and not self.source.live:
                return
            if isinstance(event, Datagram):
                if self._drop_share and self._drops(event):
                    continue
                if self.recorder:
                    self._record(self.recorder, event)
            elif isinstance(event, Tick):
                self._send_feedback()
            for index, pipeline in pipelines:
                for received in pipeline.receive(event):
                    if isinstance(received.unit, Forecast):
                        self._send_feedback()  # first, so that the answer comes while we decode
                    yield index, received
            if isinstance(event, Tick):
                yield event
                continue
            if not self._waiting.started and isinstance(event, Datagram | Chunk | Demuxed):
                self._waiting.add(event, self._pipelines[0].codec)
            yield None

    def _when_due(self, index: int, frames: Iterator[Frame]) -> Iterator[FrameReady]:
        for frame in frames:
            self._waiting.started = True
            while not self.stopped and (early_s := self.source.seconds_until(frame.time)) > 0:
                with suppress(queue.Empty):
                    self._obey(self._commands.get(timeout=min(early_s, TICK_SECONDS)))
            yield FrameReady(index, frame)

    def _between_packets(self, tick: Tick) -> Iterator[SessionEvent]:
        if self.recorder:
            self.recorder.flush()
        before = self._waiting.message
        self._silence_s = self._waiting.update(tick.now, self._pipelines[0].last_video_arrival_s)
        if self._waiting.message != before:
            yield StatusChanged(self._waiting.message)
        self._check_open_timeout(tick)
        self._follow_transport()
        clock = self.source.clock
        if clock and clock() - tick.now < _STALE_TICK_S:
            for index, pipeline in enumerate(self._pipelines):
                yield from self._when_due(index, pipeline.use_pause())

    def _follow_transport(self) -> None:
        """RTSP can change between UDP and TCP."""
        for pipeline in self._pipelines:
            pipeline.intake.set_reliable(self.source.reliable)

    def _send_feedback(self) -> None:
        source = self.source
        if source.can_send and source.clock:
            for rtcp in self._pipelines[0].intake.feedback(source.clock()):
                source.send(rtcp)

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

    def _drops(self, datagram: Datagram) -> bool:
        """The first picture is spared, or its parameter sets might never come again."""
        if is_rtcp(datagram.payload) or self._random.random() >= self._drop_share:
            return False
        return self._waiting.started

    def _record(self, recorder: PcapWriter, datagram: Datagram) -> None:
        formats = self._pipelines[0].intake.formats_to_record
        is_news = formats is not self._recorded_formats and formats != self._recorded_formats
        if is_news and formats and not is_rtcp(datagram.payload):
            recorder.describe(formats, datagram)
            self._recorded_formats = formats
        recorder.write(datagram)

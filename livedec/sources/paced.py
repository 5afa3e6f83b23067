"""A file or a pipe as a source that keeps its recorded pace."""

import math
import time
from collections.abc import Iterator

from livedec.sources.background import BackgroundReader
from livedec.sources.capture.source import Capture
from livedec.sources.source import (
    TICK_SECONDS,
    Chunk,
    Datagram,
    Deadline,
    Source,
    SourceEvent,
    Tick,
)

_PIECE_BYTES = 1024  # of a bitstream: small, so that two decoders of it stay in step
_READ_AHEAD = 256  # events from a pipe


class Paced(Source):
    def __init__(self, recording: Source) -> None:
        self.name, self.ssrc, self.sound = recording.name, recording.ssrc, recording.sound
        self.has_packets, self.reliable = recording.has_packets, recording.reliable
        self.clock = self._now if recording.has_packets else None
        self._recording = recording
        self._offset: float | None = None  # of our clock from the system's
        self._paused_at: float | None = None
        self._reader: BackgroundReader[SourceEvent] | None = None

    def pause(self, paused: bool) -> None:
        if paused:
            self._paused_at = self._now()
        elif self._paused_at is not None:
            if self._offset is not None:
                self._offset = self._paused_at - time.perf_counter()
            self._paused_at = None

    def close(self) -> None:
        if self._reader is None:
            self._recording.close()
        else:
            self._reader.stop()

    def seconds_until(self, frame_time_s: float) -> float:
        if self.has_packets:
            return 0.0
        self._anchor(frame_time_s)
        return frame_time_s - self._now()

    def events(self, deadline: Deadline = lambda: None) -> Iterator[SourceEvent]:
        recording = self._recording
        if isinstance(recording, Capture) and not recording.file.seekable:
            self._reader = BackgroundReader(recording.events(), recording.close, _READ_AHEAD)
        events = iter(self._reader or recording.events())
        return self._on_time(events, deadline) if self.has_packets else self._pieces(events)

    def _pieces(self, events: Iterator[SourceEvent | None]) -> Iterator[SourceEvent]:
        first = True  # the codec is recognised from the first piece, so it stays whole
        for event in events:
            if isinstance(event, Chunk):
                data = event.data
                size, first = len(data) if first else _PIECE_BYTES, False
                yield from (Chunk(data[at : at + size]) for at in range(0, len(data), size))
            elif event is not None:
                yield event
            yield Tick(0.0)

    def _on_time(
        self, events: Iterator[SourceEvent | None], deadline: Deadline
    ) -> Iterator[SourceEvent]:
        delay, next_tick, starved = 0.0, 0.0, False
        for event in events:
            if not isinstance(event, Datagram):
                starved = starved or event is None
                yield event or Tick(self._now())
                continue
            self._anchor(event.arrival)
            if starved:  # ticks have run ahead of the pipe, and time must not go back
                delay, starved = max(delay, self._now() - event.arrival), False
            arrival = event.arrival + delay
            while True:
                now, wake = min(self._now(), arrival), min(next_tick, deadline() or math.inf)
                if now >= wake or self._paused_at is not None:
                    next_tick = now + TICK_SECONDS
                    yield Tick(now)
                if now >= arrival:
                    break
                paused = self._paused_at is not None
                time.sleep(TICK_SECONDS if paused else max(0, min(arrival, wake) - now))
            yield event._replace(arrival=arrival)

    def _anchor(self, first: float) -> None:
        if self._offset is None:
            self._offset = first - time.perf_counter()
            self._paused_at = None if self._paused_at is None else first

    def _now(self) -> float:
        paused_at = self._paused_at
        if paused_at is not None:
            return paused_at
        return 0.0 if self._offset is None else time.perf_counter() + self._offset

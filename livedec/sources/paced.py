"""A file or a pipe as a source that keeps its recorded pace."""

import math
import queue
import threading
import time
from collections.abc import Iterator

from livedec.sources.capture.source import Capture
from livedec.sources.source import (
    TICK_SECONDS,
    Chunk,
    Datagram,
    Deadline,
    Description,
    Event,
    Source,
    Tick,
)

_PIECE_BYTES = 1024  # of a bitstream: small, so that two decoders of it stay in step
_READ_AHEAD = 256  # events from a pipe

_Recorded = Datagram | Chunk | Description


class Paced(Source):
    def __init__(self, capture: Capture) -> None:
        self.name, self.ssrc, self.has_packets = capture.name, capture.ssrc, capture.has_packets
        self.clock = self._now if capture.has_packets else None
        self._capture = capture
        self._offset: float | None = None  # of our clock from the system's
        self._paused_at: float | None = None
        self._closed = False
        self._reader: threading.Thread | None = None

    def pause(self, paused: bool) -> None:
        if paused:
            self._paused_at = self._now()
        elif self._paused_at is not None:
            if self._offset is not None:
                self._offset = self._paused_at - time.perf_counter()
            self._paused_at = None

    def close(self) -> None:
        self._closed = True
        if self._reader is None:  # closing a pipe would wait for the thread that reads it
            self._capture.close()

    def seconds_until(self, frame_time_s: float) -> float:
        if self.has_packets:
            return 0.0
        self._anchor(frame_time_s)
        return frame_time_s - self._now()

    def events(self, deadline: Deadline = lambda: None) -> Iterator[Event]:
        events = self._capture.events() if self._capture.file.seekable else self._from_pipe()
        return self._on_time(events, deadline) if self.has_packets else self._pieces(events)

    def _pieces(self, events: Iterator[_Recorded | None]) -> Iterator[Event]:
        first = True  # the codec is recognised from the first piece, so it stays whole
        for event in events:
            if isinstance(event, Chunk):
                data = event.data
                size, first = len(data) if first else _PIECE_BYTES, False
                yield from (Chunk(data[at : at + size]) for at in range(0, len(data), size))
            yield Tick(0.0)

    def _on_time(self, events: Iterator[_Recorded | None], deadline: Deadline) -> Iterator[Event]:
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

    def _from_pipe(self) -> Iterator[_Recorded | None]:
        """The capture's events, and None whenever the pipe has been silent for a tick."""
        waiting: queue.Queue[_Recorded | Exception] = queue.Queue(_READ_AHEAD)

        def offer(item: _Recorded | Exception) -> bool:
            while not self._closed:
                try:
                    waiting.put(item, timeout=1)
                    return True
                except queue.Full:
                    continue
            return False

        def read() -> None:
            with self._capture:
                try:
                    all(map(offer, self._capture.events()))
                    offer(EOFError())
                except Exception as error:
                    offer(error)

        self._reader = threading.Thread(target=read, name="livedec pipe", daemon=True)
        self._reader.start()
        while True:
            try:
                item = waiting.get(timeout=TICK_SECONDS)
            except queue.Empty:
                yield None
                continue
            if isinstance(item, EOFError):
                return
            if isinstance(item, Exception):
                raise item
            yield item

    def _anchor(self, first: float) -> None:
        if self._offset is None:
            self._offset = first - time.perf_counter()
            self._paused_at = None if self._paused_at is None else first

    def _now(self) -> float:
        paused_at = self._paused_at
        if paused_at is not None:
            return paused_at
        return 0.0 if self._offset is None else time.perf_counter() + self._offset

"""What the network sources share: a clock, and a bounded backlog between socket and decoder."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator

from livedec.errors import Warnings
from livedec.sources.limits import MAX_BACKLOG_BYTES, MAX_BACKLOG_SECONDS
from livedec.sources.options import SourceOptions
from livedec.sources.source import (
    TICK_SECONDS,
    Datagram,
    Deadline,
    Description,
    Event,
    Source,
    Tick,
)

_DRAIN_SECONDS = 0.002  # of decoding, before the sockets are emptied again
_ENTRY_BYTES = 200  # that a datagram takes up besides its payload
_CLOCK_READINGS, _ONE_MOMENT_S = 3, 50e-6
_EPOCH = time.time() - time.perf_counter()


def steady_time() -> float:
    """Seconds since 1970, on a clock that is never set."""
    return _EPOCH + time.perf_counter()


def read_both_clocks() -> tuple[float, float]:
    """The steady time and the system's time, at one moment.

    A thread that is put aside between the two readings would date a packet late by as long, and so
    change the order of arrival. They are then read again.
    """
    for _ in range(_CLOCK_READINGS):
        before_s, wall_s, after_s = steady_time(), time.time(), steady_time()
        if after_s - before_s < _ONE_MOMENT_S:
            break
    return after_s, wall_s


class LiveSource(Source):
    """Sockets are read by the thread that decodes, which spares each packet a change of thread."""

    live = True
    clock: Callable[[], float] = staticmethod(steady_time)

    def __init__(self, options: SourceOptions) -> None:
        self.can_send = options.feedback is not False
        self.wants_feedback = self.can_send and bool(options.feedback or options.feedback_to)
        self._backlog: deque[Datagram | Description] = deque()
        self._backlog_bytes = 0
        self._floor = 0.0  # no later event may be older than this
        self._warnings = Warnings()

    def receive(self, timeout: float) -> bool:
        """Wait at most that long, and `push` all that has arrived. False at the stream's end."""
        raise NotImplementedError

    def push(self, event: Datagram | Description) -> None:
        if isinstance(event, Datagram):
            self._floor = _as_recorded(max(self._floor, event.arrival))
            event = Datagram(self._floor, *event[1:])
            self._backlog_bytes += len(event.payload) + _ENTRY_BYTES
        self._backlog.append(event)

    def events(self, deadline: Deadline = lambda: None) -> Iterator[Event]:
        backlog, next_tick, more = self._backlog, 0.0, True
        while more or backlog:
            horizon, wake = steady_time(), min(next_tick, deadline() or math.inf)
            more = more and self.receive(0 if backlog else max(0, wake - horizon))
            drained = steady_time()
            self._shed(drained)
            while backlog:
                event = backlog.popleft()
                if isinstance(event, Datagram):
                    self._backlog_bytes -= len(event.payload) + _ENTRY_BYTES
                yield event
                if steady_time() - drained > _DRAIN_SECONDS:
                    break
            horizon = min(horizon, self._oldest_arrival())
            if horizon >= wake:
                self._floor, next_tick = max(self._floor, horizon), horizon + TICK_SECONDS
                yield Tick(horizon)

    def _oldest_arrival(self) -> float:
        return next((e.arrival for e in self._backlog if isinstance(e, Datagram)), math.inf)

    def _shed(self, now: float) -> None:
        late = now - self._oldest_arrival() > MAX_BACKLOG_SECONDS
        if late or self._backlog_bytes > MAX_BACKLOG_BYTES:
            self._warnings.once("decoding cannot keep up, so packets are dropped to stay live")
            descriptions = [event for event in self._backlog if isinstance(event, Description)]
            self._backlog.clear()
            self._backlog.extend(descriptions[-1:])
            self._backlog_bytes = 0


def _as_recorded(seconds: float) -> float:
    """The very number that a pcap file gives back, so that a replay decides as the live run did."""
    whole, micros = divmod(round(seconds * 1e6), 10**6)
    return whole + micros / 1e6

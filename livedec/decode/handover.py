"""Turn a repaired picture into the caller's frame, with its time and statistics."""

from collections.abc import Callable

import numpy as np

from livedec.decode.display import Entry
from livedec.decode.ffmpeg.engine import Decoded
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.counters import wrapped_difference
from livedec.media.frame import Frame

_LONGEST_PAUSE = 10.0  # seconds; a longer step in the timestamps is taken for a jump


class Handover:
    """Without a clock, latency is simulated: one processor works through the arrivals in turn."""

    def __init__(self, clock: Callable[[], float] | None, queues: bool) -> None:
        self.due = 0.0  # when the current picture was ready to decode
        self._clock, self._queues = clock, queues
        self._busy_until = -np.inf
        self._overhead = 0.0
        self._count = 0
        self._time = 0.0
        self._timestamp: int | None = None

    def begin(self, due: float, packet_seconds: float) -> None:
        """The work on a picture's packets counts towards the next frame."""
        self._overhead += packet_seconds
        self.due = due
        self._busy_until = max(self._busy_until, due) if self._queues else due

    def work(self, seconds: float) -> None:
        self._busy_until += seconds

    def frame(self, entry: Entry, period: float) -> Frame:
        stats, reception, decoded = entry.stats, entry.job.reception, entry.picture.decoded
        self._advance(entry, period)
        stats.frame, self._count = self._count, self._count + 1
        timestamp = entry.place.timestamp
        stats.rtp_timestamp = (
            round(self._time * CLOCK_RATE) % 2**32 if timestamp is None else timestamp
        )
        stats.packets = reception.packets
        stats.packets_lost = reception.packets_lost + reception.lost_before
        stats.wait_ms = reception.wait * 1e3
        stats.process_ms += self._overhead * 1e3
        self._busy_until += self._overhead
        self._overhead = 0.0
        now = self._clock() if self._clock else self._busy_until
        arrival = self.due if reception.first_arrival is None else reception.first_arrival
        stats.latency_ms = max(0.0, now - arrival) * 1e3
        lost = _read_only(decoded.lost_blocks.view())
        return Frame(_cropped(decoded), decoded.format, lost, stats, self._time)

    def _advance(self, entry: Entry, period: float) -> None:
        before, self._timestamp = self._timestamp, entry.place.timestamp
        step = period
        if before is not None and self._timestamp is not None and not entry.job.restarted:
            step = wrapped_difference(self._timestamp, before, 32) / CLOCK_RATE
        if self._count:
            self._time += step if 0 < step <= _LONGEST_PAUSE else min(period, _LONGEST_PAUSE)


def _cropped(decoded: Decoded) -> tuple[np.ndarray, ...]:
    shown, luma = decoded.format, decoded.planes[0]
    views = []
    for plane in decoded.planes:
        down, across = plane.shape[0] < luma.shape[0], plane.shape[1] < luma.shape[1]
        top, left = shown.top >> down, shown.left >> across
        bottom, right = top - (-shown.height >> down), left - (-shown.width >> across)
        views.append(_read_only(plane[top:bottom, left:right]))
    return tuple(views)


def _read_only(view: np.ndarray) -> np.ndarray:
    view.setflags(write=False)
    return view

"""Turn a repaired picture into the caller's frame, with its time and statistics."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from livedec.codecs.planning.plan import Plan
from livedec.decode.decoded import Decoded
from livedec.decode.repaired import Repaired
from livedec.media.access_unit import CLOCK_RATE, AccessUnit
from livedec.media.frame import Frame, FrameStats

_LONGEST_PAUSE_S = 10.0  # a longer step in the timestamps is taken for a jump
_TIMESTAMP_RANGE = 1 << 32


class Handover:
    """Without a clock, latency is simulated: one processor works through the arrivals in turn."""

    def __init__(self, clock: Callable[[], float] | None) -> None:
        self._clock = clock
        self._ready_at_s = 0.0  # of the current access unit
        self._busy_until_s = -math.inf  # the simulated processor
        self._intake_s = 0.0  # spent on packets, and not yet counted towards a frame
        self._frames = 0
        self._time_s = 0.0
        self._timestamp: int | None = None

    def begin(self, access_unit: AccessUnit, intake_s: float) -> None:
        self._intake_s += intake_s
        self._ready_at_s = access_unit.ready_at_s
        if access_unit.stored:  # a file's pictures do not queue: each is read when it is wanted
            self._busy_until_s = self._ready_at_s
        else:
            self._busy_until_s = max(self._busy_until_s, self._ready_at_s)

    def work(self, seconds: float) -> None:
        self._busy_until_s += seconds

    def frame(self, repaired: Repaired, period_s: float, time_base: Fraction) -> Frame:
        plan, picture, cost = repaired
        reception, decoded = plan.reception, picture.decoded
        self._advance_time(plan, period_s, time_base)
        intake_s, self._intake_s = self._intake_s, 0.0
        self.work(intake_s)
        now_s = self._clock() if self._clock else self._busy_until_s
        arrival_s = reception.first_arrival_s
        if arrival_s is None:
            arrival_s = self._ready_at_s
        stats = FrameStats(
            frame=self._frames,
            rtp_timestamp=self._rtp_timestamp(time_base),
            packets=reception.packets,
            packets_lost=reception.packets_lost + reception.packets_lost_before,
            blocks_lost=picture.blocks_lost,
            wait_ms=reception.wait_s * 1e3,
            decode_ms=cost.decode_s * 1e3,
            conceal_ms=cost.conceal_s * 1e3,
            process_ms=(cost.process_s + intake_s) * 1e3,
            latency_ms=max(0.0, now_s - arrival_s) * 1e3,
            hurried=cost.hurried,
        )
        self._frames += 1
        lost_blocks = _read_only(decoded.lost_blocks.view())
        return Frame(_cropped(decoded), decoded.format, lost_blocks, stats, self._time_s)

    def _advance_time(self, plan: Plan, period_s: float, time_base: Fraction) -> None:
        """By the timestamps where they make sense, and else by one frame period."""
        before, self._timestamp = self._timestamp, plan.place.timestamp
        step_s = period_s
        if before is not None and self._timestamp is not None and not plan.circumstances.restarted:
            step_s = (self._timestamp - before) * time_base.numerator / time_base.denominator
        if not 0 < step_s <= _LONGEST_PAUSE_S:
            step_s = min(period_s, _LONGEST_PAUSE_S)
        if self._frames:
            self._time_s += step_s

    def _rtp_timestamp(self, time_base: Fraction) -> int:
        """The statistics give every stream's time as RTP would carry it."""
        if self._timestamp is None:
            return round(self._time_s * CLOCK_RATE) % _TIMESTAMP_RANGE
        ticks = self._timestamp * CLOCK_RATE * time_base.numerator // time_base.denominator
        return ticks % _TIMESTAMP_RANGE


def _cropped(decoded: Decoded) -> tuple[np.ndarray, ...]:
    shown, luma = decoded.format, decoded.planes[0]
    views = []
    for plane in decoded.planes:
        down, across = luma.shape[0] // plane.shape[0], luma.shape[1] // plane.shape[1]
        top, left = shown.top // down, shown.left // across
        height, width = math.ceil(shown.height / down), math.ceil(shown.width / across)
        views.append(_read_only(plane[top : top + height, left : left + width]))
    return tuple(views)


def _read_only(view: np.ndarray) -> np.ndarray:
    view.setflags(write=False)
    return view

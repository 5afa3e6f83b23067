"""Turn a repaired picture into the caller's frame, with its time and statistics."""

import math
import time
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from livedec.decode.ffmpeg.decoded import Decoded, visible_part
from livedec.decode.packet_counts import PacketCounts
from livedec.decode.repaired import Repaired
from livedec.decode.stream_time import StreamTime
from livedec.media.access_unit import CLOCK_RATE, VIDEO_TIME_BASE, AccessUnit
from livedec.media.frame import Frame, FrameStats, Origin

_TIMESTAMP_RANGE = 1 << 32
_FIRST_TIME_OF_DAY_S = 1e8  # since 1970; an earlier arrival time is on some other clock


class Handover:
    """Without a clock, latency is simulated: one processor works through the arrivals in turn."""

    def __init__(self, clock: Callable[[], float] | None) -> None:
        self.frames = 0  # handed over so far
        #: Set while a stream is being flushed, so that the wait for its end is no frame's latency.
        self.has_ended = False
        self._clock = clock
        self._time = StreamTime()
        self._time_base: Fraction = VIDEO_TIME_BASE
        self._ready_at_s = self._round_trip_s = 0.0  # of the current access unit
        self._early_wait_s: float | None = None
        self._tells_origin = False
        self._busy_until_s = -math.inf  # the simulated processor
        self._unreported_s = 0.0  # work that no frame's cost has counted yet
        self.packets = PacketCounts()

    def begin(self, access_unit: AccessUnit, intake_s: float, is_new: bool) -> None:
        self._unreported_s += intake_s
        self._ready_at_s, self._time_base = access_unit.ready_at_s, access_unit.time_base
        self._round_trip_s = access_unit.round_trip_s
        self._tells_origin = access_unit.tag is not None
        # With early frames, only the picture that lets a frame go can have kept it waiting.
        wait_s = access_unit.reception.wait_s if is_new else 0.0
        self._early_wait_s = None if access_unit.position is None else wait_s
        if access_unit.stored:  # a file's pictures do not queue: each is read when it is wanted
            self._busy_until_s = self._ready_at_s
        else:
            self._busy_until_s = max(self._busy_until_s, self._ready_at_s)
        self.work(intake_s)

    def work(self, seconds: float) -> None:
        self._busy_until_s += seconds

    def work_early(self, seconds: float) -> None:
        self._unreported_s += seconds

    def skip(self, repaired: Repaired) -> None:
        """A frame has already been shown in this picture's place. The next one counts its cost."""
        self._unreported_s += repaired.cost.process_s

    def frame(self, repaired: Repaired, period_s: float, is_early: bool) -> Frame:
        plan, picture, cost = repaired
        self._time.advance(plan, period_s, self._time_base)
        arrival_s, wait_s = plan.reception.first_arrival_s, plan.reception.wait_s
        arrival_s = self._ready_at_s if arrival_s is None else arrival_s
        now_s = self._clock() if self._clock and not self.has_ended else self._busy_until_s
        counted = plan.reception if self._early_wait_s is None else self.packets.take()
        damage = picture.damage
        stats = FrameStats(
            frame=self.frames,
            rtp_timestamp=self._rtp_timestamp(plan.place.timestamp),
            packets=plan.reception.packets,
            packets_lost=counted.packets_lost + counted.packets_lost_before,
            blocks_lost=picture.blocks_lost,
            wait_ms=(wait_s if self._early_wait_s is None else self._early_wait_s) * 1e3,
            decode_ms=cost.decode_s * 1e3,
            conceal_ms=cost.conceal_s * 1e3,
            process_ms=(cost.process_s + self._unreported_s) * 1e3,
            latency_ms=max(0.0, now_s - arrival_s) * 1e3,
            hurried=cost.hurried,
            packets_recovered=counted.packets_recovered,
            blocks_damaged=0 if damage is None else int(np.count_nonzero(damage)),
            early=is_early,
            round_trip_ms=self._round_trip_s * 1e3,
            wall_time=self._time_of_day(arrival_s),
        )
        self.frames += 1
        self._unreported_s = 0.0
        picture.is_shown = True
        origin = None
        if self._tells_origin:
            origin = Origin(plan.circumstances.tag, plan.place.timestamp, picture.decoded.source)
        return Frame(
            _planes_for_caller(picture.decoded),
            picture.decoded.format,
            _read_only(picture.lost_blocks.view()),
            stats,
            self._time.seconds,
            None if damage is None else _read_only(damage.view()),
            _origin=origin,
        )

    def _rtp_timestamp(self, timestamp: int | None) -> int:
        """The statistics give every stream's time as RTP would carry it."""
        if timestamp is None:
            return round(self._time.seconds * CLOCK_RATE) % _TIMESTAMP_RANGE
        base = self._time_base
        return timestamp * CLOCK_RATE * base.numerator // base.denominator % _TIMESTAMP_RANGE

    def _time_of_day(self, arrival_s: float) -> float:
        if arrival_s >= _FIRST_TIME_OF_DAY_S:
            return arrival_s
        return time.time() - (self._clock() - arrival_s) if self._clock else 0.0


def _planes_for_caller(decoded: Decoded) -> tuple[np.ndarray, ...]:
    lent = decoded.lease.lend() if decoded.lease else decoded.planes
    if lent is None:
        lent = tuple(plane.copy() for plane in decoded.planes)
    return tuple([_read_only(view) for view in visible_part(lent, decoded.format)])


def _read_only(view: np.ndarray) -> np.ndarray:
    view.setflags(write=False)
    return view

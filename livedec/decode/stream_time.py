"""Give each frame a time that never goes backwards, whatever the sender's clock does."""

from fractions import Fraction

from livedec.codecs.planning.plan import Plan

_LONGEST_PAUSE_S = 10.0  # a longer step in the timestamps is a jump, unless the arrivals agree
_SHORTEST_OUTAGE_S = 0.5  # a shorter silence may be only jitter


class StreamTime:
    """By the timestamps where they make sense; else by the arrivals; else by the frame period.

    A camera that is away for 7 s comes back with unrelated timestamps, and its frames are 7 s on.
    """

    def __init__(self) -> None:
        self.seconds = 0.0  # of the latest frame, from the first
        self._has_begun = False
        self._timestamp: int | None = None
        self._arrival_s: float | None = None  # the latest so far

    def advance(self, plan: Plan, period_s: float, time_base: Fraction) -> None:
        timestamp, arrival_s = plan.place.timestamp, plan.reception.first_arrival_s
        silence_s = 0.0
        if arrival_s is not None:
            if self._arrival_s is not None:
                silence_s = max(0.0, arrival_s - self._arrival_s)
            self._arrival_s = arrival_s if self._arrival_s is None else self._arrival_s + silence_s
        step_s = 0.0
        if None not in (timestamp, self._timestamp) and not plan.circumstances.restarted:
            ticks = (timestamp or 0) - (self._timestamp or 0)
            step_s = ticks * time_base.numerator / time_base.denominator
        if not 0 < step_s <= _LONGEST_PAUSE_S + silence_s:
            is_outage = silence_s >= _SHORTEST_OUTAGE_S
            step_s = silence_s if is_outage else min(period_s, _LONGEST_PAUSE_S)
        if self._has_begun:
            self.seconds += step_s
        self._has_begun, self._timestamp = True, timestamp

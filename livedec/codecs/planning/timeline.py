"""Where each picture stands in time, and the rhythm that tells how many are missing."""

from collections import deque
from math import gcd
from statistics import median
from typing import NamedTuple

from livedec.codecs.planning.job import Job
from livedec.media.counters import wrapped_difference
from livedec.media.limits import MAX_MADE_UP_FRAMES

MAX_REORDERING = 16
_STEPS_TO_TRUST = 4  # before the stream's own order step replaces the codec's usual one


class Place(NamedTuple):
    epoch: int
    order: int
    time: float  # in frame periods
    timestamp: int | None


class Timeline:
    def __init__(self, usual_step: int) -> None:
        self.step = usual_step  # of the order, from one picture to the next one shown
        self.reordering = 0  # the deepest seen
        self.count = 0
        #: The last in display order so far, among the pictures that arrived.
        self.front: Place | None = None
        self._last: Place | None = None
        self._latest_time = -1.0
        self._unexplained = 0  # pictures that may have been lost since the last timestamp
        self._usual_step, self._common_step, self._steps = usual_step, 0, 0
        self._orders: deque[int] = deque(maxlen=MAX_REORDERING)
        self._ticks_per_order: deque[float] = deque(maxlen=15)

    @property
    def period(self) -> float | None:
        """Timestamp ticks from one picture to the next."""
        return median(self._ticks_per_order) * self.step if self._ticks_per_order else None

    @property
    def is_steady(self) -> bool:
        """Whether the frame rate is constant enough to count pictures by their timestamps."""
        if not self._ticks_per_order:
            return False
        usual = median(self._ticks_per_order)
        odd = sum(abs(ticks - usual) > 0.3 * usual for ticks in self._ticks_per_order)
        return odd <= len(self._ticks_per_order) // 8

    def periods(self, earlier: int | None, later: int | None) -> int | None:
        if earlier is None or later is None or not (period := self.period):
            return None
        return round(wrapped_difference(later, earlier, 32) / period)

    def periods_to(self, timestamp: int | None) -> int | None:
        """From the front."""
        return self.periods(self.front.timestamp, timestamp) if self.front else None

    def steady_periods_to(self, timestamp: int | None) -> int | None:
        """The same, but only if pictures can be counted by it."""
        return self.periods_to(timestamp) if self.is_steady else None

    def refine_step(self, order: int) -> None:
        """Take what a picture's order says of the step, before stand-ins are placed by it."""
        if self.front is not None:
            self.step = gcd(self.step, order - self.front.order)

    def unwrap(self, order: int, lap: int, timestamp: int | None) -> int:
        """After a long loss, only the clock can tell how often a short counter went round."""
        periods = self.steady_periods_to(timestamp)
        if self.front is None or periods is None:
            return order
        expected = self.front.order + periods * self.step
        unwrapped = order + round((expected - order) / lap) * lap
        fits = abs(unwrapped - expected) < self.step and abs(periods) <= MAX_MADE_UP_FRAMES
        return unwrapped if fits else order

    def disagrees(self, order: int, timestamp: int | None) -> bool:
        """Whether a picture with this order and timestamp cannot belong to the current epoch."""
        if self.front is None:
            return False
        if (periods := self.steady_periods_to(timestamp)) is not None:
            return abs(order - self.front.order - periods * self.step) >= self.step
        return order in self._orders or order < self.front.order - 8 * self.reordering * self.step

    def estimate(self, order: int, known: Job, same_epoch: bool) -> int | None:
        """The timestamp of a lost picture, from the one that revealed the loss."""
        front, rate = self.front, (self.period or 0) / self.step
        if known.timestamp is None:
            return None
        if same_epoch and front and front.timestamp is not None and front.order != known.order:
            ticks = wrapped_difference(known.timestamp, front.timestamp, 32)
            if not rate or front.order < order < known.order:
                rate = ticks / (known.order - front.order)
        return round(known.timestamp + (order - known.order) * rate) % 2**32

    def place(self, job: Job) -> Place:
        last = self._last
        self._unexplained += job.room
        if last is None or job.new_epoch or self._falls_behind(job):
            epoch, time = last.epoch + 1 if last else 0, self._opening_time(job)
            self._orders.clear()
        else:
            if not job.made_up:
                self._learn(job)
            epoch, time = last.epoch, last.time + (job.order - last.order) / self.step
            time += self._missed_by_order(job, time)
        timestamp, front = job.timestamp, self.front
        if timestamp is None and front and front.timestamp is not None and self.period:
            timestamp = round(front.timestamp + (time - front.time) * self.period) % 2**32
        place = self._last = Place(epoch, job.order, time, timestamp)
        self._latest_time = max(self._latest_time, time)
        if not job.made_up:
            self._orders.append(job.order)
            self.count += 1
            self._unexplained *= job.timestamp is None
            if front is None or place[:2] > front[:2]:
                self.front = place
        return place

    def _missed_by_order(self, job: Job, time: float) -> int:
        """Lost pictures that only the clock shows, because the order started again among them."""
        periods = self.steady_periods_to(job.timestamp) if self._unexplained else None
        if job.made_up or self.front is None or periods is None:
            return 0
        missed = round(self.front.time + periods - time)
        return missed if 0 < missed <= self._unexplained else 0

    def _falls_behind(self, job: Job) -> bool:
        """Whether the order went back too far, so that the start of an epoch was missed."""
        if job.made_up or not (job.room or job.restarted or job.order in self._orders):
            return False
        later = sum(order > job.order for order in self._orders)
        stated = 4 if job.layout.reordering is None else job.layout.reordering
        return job.order in self._orders or later > max(stated, self.reordering)

    def _opening_time(self, job: Job) -> float:
        periods = None if job.restarted else self.periods_to(job.timestamp)
        if self.front is None or periods is None or not 0 < periods <= MAX_MADE_UP_FRAMES:
            return self._latest_time + 1 + min(job.room, max(0, (periods or 0) - 1))
        if not self.is_steady and not job.room and not self.reordering:
            return self._latest_time + 1
        return self.front.time + periods

    def _learn(self, job: Job) -> None:
        front = self.front
        if front is None or not self._orders:
            return
        self.reordering = max(self.reordering, sum(order > job.order for order in self._orders))
        distance = job.order - front.order
        self._common_step = gcd(self._common_step, distance)
        self._steps += not self._unexplained
        is_trusted = self._steps >= _STEPS_TO_TRUST * (1 + self.reordering)
        usual = 0 if is_trusted else self._usual_step
        self.step = gcd(self._common_step, usual) or self.step
        is_sure = not job.restarted and not (self._unexplained and self._ticks_per_order)
        if distance and is_sure and None not in (job.timestamp, front.timestamp):
            ticks = wrapped_difference(job.timestamp or 0, front.timestamp or 0, 32) / distance
            if ticks > 0:
                self._ticks_per_order.append(ticks)

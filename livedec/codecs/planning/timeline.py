"""Where each picture stands in time, and the rhythm that tells how many are missing.

Two clocks run side by side. The order comes from the bitstream: it is exact, but starts again at
key frames and may wrap. The timestamp comes from the transport: it runs on through any loss, but
may be absent or irregular. Each is used to check the other.
"""

from collections import deque
from math import gcd
from statistics import median

from livedec.codecs.planning.plan import Circumstances, Draft, Place, Rhythm
from livedec.media.forkable import Forkable
from livedec.media.limits import MAX_MADE_UP_FRAMES

MAX_REORDERING = 16
USUAL_REORDERING = 4  # assumed of a stream that does not state its own
_STEPS_TO_TRUST = 4  # before the stream's own order step replaces the codec's usual one
_REMEMBERED_RATES = 15
# A rate is steady if at most one in eight of its samples is further than 30% from the median.
_STEADY_TOLERANCE, _SAMPLES_FOR_EACH_ODD_ONE = 0.3, 8
_ORDERS_BACK_FOR_EACH_REORDERING = 8  # the furthest that B pictures plausibly reach back


class Timeline(Forkable):
    def __init__(self, usual_step: int) -> None:
        self.step = usual_step  # of the order, from one picture to the next one shown
        self.reordering = 0  # the deepest seen
        self.pictures = 0  # that have arrived
        #: The last in display order so far, among the pictures that arrived.
        self.front: Place | None = None
        self._last_placed: Place | None = None
        self._latest_periods = -1.0
        self._maybe_lost = 0  # pictures, since the last one that had a timestamp
        self._usual_step = usual_step
        self._common_step = 0  # divides every distance in order so far
        self._loss_free_steps = 0
        self._recent_orders: deque[int] = deque(maxlen=MAX_REORDERING)
        self._rates: deque[float] = deque(maxlen=_REMEMBERED_RATES)  # ticks for each unit of order
        self._usual_rate: float | None = None
        self.is_steady = False

    @property
    def period_ticks(self) -> float | None:
        return None if self._usual_rate is None else self._usual_rate * self.step

    @property
    def rhythm(self) -> Rhythm:
        return Rhythm(self.step, self.reordering, self.pictures, self.period_ticks, self.is_steady)

    def periods_to(self, timestamp: int | None) -> int | None:
        """Frame periods from the front to a timestamp, if that can be told."""
        return self.rhythm.periods_between(self.front.timestamp, timestamp) if self.front else None

    def steady_periods_to(self, timestamp: int | None) -> int | None:
        """The same, but only if pictures can be counted by it."""
        return self.periods_to(timestamp) if self.is_steady else None

    def refine_step(self, order: int) -> None:
        """Take what a picture's order says of the step, before stand-ins are placed by it."""
        if self.front is not None:
            self.step = gcd(self.step, order - self.front.order)

    def unwrap(self, order: int, lap: int, timestamp: int | None) -> int:
        """After a long loss, only the clock can tell how often a short counter went round.

        With a lap of 16 and the front at 10, order 14 that comes 20 periods later is really 30.
        """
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
        reach_back = _ORDERS_BACK_FOR_EACH_REORDERING * self.reordering * self.step
        return order in self._recent_orders or order < self.front.order - reach_back

    def estimate_timestamp(
        self, order: int, known_order: int, known_timestamp: int | None, same_epoch: bool
    ) -> int | None:
        """The timestamp of a lost picture, from that of the one that revealed the loss."""
        if known_timestamp is None:
            return None
        front, rate = self.front, (self.period_ticks or 0) / self.step
        if same_epoch and front and front.timestamp is not None and front.order != known_order:
            lies_between = front.order < order < known_order
            if lies_between or not rate:
                rate = (known_timestamp - front.timestamp) / (known_order - front.order)
        return round(known_timestamp + (order - known_order) * rate)

    def place(self, draft: Draft, given: Circumstances) -> Place:
        """Enter the next picture in decoding order."""
        last = self._last_placed
        self._maybe_lost += given.max_lost_pictures
        if last is None or draft.new_epoch or self._missed_new_epoch(draft, given):
            epoch, periods = last.epoch + 1 if last else 0, self._start_of_epoch(given)
            self._recent_orders.clear()
        else:
            if not given.is_stand_in:
                self._learn(draft.order, given)
            epoch, periods = last.epoch, last.time_periods + (draft.order - last.order) / self.step
            periods += self._missed_by_order(given, periods)
        place = Place(epoch, draft.order, periods, self._timestamp_at(periods, given.timestamp))
        self._last_placed = place
        self._latest_periods = max(self._latest_periods, periods)
        if not given.is_stand_in:
            self._recent_orders.append(draft.order)
            self.pictures += 1
            if given.timestamp is not None:
                self._maybe_lost = 0
            if self.front is None or place.rank > self.front.rank:
                self.front = place
        return place

    def _timestamp_at(self, periods: float, stated: int | None) -> int | None:
        front, period_ticks = self.front, self.period_ticks
        if stated is None and front and front.timestamp is not None and period_ticks:
            return round(front.timestamp + (periods - front.time_periods) * period_ticks)
        return stated

    def _missed_by_order(self, given: Circumstances, periods_by_order: float) -> int:
        """Lost pictures that only the clock shows, because the order started again among them.

        If picture 3 of one group is followed by picture 5 of the next, the order shows one missing.
        """
        periods = self.steady_periods_to(given.timestamp) if self._maybe_lost else None
        if given.is_stand_in or self.front is None or periods is None:
            return 0
        missed = round(self.front.time_periods + periods - periods_by_order)
        return missed if 0 < missed <= self._maybe_lost else 0

    def _missed_new_epoch(self, draft: Draft, given: Circumstances) -> bool:
        """Whether the order repeats, or went back further than reordering can explain."""
        if given.is_stand_in:
            return False
        if draft.order in self._recent_orders:
            return True
        if not (given.max_lost_pictures or given.restarted):
            return False
        stated = USUAL_REORDERING if draft.layout.reordering is None else draft.layout.reordering
        return self._shown_after(draft.order) > max(stated, self.reordering)

    def _shown_after(self, order: int) -> int:
        return sum(recent > order for recent in self._recent_orders)

    def _start_of_epoch(self, given: Circumstances) -> float:
        """The order says nothing across epochs, so the clock is asked, where it can be trusted."""
        next_period = self._latest_periods + 1
        periods = None if given.restarted else self.periods_to(given.timestamp)
        if self.front is None or periods is None or not 0 < periods <= MAX_MADE_UP_FRAMES:
            return next_period + min(given.max_lost_pictures, max(0, (periods or 0) - 1))
        if not self.is_steady and not given.max_lost_pictures and not self.reordering:
            return next_period
        return self.front.time_periods + periods

    def _learn(self, order: int, given: Circumstances) -> None:
        front = self.front
        if front is None or not self._recent_orders:
            return
        self.reordering = max(self.reordering, self._shown_after(order))
        distance = order - front.order
        self._learn_step(distance)
        # Across a loss the order may have started again, so a rate from there is a last resort.
        is_reliable = not given.restarted and not (self._maybe_lost and self._rates)
        if distance and is_reliable and given.timestamp is not None and front.timestamp is not None:
            self._learn_rate((given.timestamp - front.timestamp) / distance)

    def _learn_step(self, distance: int) -> None:
        """Orders 0, 6, 12 may be a step of 6, or a step of 2 whose B pictures are yet to come."""
        self._common_step = gcd(self._common_step, distance)
        if not self._maybe_lost:
            self._loss_free_steps += 1
        is_trusted = self._loss_free_steps >= _STEPS_TO_TRUST * (1 + self.reordering)
        step = self._common_step if is_trusted else gcd(self._common_step, self._usual_step)
        self.step = step or self.step

    def _learn_rate(self, rate: float) -> None:
        if rate <= 0:
            return
        self._rates.append(rate)
        if rate == self._usual_rate and self._rates.count(rate) == len(self._rates):
            self.is_steady = True  # the usual case, which needs no sorting
            return
        usual = self._usual_rate = median(self._rates)
        odd = sum(abs(sample - usual) > _STEADY_TOLERANCE * usual for sample in self._rates)
        self.is_steady = odd <= len(self._rates) // _SAMPLES_FOR_EACH_ODD_ONE

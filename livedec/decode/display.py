"""Put pictures in display order, and find the places that lost ones leave empty in it."""

from bisect import insort
from typing import NamedTuple

from livedec.codecs.planning.plan import Place, Plan
from livedec.codecs.planning.timeline import MAX_REORDERING, USUAL_REORDERING
from livedec.decode.repaired import Repaired
from livedec.errors import log
from livedec.media.forkable import Forkable
from livedec.media.limits import MAX_MADE_UP_FRAMES

_PROBATION_PICTURES = 16  # before a stream that states nothing is taken not to reorder
_PICTURES_TO_REVEAL_LOSS = 8  # after a loss, in which a reordered stream can show an empty place


class Due(NamedTuple):
    missing_before: int  # frames that have to be made up
    repaired: Repaired


def reorders(plan: Plan) -> bool:
    """Whether the stream says, or has shown, that it sends pictures out of display order."""
    return bool(plan.draft.layout.reordering or plan.rhythm.reordering)


class DisplayQueue(Forkable):
    """Only a loss justifies a made-up frame: a pause or a changing frame rate does not.

    So each loss gives an allowance of frames, which lapses when the pictures around it have been
    shown. A stand-in's place is only a guess, and gives way to a picture that really stands there.
    """

    def __init__(self, patient: bool) -> None:
        """A `patient` queue waits as long as any stream could need, unless the stream says less."""
        self._patient = patient
        self._waiting: list[Repaired] = []  # in display order
        self._shown: Place | None = None  # the latest so far
        self._shown_is_guess = False
        self._allowance = 0  # frames that may be made up
        self._allowance_lasts = 0  # for this many more pictures
        self._skips_orders = False  # the stream has left a place empty with no loss
        self._latest_plan: Plan | None = None  # its rhythm is the best known

    def allow_missing(self, frames: int, plan: Plan) -> None:
        """Up to that many pictures were lost near this one."""
        self._latest_plan = plan
        self._allow(frames, plan)

    def add(self, repaired: Repaired) -> list[Due]:
        """The pictures that are now due."""
        plan = self._latest_plan = repaired.plan
        given = plan.circumstances
        if not given.is_stand_in:
            self._drop_wrong_guesses(plan.place)
        if not self._place_is_taken(plan):
            insort(self._waiting, repaired, key=lambda waiting: waiting.plan.place.rank)
        due, depth = [], self._depth(plan)
        while self._waiting and (len(self._waiting) > depth or self._can_go(self._waiting[0].plan)):
            due.append(self._show_first())
        if not given.is_stand_in:
            # A picture with no timestamp shared its access unit, and is not counted again.
            if given.timestamp is not None or not given.losses_are_known:
                self._allowance_lasts -= 1
            if self._allowance_lasts <= 0:
                self._allowance = 0
        return due

    def flush(self) -> list[Due]:
        return [self._show_first() for _ in range(len(self._waiting))]

    @property
    def _latest(self) -> Plan:
        assert self._latest_plan is not None
        return self._latest_plan

    def _allow(self, frames: int, near: Plan) -> None:
        if frames or near.circumstances.is_stand_in:
            self._allowance = min(MAX_MADE_UP_FRAMES, self._allowance + frames)
            self._allowance_lasts = _PICTURES_TO_REVEAL_LOSS if self._depth(near) else 1

    def _depth(self, plan: Plan) -> int:
        """How many pictures have to wait, in case an earlier one is still to come."""
        stated, rhythm = plan.draft.layout.reordering, self._latest.rhythm
        if stated is not None:
            return max(stated, rhythm.reordering)
        if self._patient:
            return MAX_REORDERING
        if rhythm.reordering or rhythm.pictures < _PROBATION_PICTURES:
            return max(rhythm.reordering, USUAL_REORDERING)
        # B pictures may still begin. An empty place that nothing else explains is their first sign.
        is_explained = self._allowance_lasts > 0 or self._skips_orders
        is_loss = plan.circumstances.is_stand_in or plan.circumstances.max_lost_pictures > 0
        return 0 if is_explained or is_loss else USUAL_REORDERING

    def _can_go(self, first: Plan) -> bool:
        """Whether no picture can come before it, though the queue is not full."""
        if first.place.epoch < self._latest.place.epoch:
            return True
        if first.draft.layout.reordering is not None or self._patient:
            return False
        # Where a stream does not state its reordering, a picture that leaves no place empty can go.
        if self._shown is None or self._shown.epoch != first.place.epoch:
            return True
        return first.place.order - self._shown.order <= self._latest.rhythm.step

    def _drop_wrong_guesses(self, real: Place) -> None:
        """A lost picture that was guessed to stand where this one does, stood elsewhere."""
        kept = []
        for waiting in self._waiting:
            guess = waiting.plan.place
            is_not_earlier = guess.time_periods > real.time_periods - 0.5
            is_wrong = (guess.epoch < real.epoch and is_not_earlier) or self._clash(guess, real)
            if waiting.plan.circumstances.is_stand_in and is_wrong:
                log.debug("order %d: its stand-in is not shown after all", guess.order)
                self._allow(1, waiting.plan)
            else:
                kept.append(waiting)
        self._waiting = kept

    def _place_is_taken(self, plan: Plan) -> bool:
        """Whether a frame was, or will be, shown in its place, one of the two being a guess."""
        place, shown = plan.place, self._shown
        is_late = shown is not None and place.rank <= shown.rank
        if not plan.circumstances.is_stand_in:
            return is_late and self._shown_is_guess
        others = [waiting.plan.place for waiting in self._waiting] + ([shown] if shown else [])
        if is_late or any(self._clash(other, place) for other in others):
            self._allow(1, plan)  # the lost picture still stood somewhere
            return True
        return False

    def _clash(self, one: Place, other: Place) -> bool:
        return one.epoch == other.epoch and abs(one.order - other.order) < self._latest.rhythm.step

    def _show_first(self) -> Due:
        repaired = self._waiting.pop(0)
        plan = repaired.plan
        missing = self._count_missing_before(plan)
        self._allowance = max(0, self._allowance - missing)
        if self._shown and self._shown.epoch == plan.place.epoch and self._allowance_lasts <= 0:
            self._skips_orders |= plan.place.order - self._shown.order > self._latest.rhythm.step
        if self._shown is None or plan.place.rank > self._shown.rank:
            self._shown = plan.place
            self._shown_is_guess = plan.circumstances.is_stand_in or missing > 0
        return Due(missing, repaired)

    def _count_missing_before(self, plan: Plan) -> int:
        shown, rhythm, allowance = self._shown, self._latest.rhythm, self._allowance
        if self._allowance_lasts > 0 and (plan.draft.layout.reordering or rhythm.reordering):
            allowance += MAX_REORDERING  # a stand-in that was placed wrongly leaves more empty
        if shown is None or not allowance:
            return 0
        missing = round(plan.place.time_periods - shown.time_periods) - 1
        periods = rhythm.periods_between(shown.timestamp, plan.place.timestamp)
        is_estimate = plan.circumstances.is_stand_in or self._shown_is_guess
        if periods is not None and rhythm.is_steady and not is_estimate:
            missing = min(missing, periods - 1)
        return max(0, min(missing, allowance))

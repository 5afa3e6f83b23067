"""Guess where lost reference pictures stood in display order, from the pattern so far.

An anchor is a picture that is shown after all earlier ones. The B pictures between two anchors
follow the second, and one of them, the inner reference, may be a reference itself. With a step of
one, a stream with three B pictures is sent as:

    order   0  4  2  1  3  8  6  5  7
    kind    I  P  B  b  b  P  B  b  b      anchors 0, 4 and 8; inner references 2 and 6
"""

from collections import Counter, deque

from livedec.media.forkable import Forkable

_REMEMBERED_SPACINGS = 8
_MAX_B_PICTURES = 16  # between two anchors


class Anchors(Forkable):
    def __init__(self) -> None:
        self.last = 0  # the order of the latest anchor
        self._last_is_guess = False
        self._before_last = 0
        self._spacings: deque[int] = deque(maxlen=_REMEMBERED_SPACINGS)
        self._inner_offset: int | None = None  # how far an inner reference is before its anchor
        self._expects_inner = False  # the latest anchor has not been followed by one yet

    @property
    def knows_spacing(self) -> bool:
        return bool(self._spacings)

    def spacing(self, step: int) -> int:
        """The usual distance between anchors, or `step` until one has been seen."""
        return Counter(self._spacings).most_common(1)[0][0] if self._spacings else step

    def restart(self, order: int) -> None:
        self._before_last = self.last = order
        self._expects_inner = self._last_is_guess = False

    def overtake(self, order: int) -> None:
        """A B picture stands here, so an anchor that was only guessed must stand later."""
        if self._last_is_guess:
            self.last = max(self.last, order + 1)

    def note(self, order: int, guessed: bool) -> None:
        """Take a reference picture. Only those that arrived teach the pattern."""
        is_anchor = self._expects_inner = order > self.last
        if is_anchor:
            if not guessed and not self._last_is_guess:
                self._spacings.append(order - self.last)
            self._before_last, self.last, self._last_is_guess = self.last, order, guessed
        elif not guessed and order > self._before_last:
            self._inner_offset = self.last - order

    def guess(self, remaining: int, arrived: int, arrived_is_b: bool, step: int) -> int:
        """The order of the next of the `remaining` references lost before picture `arrived`."""
        # A B picture beyond the last anchor proves that a later anchor was lost.
        needs_anchor = arrived_is_b and arrived > self.last
        must_be_anchor = needs_anchor and remaining == 1
        if not must_be_anchor:
            inner = self._guess_inner(arrived, arrived_is_b, step)
            if inner is not None:
                return inner
        anchor = self.last + self.spacing(step)
        if must_be_anchor:
            return max(anchor, arrived + step)
        if needs_anchor:
            return anchor + step if anchor == arrived else anchor
        # An anchor arrived, so the lost one stands between it and the last.
        return min(anchor, arrived - step) if arrived > self.last + step else arrived - 1

    def _guess_inner(self, arrived: int, arrived_is_b: bool, step: int) -> int | None:
        """Above, if 0 and 4 arrive and then 1, the reference lost between them was 2."""
        no_anchor_fits = not arrived_is_b and arrived <= self.last + self.spacing(step)
        has_inner = self._inner_offset is not None or arrived < self.last or no_anchor_fits
        between = range(self._before_last + step, self.last, step)[:_MAX_B_PICTURES]
        free = [order for order in between if order != arrived]
        if not (free and has_inner and self._expects_inner):
            return None
        usual = self.last - (self._inner_offset or (self.last - self._before_last) // 2)
        return min(free, key=lambda order: abs(order - usual))

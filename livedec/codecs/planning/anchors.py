"""Guess where lost reference pictures stood in display order, from the pattern so far.

An anchor is a picture that is shown after all earlier ones. The B pictures between two anchors
follow the second, and one of them may be a reference itself.
"""

from collections import Counter, deque


class Anchors:
    def __init__(self) -> None:
        self._before = self.last = 0
        self._spacings: deque[int] = deque(maxlen=8)
        self._inner_offset: int | None = None  # of a reference B picture, from the next anchor
        self._inner_seen = True
        self.is_guess = False  # of the last anchor

    @property
    def knows_spacing(self) -> bool:
        return bool(self._spacings)

    def spacing(self, step: int) -> int:
        return Counter(self._spacings).most_common(1)[0][0] if self._spacings else step

    def restart(self, order: int) -> None:
        self._before = self.last = order
        self._inner_seen, self.is_guess = True, False

    def overtake(self, order: int) -> None:
        """A B picture stands here, so an anchor that was only guessed must stand later."""
        if self.is_guess:
            self.last = max(self.last, order + 1)

    def note(self, order: int, guessed: bool) -> None:
        """Take a reference picture."""
        self._inner_seen = order <= self.last
        if order > self.last:
            if not guessed and not self.is_guess:
                self._spacings.append(order - self.last)
            self._before, self.last, self.is_guess = self.last, order, guessed
        elif not guessed and order > self._before:
            self._inner_offset = self.last - order

    def guess(self, left: int, order: int, is_b: bool, step: int) -> int:
        """The order of the next of `left` lost references, which came before picture `order`."""
        needs_anchor = is_b and order > self.last
        no_anchor_fits = not is_b and order <= self.last + self.spacing(step)
        has_inner = self._inner_offset is not None or order < self.last or no_anchor_fits
        free = [at for at in range(self._before + step, self.last, step)[:16] if at != order]
        if free and has_inner and not self._inner_seen and not (needs_anchor and left == 1):
            wanted = self.last - (self._inner_offset or (self.last - self._before) // 2)
            return min(free, key=lambda at: abs(at - wanted))
        anchor = self.last + self.spacing(step)
        if needs_anchor:
            return max(anchor, order + step) if left == 1 else anchor + step * (anchor == order)
        return min(anchor, order - step) if order > self.last + step else order - 1

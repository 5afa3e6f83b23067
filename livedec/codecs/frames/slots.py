"""Which picture each of the decoder's reference slots holds, and which a lost frame refreshed.

A set of slots is a mask, with bit 0 for the first.
"""

from collections import deque
from collections.abc import Iterable

from livedec.media.forkable import Forkable

_REMEMBERED_FRAMES = 16
_CYCLES = (1, 2, 4, 8)  # the lengths of the usual patterns of temporal layers


class Slots(Forkable):
    def __init__(self, count: int) -> None:
        #: Each slot's picture, by its key; None for one that the decoder never put out.
        self.keys: list[int | None] = [None] * count

    def store(self, mask: int, key: int | None) -> None:
        self.keys = [key if mask >> slot & 1 else held for slot, held in enumerate(self.keys)]

    def copy(self, targets_and_sources: Iterable[tuple[int, int]]) -> None:
        """All at once, so two slots can change places."""
        before = self.keys[:]
        for target, source in targets_and_sources:
            self.keys[target] = before[source]

    def masks_by_key(self) -> dict[int | None, int]:
        masks: dict[int | None, int] = {}
        for slot, key in enumerate(self.keys):
            masks[key] = masks.get(key, 0) | 1 << slot
        return masks


class RefreshHabit(Forkable):
    """After frames that refreshed slots 0, 1, 0, 1, 0, a lost one is taken to have refreshed 1."""

    def __init__(self) -> None:
        self._recent: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED_FRAMES)  # layer, mask

    def note(self, temporal_layer: int, mask: int) -> None:
        self._recent.append((temporal_layer, mask))

    def guess(self, temporal_layer: int | None) -> tuple[int, int]:
        """The next frame's layer, unless that is given, and the slots that it refreshes."""
        recent = list(self._recent)
        if temporal_layer is not None and any(layer for layer, _ in recent):
            recent = [frame for frame in recent if frame[0] == temporal_layer]
        if not recent:
            return temporal_layer or 0, 1

        def share_of_repeats(cycle: int) -> float:
            pairs = list(zip(recent, recent[cycle:], strict=False))
            # One pair more in the divisor, so that a long cycle does not win on little evidence.
            return sum(earlier == later for earlier, later in pairs) / (len(pairs) + 1)

        cycle = max(_CYCLES, key=share_of_repeats)
        # The commonest at that point of the cycle, so that a rare golden frame is not repeated.
        candidates = recent[-cycle::-cycle]
        return max(candidates, key=candidates.count)

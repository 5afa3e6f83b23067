"""Read a file's next pictures a few at a time, so that it can be done while FFmpeg decodes."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

# Enough to be worth waking a thread, and done before the decoder is.
_MAX_ITEMS, _ENOUGH_PACKETS = 6, 24

Item = TypeVar("Item")


class ReadAhead(Generic[Item]):
    """Gives the items in their order, whether or not its `chore` is ever run."""

    def __init__(self, items: Iterator[Item], packets_in: Callable[[Item], int]) -> None:
        self._items, self._packets_in = items, packets_in
        self._ready: deque[Item] = deque()

    def __iter__(self) -> Iterator[Item]:
        return self

    def __next__(self) -> Item:
        return self._ready.popleft() if self._ready else next(self._items)

    @property
    def chore(self) -> Callable[[], None] | None:
        """Reads the next few items, on any thread. None while some are still in hand."""
        return None if self._ready else self._read

    def _read(self) -> None:
        packets = 0
        for item in self._items:
            self._ready.append(item)
            packets += self._packets_in(item)
            if packets >= _ENOUGH_PACKETS or len(self._ready) >= _MAX_ITEMS:
                return

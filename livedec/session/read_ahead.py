"""Read a file's next pictures a few at a time, so that it can be done while FFmpeg decodes."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Generic, TypeVar

_AT_ONCE = 6  # pictures: enough to be worth waking a thread, and done long before the decoder is

Item = TypeVar("Item")


class ReadAhead(Generic[Item]):
    """Gives the items in their order, whether or not its `chore` is ever run."""

    def __init__(self, items: Iterator[Item]) -> None:
        self._items = items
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
        self._ready.extend(islice(self._items, _AT_ONCE))

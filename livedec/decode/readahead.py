"""Read a file's next pictures a few at a time, so that it can be done while FFmpeg decodes."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Generic, TypeVar

_AT_ONCE = 6  # pictures: enough to be worth waking a thread, and done long before the decoder is

Item = TypeVar("Item")


class ReadAhead(Generic[Item]):
    def __init__(self, items: Iterator[Item]) -> None:
        self._items = items
        self._ready: deque[Item] = deque()

    def __iter__(self) -> Iterator[Item]:
        while self._ready or self.read():
            yield self._ready.popleft()

    @property
    def is_empty(self) -> bool:
        return not self._ready

    def read(self) -> bool:
        self._ready.extend(islice(self._items, _AT_ONCE))
        return bool(self._ready)

"""Read a file's next packets a few at a time, so that it can be done while FFmpeg decodes."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Generic, TypeVar

# Enough to be worth waking a thread, and done before the decoder is. A key picture can have ten
# times as many packets, so reading may stop in the middle of a picture.
_READS = 40
_FEW_ITEMS, _MAX_ITEMS = 2, 6

Item = TypeVar("Item")


class ReadAhead(Generic[Item]):
    """Gives the items in their order, whether or not its `chore` is ever run."""

    def __init__(self, reads: Iterator[Item | None]) -> None:
        """None stands for a packet, and is not passed on."""
        self._reads = reads
        self._ready: deque[Item] = deque()

    def __iter__(self) -> Iterator[Item]:
        return self

    def __next__(self) -> Item:
        if self._ready:
            return self._ready.popleft()
        for item in self._reads:
            if item is not None:
                return item
        raise StopIteration

    @property
    def chore(self) -> Callable[[], None] | None:
        """Reads the next few packets, on any thread. None while enough items are in hand."""
        return self._read if len(self._ready) <= _FEW_ITEMS else None

    def _read(self) -> None:
        for item in islice(self._reads, _READS):
            if item is not None:
                self._ready.append(item)
                if len(self._ready) >= _MAX_ITEMS:
                    return

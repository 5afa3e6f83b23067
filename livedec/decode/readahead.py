"""Read a file's next pictures on a second core, while FFmpeg decodes on the first."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Generic, TypeVar

_AT_ONCE = 6  # pictures: enough to be worth waking a thread, and done long before the decoder is

Item = TypeVar("Item")
Result = TypeVar("Result")


class ReadAhead(Generic[Item]):
    """The reader runs only while the caller is inside `during`, so they share no moment of
    Python and the result does not depend on timing."""

    def __init__(self, items: Iterator[Item]) -> None:
        self._items = items
        self._ready: deque[Item] = deque()
        self._reader = ThreadPoolExecutor(1, "livedec-read-ahead")

    def __iter__(self) -> Iterator[Item]:
        with self._reader:
            while self._ready or self._read():
                yield self._ready.popleft()

    def during(self, call: Callable[[], Result]) -> Result:
        """Make a long call that releases the GIL."""
        if self._ready:
            return call()
        reading = self._reader.submit(self._read)
        result = call()
        if reading.cancel():  # no core was free
            self._read()
        else:
            reading.result()
        return result

    def _read(self) -> bool:
        self._ready.extend(islice(self._items, _AT_ONCE))
        return bool(self._ready)

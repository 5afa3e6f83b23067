"""Read something that can stall, such as a pipe or a URL, on a thread of its own."""

import queue
import threading
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from livedec.sources.source import TICK_SECONDS

Item = TypeVar("Item")


class BackgroundReader(Generic[Item]):
    """The thread owns what it reads, and closes it: anyone else would have to wait for a read."""

    def __init__(self, items: Iterator[Item], close: Callable[[], None], max_items: int) -> None:
        self._waiting: queue.Queue[Item | Exception] = queue.Queue(max_items)
        self._is_stopped = False
        threading.Thread(
            target=self._read, args=(items, close), name="livedec reader", daemon=True
        ).start()

    @property
    def is_full(self) -> bool:
        return self._waiting.full()

    def stop(self) -> None:
        self._is_stopped = True

    def __iter__(self) -> Iterator[Item | None]:
        """The items, and None whenever none has come for a tick."""
        while not self._is_stopped:
            try:
                item = self._waiting.get(timeout=TICK_SECONDS)
            except queue.Empty:
                yield None
                continue
            if isinstance(item, EOFError):
                return
            if isinstance(item, Exception):
                raise item
            yield item

    def _read(self, items: Iterator[Item], close: Callable[[], None]) -> None:
        try:
            all(map(self._offer, items))
            self._offer(EOFError())
        except Exception as error:
            self._offer(error)
        finally:
            close()

    def _offer(self, item: Item | Exception) -> bool:
        while not self._is_stopped:
            try:
                self._waiting.put(item, timeout=4 * TICK_SECONDS)
                return True
            except queue.Full:
                continue
        return False

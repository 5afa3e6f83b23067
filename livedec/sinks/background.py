"""Write on a thread of its own, so that a slow encoder, disk or reader delays nothing."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

from livedec.errors import Warnings, log

_Item = TypeVar("_Item")
_Written = TypeVar("_Written", contravariant=True)

_LAST_WRITE_S = 1.0  # once the backlog is given up, for the item in hand and the file's end


class Writer(Protocol[_Written]):
    def write(self, item: _Written, /) -> None: ...

    def close(self) -> None: ...


class Backlog(NamedTuple):
    """How far an output may fall behind."""

    #: Past a limit, the oldest item is left out. Otherwise `write` and `close` wait.
    may_skip: bool
    max_items: int = 1024
    max_bytes: int = 256 << 20
    close_limit_s: float = 10.0


class BackgroundWriter(Generic[_Item]):
    """An error of the writer is raised by the next `write`, or by `close`."""

    def __init__(
        self, writer: Writer[_Item], name: str, backlog: Backlog, size_bytes: Callable[[_Item], int]
    ) -> None:
        self._writer, self._name = writer, name
        self._backlog, self._size_bytes = backlog, size_bytes
        # The first item stays here until it is written, and is never left out:
        # it may hold a file's header, or the rest of a frame that a reader has begun.
        self._waiting: deque[_Item] = deque()
        self._waiting_bytes = 0
        self._skipped = 0
        self._closing = False
        self._changed = threading.Condition()
        self._error: Exception | None = None
        self._warnings = Warnings()
        self._thread = threading.Thread(target=self._run, name="livedec writer", daemon=True)
        self._thread.start()

    @property
    def idle(self) -> bool:
        """Everything so far is written, and the thread will do nothing before the next `write`."""
        return not self._waiting and not self._closing

    def write(self, item: _Item) -> None:
        self._raise_error()
        with self._changed:
            self._waiting.append(item)
            self._waiting_bytes += self._size_bytes(item)
            self._changed.notify_all()
            if self._backlog.may_skip:
                while self._is_overfull():
                    self._skip_oldest()
            else:
                self._changed.wait_for(lambda: self._closing or not self._is_overfull())
        if self._skipped:
            self._warnings.once("%s cannot keep up, so frames are left out of it", self._name)

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(self._backlog.close_limit_s if self._backlog.may_skip else None)
        with self._changed:
            while len(self._waiting) > 1:
                self._skip_oldest()
        self._thread.join(_LAST_WRITE_S)
        if self._thread.is_alive():
            log.warning("%s does not respond, and is left unfinished", self._name)
        if self._skipped:
            log.warning("%d frames were left out of %s", self._skipped, self._name)
        self._raise_error()

    def _is_overfull(self) -> bool:
        """The item in hand and the newest one always have room."""
        count, limits = len(self._waiting), self._backlog
        return count > 2 and (count > limits.max_items or self._waiting_bytes > limits.max_bytes)

    def _skip_oldest(self) -> None:
        self._waiting_bytes -= self._size_bytes(self._waiting[1])
        del self._waiting[1]
        self._skipped += 1

    def _run(self) -> None:
        try:
            try:
                while self._wait_for_item():
                    self._writer.write(self._waiting[0])
                    with self._changed:
                        self._waiting_bytes -= self._size_bytes(self._waiting.popleft())
                        self._changed.notify_all()
            finally:
                self._writer.close()
        except Exception as error:
            with self._changed:
                self._error, self._closing = error, True
                self._waiting.clear()
                self._changed.notify_all()

    def _wait_for_item(self) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closing)
            return bool(self._waiting)

    def _raise_error(self) -> None:
        if error := self._error:
            self._error = None
            raise error

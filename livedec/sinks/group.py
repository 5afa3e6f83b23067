"""Several outputs of one run. One that fails does not end the others."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from livedec.errors import LivedecError, log
from livedec.sinks.background import Writer

_Item = TypeVar("_Item")


class OutputGroup:
    def __init__(self, may_all_fail: bool) -> None:
        """Unless `may_all_fail`, the failure of the last working output is raised at once."""
        #: The first failure that the run went on after. It should still end as a fault.
        self.failure: Exception | None = None
        self._may_all_fail = may_all_fail
        self._writers: list[Writer] = []
        self._working: list[Writer] = []

    def add(self, writer: Writer[_Item], name: str) -> Callable[[_Item], None]:
        """Returns the function to write with, which does nothing once the writer has failed."""
        self._writers.append(writer)
        self._working.append(writer)

        def write(item: _Item) -> None:
            if writer in self._working:
                try:
                    writer.write(item)
                except (LivedecError, OSError) as error:
                    self._working.remove(writer)
                    self._go_on_without(name, error)

        return write

    def close(self) -> None:
        """They close side by side, so that a stuck one does not keep a recording unfinished."""
        with ThreadPoolExecutor(max(1, len(self._writers))) as pool:
            closings = [pool.submit(writer.close) for writer in self._writers]
        for closing in closings:
            closing.result()

    def _go_on_without(self, name: str, error: Exception) -> None:
        if not self._working and not self._may_all_fail:
            raise error
        self.failure = self.failure or error
        cause = getattr(error, "strerror", None) or str(error).removeprefix(f"{name}: ")
        log.warning("going on without %s: %s", name, cause)

"""Find the units in a byte stream that arrives in pieces of any size."""

from livedec.errors import Warnings
from livedec.media.annexb import START_CODE
from livedec.media.forkable import Forkable
from livedec.media.limits import MAX_UNIT_BYTES
from livedec.media.units import HEAD_BYTES, Unit, UnitBegins, UnitEnds, UnitEvent

_SPLIT_START_CODE_BYTES = len(START_CODE) - 1  # the most of one that a piece can end with


class StartCodeReader(Forkable):
    """A unit ends only where the next begins. It keeps its trailing zeros, which can be data."""

    def __init__(self, warnings: Warnings) -> None:
        #: Given to the next unit that starts, and to no other.
        self.next_timestamp: int | None = None
        self._warnings = warnings
        self._buffer = bytearray()  # the current unit so far
        self._is_in_unit = False  # false before the first start code, and after a loss
        self._is_announced = False  # `UnitBegins` has been told of the current unit
        self._timestamp: int | None = None  # of the current unit

    def read(self, data: bytes) -> list[UnitEvent]:
        events: list[UnitEvent] = []
        buffer = self._buffer
        search_from = max(0, len(buffer) - _SPLIT_START_CODE_BYTES)
        buffer += data
        while (start_code_at := buffer.find(START_CODE, search_from)) >= 0:
            events += self._end_unit(start_code_at, is_cut=False)
            del buffer[: start_code_at + len(START_CODE)]
            self._is_in_unit, search_from = True, 0
            self._timestamp, self.next_timestamp = self.next_timestamp, None
        if not self._is_in_unit:
            del buffer[:-_SPLIT_START_CODE_BYTES]
        elif len(buffer) > MAX_UNIT_BYTES:
            self._warnings.once("a unit is over the size limit; the rest of it is dropped")
            events += self.end(is_cut=True)
        elif not self._is_announced and len(buffer) >= HEAD_BYTES:
            events.append(UnitBegins(bytes(buffer[:HEAD_BYTES]), self._timestamp))
            self._is_announced = True
        return events

    def end(self, is_cut: bool = False) -> list[UnitEvent]:
        """The current unit ends here, whole or cut short by a loss."""
        events = self._end_unit(len(self._buffer), is_cut)
        self._buffer.clear()
        return events

    def _end_unit(self, size_bytes: int, is_cut: bool) -> list[UnitEvent]:
        was_in_unit, was_announced = self._is_in_unit, self._is_announced
        self._is_in_unit = self._is_announced = False
        if not was_in_unit or not size_bytes:
            return []
        data = bytes(self._buffer[:size_bytes])
        return [UnitEnds(data, is_cut) if was_announced else Unit(data, self._timestamp, is_cut)]

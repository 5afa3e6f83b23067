"""Find the units in a byte stream that arrives in pieces of any size."""

from livedec.errors import Warnings
from livedec.media.annexb import START_CODE
from livedec.media.forkable import Forkable
from livedec.media.limits import MAX_UNIT_BYTES
from livedec.media.units import HEAD_BYTES, Unit, UnitBegins, UnitEnds, UnitEvent

_START_CODE_BYTES = len(START_CODE)


class StartCodeReader(Forkable):
    """A unit ends only where the next begins. It keeps its trailing zeros, which can be data.

    Slices whose start codes count up through `slice_rows` are kept together, since nothing can
    be missing between them. Rows 1 to 68 give two units: 1 to 67, and the last, which a loss may
    have cut.
    """

    def __init__(self, warnings: Warnings, slice_rows: range = range(0)) -> None:
        self.slice_rows = slice_rows
        #: Given to the next unit that starts, and to no other.
        self.next_timestamp: int | None = None
        self._warnings = warnings
        self._buffer = bytearray()  # the current unit so far
        self._last_slice_at = 0  # in the buffer; above zero in a run of slices
        self._is_in_unit = False  # false before the first start code, and after a loss
        self._is_announced = False  # `UnitBegins` has been told of the current unit
        self._timestamp: int | None = None  # of the current unit

    def read(self, data: bytes) -> list[UnitEvent]:
        events: list[UnitEvent] = []
        buffer, rows = self._buffer, self.slice_rows
        search_from = max(0, len(buffer) - _START_CODE_BYTES)
        buffer += data
        while (start_code_at := buffer.find(START_CODE, search_from)) >= 0:
            search_from = start_code_at + _START_CODE_BYTES
            if rows and self._is_in_unit and (row := buffer[self._last_slice_at]) in rows:
                if search_from == len(buffer):
                    break  # the next byte will tell
                if buffer[search_from] == row + 1 and row + 1 in rows:
                    self._last_slice_at = search_from
                    continue
            events += self._end_unit(start_code_at, is_cut=False)
            del buffer[:search_from]
            self._is_in_unit, search_from = True, 0
            self._timestamp, self.next_timestamp = self.next_timestamp, None
        if not self._is_in_unit:
            del buffer[: 1 - _START_CODE_BYTES]
        elif len(buffer) > MAX_UNIT_BYTES:
            self._warnings.once("a unit is over the size limit; the rest of it is dropped")
            events += self.end(is_cut=True)
        elif not self._is_announced and len(buffer) >= HEAD_BYTES:
            events.append(UnitBegins(bytes(buffer[:HEAD_BYTES]), self._timestamp))
            self._is_announced = True
        return events

    def end(self, is_cut: bool = False) -> list[UnitEvent]:
        """The current unit ends here, whole or cut short by a loss."""
        trailing_bytes = _START_CODE_BYTES if self._buffer.endswith(START_CODE) else 0
        events = self._end_unit(len(self._buffer) - trailing_bytes, is_cut)
        self._buffer.clear()
        return events

    def _end_unit(self, size_bytes: int, is_cut: bool) -> list[UnitEvent]:
        was_in_unit, was_announced = self._is_in_unit, self._is_announced
        self._is_in_unit = self._is_announced = False
        last_slice_at, self._last_slice_at = self._last_slice_at, 0
        if not was_in_unit or not size_bytes:
            return []
        last_slice: list[UnitEvent] = []
        if last_slice_at:
            last_slice.append(Unit(bytes(self._buffer[last_slice_at:size_bytes]), None, is_cut))
            size_bytes, is_cut = last_slice_at - _START_CODE_BYTES, False
        data = bytes(self._buffer[:size_bytes])
        if was_announced:
            return [UnitEnds(data, is_cut), *last_slice]
        return [Unit(data, self._timestamp, is_cut), *last_slice]

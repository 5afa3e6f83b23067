"""Byte streams cut at start codes: H.264 and HEVC Annex B, and MPEG-2 video."""

from livedec.errors import Warnings
from livedec.media.annexb import START_CODE
from livedec.media.limits import MAX_UNIT_BYTES
from livedec.rtp.assemble import Assembler

_HEAD_BYTES = 3  # enough to tell a unit's role in every codec


class ByteStreamReader:
    """Finds the units in a byte stream that arrives in pieces of any size.

    Units keep their trailing zeros, which in MPEG-2 can be data.
    """

    def __init__(self, assembler: Assembler, warnings: Warnings) -> None:
        self._assembler, self._warnings = assembler, warnings
        self._buffer = bytearray()
        self._in_unit = self._announced = False
        self._unit_timestamp: int | None = None
        #: Given to the next unit that starts.
        self.timestamp: int | None = None

    def read(self, data: bytes) -> None:
        buffer = self._buffer
        searched = max(0, len(buffer) - 2)
        buffer += data
        while (at := buffer.find(START_CODE, searched)) >= 0:
            self._end_unit(at, cut=False)
            del buffer[: at + len(START_CODE)]
            self._in_unit, searched = True, 0
            self._unit_timestamp, self.timestamp = self.timestamp, None
        if not self._in_unit:
            del buffer[:-2]
        elif len(buffer) > MAX_UNIT_BYTES:
            self._warnings.once("a unit is over the size limit; the rest of it is dropped")
            self.end(cut=True)
        elif not self._announced and len(buffer) >= _HEAD_BYTES:
            # The previous picture can go as soon as this unit is known to open another.
            self._assembler.begin(bytes(buffer[:_HEAD_BYTES]), self._unit_timestamp)
            self._announced = True

    def end(self, cut: bool) -> None:
        """The current unit ends here, whole or `cut` short by a loss."""
        self._end_unit(len(self._buffer), cut)
        self._buffer.clear()

    def _end_unit(self, size: int, cut: bool) -> None:
        if self._in_unit and size:
            unit = bytes(self._buffer[:size])
            if not self._announced:
                self._assembler.begin(unit, self._unit_timestamp)
            self._assembler.add(unit, cut)
        self._in_unit = self._announced = False

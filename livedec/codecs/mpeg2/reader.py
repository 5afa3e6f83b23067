"""Sort MPEG-2's headers and slices.

A slice says only which row it is in. Its picture is whichever picture header came last, so that
has to be remembered, and given up when the rows show that a later header was lost.
"""

from dataclasses import replace

from livedec.codecs.mpeg2 import headers
from livedec.codecs.mpeg2.headers import PictureHeader, Slice
from livedec.codecs.mpeg2.syntax import EXTENSION, GROUP, PICTURE, SEQUENCE, SLICES
from livedec.codecs.planning.header_reader import HeaderReader, OtherUnit
from livedec.codecs.planning.layout import Layout
from livedec.codecs.planning.parameter_sets import MAX_PARAMETER_SET_BYTES, Key
from livedec.media.bits import BadSyntaxError

_SEQUENCE_HEADER: Key = 0, 0
_SEQUENCE_EXTENSION: Key = 1, headers.SEQUENCE_EXTENSION
_DISPLAY_EXTENSION: Key = 1, headers.DISPLAY_EXTENSION
_CLOSED_GOP_BYTE, _CLOSED_GOP_BIT = 4, 0x40  # after the start code's value and time_code


class Mpeg2Reader(HeaderReader[Slice]):
    def __init__(self) -> None:
        super().__init__()
        #: closed_gop: the latest group's first B pictures need nothing from the group before.
        self.group_is_closed = False
        self._layout: Layout | None = None
        self._picture: PictureHeader | None = None
        self._last_row = -1
        self._splits_rows = False  # whether this encoder ever puts two slices in a row

    def begin_access_unit(self) -> None:
        self._picture = None

    def forget_sequences(self) -> None:
        self._layout = None

    def is_slice(self, unit: bytes) -> bool:
        return unit[0] in SLICES

    def read_other(self, unit: bytes) -> OtherUnit:
        start_code = unit[0]
        extension_id = unit[1] >> 4 if start_code == EXTENSION and len(unit) > 1 else None
        if start_code == SEQUENCE or extension_id == headers.SEQUENCE_EXTENSION:
            key = _SEQUENCE_HEADER if extension_id is None else _SEQUENCE_EXTENSION
            self._read_sequence(key, unit[:MAX_PARAMETER_SET_BYTES])
            return OtherUnit.REMOVED
        if extension_id == headers.DISPLAY_EXTENSION:
            self.parameter_sets.store(_DISPLAY_EXTENSION, unit[:MAX_PARAMETER_SET_BYTES])
            return OtherUnit.REMOVED
        if start_code == GROUP:
            flags = unit[_CLOSED_GOP_BYTE] if len(unit) > _CLOSED_GOP_BYTE else 0
            self.group_is_closed = bool(flags & _CLOSED_GOP_BIT)
            return OtherUnit.KEPT_BOUNDARY
        if start_code == PICTURE and self._layout is not None:
            self._picture, self._last_row = None, -1  # and it stays so if the header is malformed
            self._picture = headers.read_picture(unit, self._layout)
        elif extension_id == headers.CODING_EXTENSION and self._picture is not None:
            self._picture = headers.with_coding_extension(self._picture, unit)
        return OtherUnit.KEPT if start_code in (PICTURE, EXTENSION) else OtherUnit.REMOVED

    def read_slice(self, unit: bytes, previous: Slice | None) -> Slice:
        if self._picture is None:
            raise BadSyntaxError("its picture header was lost")
        is_mpeg1 = _SEQUENCE_EXTENSION not in self.parameter_sets.as_arrived
        row = headers.slice_row(unit, self._picture.layout, is_mpeg1)
        repeats_row = row == self._last_row
        if repeats_row and previous is not None:
            self._splits_rows = True
        # Row 3 after row 20 belongs to a later picture, whose header was lost.
        if row < self._last_row or (repeats_row and not self._splits_rows):
            self._picture = None
            raise BadSyntaxError(f"row {row} follows row {self._last_row}: a header was lost")
        picture, self._last_row = self._picture, row
        if picture.extension is None and not is_mpeg1:
            raise BadSyntaxError("its picture coding extension was lost")
        return Slice(picture, row * picture.layout.blocks[1])

    def are_one_frame(self, first_field: Slice, second_field: Slice) -> bool:
        first, second = first_field.picture, second_field.picture
        same_time = first.temporal_reference == second.temporal_reference
        return same_time and second.parity not in (None, first.parity)

    def second_field_stand_in(self, first_field: Slice) -> list[bytes]:
        return headers.write_stand_in(replace(first_field.picture, parity=not first_field.parity))

    def _read_sequence(self, key: Key, unit: bytes) -> None:
        self._layout = None  # and it stays so if the header is malformed
        known = self.parameter_sets.as_arrived | {key: unit}
        sequence_header = known.get(_SEQUENCE_HEADER, b"")
        self._layout = headers.read_layout(sequence_header, known.get(_SEQUENCE_EXTENSION))
        self.parameter_sets.store(key, unit)
        # A sequence header resets what its extension had set, so the two travel together.
        self.parameter_sets.send_all_again()

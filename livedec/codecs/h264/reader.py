"""Sort H.264's NAL units, and read the headers that planning needs."""

from dataclasses import replace

from livedec.codecs.h264.parameters import Pps, Sps, read_pps, read_sps
from livedec.codecs.h264.slices import Slice, read_slice, write_stand_in
from livedec.codecs.h264.syntax import IDR, PPS, SEI, SLICE, SPS
from livedec.codecs.planning.header_reader import HeaderReader, OtherUnit
from livedec.codecs.planning.parameter_sets import MAX_PARAMETER_SET_BYTES
from livedec.media.bits import BadSyntaxError

# nal_unit_type with forbidden_zero_bit, so that a unit which has that bit set matches no type.
_TYPE_MASK = 0x9F


class H264Reader(HeaderReader[Slice]):
    has_independent_slices = True

    def __init__(self) -> None:
        super().__init__()
        self._sps: dict[int, Sps] = {}
        self._pps: dict[int, Pps] = {}

    def forget_sequences(self) -> None:
        self._sps.clear()

    def is_slice(self, unit: bytes) -> bool:
        return unit[0] & _TYPE_MASK in (SLICE, IDR)

    def read_other(self, unit: bytes) -> OtherUnit:
        nal_unit_type = unit[0] & _TYPE_MASK
        unit = unit[:MAX_PARAMETER_SET_BYTES].rstrip(b"\0")
        if nal_unit_type == SPS:
            sps = read_sps(unit)
            self._sps[sps.number] = sps
            self.parameter_sets.store((SPS, sps.number), unit)
        elif nal_unit_type == PPS:
            pps = read_pps(unit)
            self._pps[pps.number] = pps
            self.parameter_sets.store((PPS, pps.number), unit)
        return OtherUnit.KEPT if nal_unit_type == SEI else OtherUnit.REMOVED

    def read_slice(self, unit: bytes, previous: Slice | None) -> Slice:
        header = read_slice(unit, self._sps, self._pps)
        rows, columns = header.sps.layout.blocks
        if header.start >= rows * columns:
            raise BadSyntaxError(f"first_mb_in_slice is {header.start}, outside the picture")
        return header

    def are_one_frame(self, first_field: Slice, second_field: Slice) -> bool:
        """Opposite parities with one frame_num (3.30 and 3.31)."""
        if second_field.parity in (None, first_field.parity) or second_field.idr:
            return False
        frame_num = 0 if first_field.resets else first_field.frame_num
        are_alike = first_field.reference == second_field.reference
        return are_alike and second_field.frame_num == frame_num

    def second_field_stand_in(self, first_field: Slice) -> list[bytes]:
        second_field = replace(
            first_field,
            start=0,
            idr=False,
            marking=None,
            parity=not first_field.parity,
            order_lsb=first_field.order_lsb + 1,
        )
        return [write_stand_in(second_field)]

"""Sort HEVC's NAL units, and read the headers that planning needs."""

from livedec.codecs.hevc.parameters import Pps, Sps, read_pps, read_sps
from livedec.codecs.hevc.slices import Slice, read_slice
from livedec.codecs.hevc.syntax import END_OF_SEQUENCE, PPS, SLICE_TYPES, SPS, VPS, is_base_layer
from livedec.codecs.planning.header_reader import HeaderReader, OtherUnit
from livedec.codecs.planning.parameter_sets import MAX_PARAMETER_SET_BYTES

_END_OF_BITSTREAM, _PREFIX_SEI, _SUFFIX_SEI = 37, 39, 40


class HevcReader(HeaderReader[Slice]):
    def __init__(self) -> None:
        super().__init__()
        self._sps: dict[int, Sps] = {}
        self._pps: dict[int, Pps] = {}

    def forget_sequences(self) -> None:
        self._sps.clear()

    def is_slice(self, unit: bytes) -> bool:
        return unit[0] >> 1 in SLICE_TYPES and is_base_layer(unit)

    def read_other(self, unit: bytes) -> OtherUnit:
        if not is_base_layer(unit):
            return OtherUnit.REMOVED
        nal_unit_type = unit[0] >> 1
        unit = unit[:MAX_PARAMETER_SET_BYTES].rstrip(b"\0")
        if nal_unit_type == VPS and len(unit) > 2:
            vps_video_parameter_set_id = unit[2] >> 4
            self.parameter_sets.store((VPS, vps_video_parameter_set_id), unit)
        elif nal_unit_type == SPS:
            sps = read_sps(unit)
            self._sps[sps.number] = sps
            self.parameter_sets.store((SPS, sps.number), unit, sps.without_reordering)
        elif nal_unit_type == PPS:
            pps = read_pps(unit)
            self._pps[pps.number] = pps
            self.parameter_sets.store((PPS, pps.number), unit)
        elif nal_unit_type in (END_OF_SEQUENCE, _END_OF_BITSTREAM):
            return OtherUnit.REMOVED_BOUNDARY
        return OtherUnit.KEPT if nal_unit_type in (_PREFIX_SEI, _SUFFIX_SEI) else OtherUnit.REMOVED

    def read_slice(self, unit: bytes, previous: Slice | None) -> Slice:
        return read_slice(unit, self._sps, self._pps, previous)

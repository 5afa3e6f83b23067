"""HEVC in RTP (RFC 7798), without decoding order numbers."""

from collections.abc import Sequence

from livedec.codecs.hevc import syntax
from livedec.codecs.nal import NalFormat, encode_sprop

_SPROP_NAMES = {syntax.VPS: "sprop-vps", syntax.SPS: "sprop-sps", syntax.PPS: "sprop-pps"}


class HevcFormat(NalFormat):
    encoding_name = "H265"
    header_bytes = 2
    aggregate_type = 48  # AP
    fragment_type = 49  # FU

    unit_type = staticmethod(syntax.unit_type)
    role_of = staticmethod(syntax.role_of)
    is_plausible = staticmethod(syntax.is_plausible)
    is_extension = staticmethod(syntax.is_extension)
    is_sequence_header = staticmethod(syntax.is_sequence_header)

    def header_with_type(self, unit: bytes, unit_type: int) -> bytes:
        around_type = unit[0] & (syntax.FORBIDDEN_BIT | syntax.TOP_LAYER_BIT)
        return bytes([around_type | unit_type << 1, unit[1]])

    def fragmented_header(self, payload: bytes) -> bytes:
        fu_type = payload[2] & 0x3F
        return self.header_with_type(payload, fu_type)

    def write_fmtp(self, parameter_sets: Sequence[bytes]) -> dict[str, str]:
        by_name: dict[str, list[bytes]] = {}
        for unit in parameter_sets:
            name = _SPROP_NAMES.get(syntax.unit_type(unit), "sprop-parameter-sets")
            by_name.setdefault(name, []).append(unit)
        return {name: encode_sprop(units) for name, units in by_name.items()}

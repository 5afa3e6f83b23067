"""HEVC's NAL header (7.3.1.2), of two bytes:

forbidden_zero_bit, nal_unit_type (6 bits), nuh_layer_id (6), nuh_temporal_id_plus1 (3)
"""

from livedec.media.units import Role

# nal_unit_type (table 7-1)
VPS, SPS, PPS, DELIMITER, END_OF_SEQUENCE = 32, 33, 34, 35, 36
PREFIX_SEI, SUFFIX_SEI = 39, 40
SLICE_TYPES = frozenset((*range(10), *range(16, 22)))

FORBIDDEN_BIT, TOP_LAYER_BIT = 0x80, 0x01  # in the first byte, around the type

_PREFIXES = {VPS, SPS, PPS, PREFIX_SEI}
_PACI = 50  # the last type that RFC 7798 uses
_TEMPORAL_ID_BITS = 0x07  # in the second byte
_USUAL_HIGHER_LAYERS = range(1, 8)
_VPS_HEADER = bytes([VPS << 1, 1])


def unit_type(unit: bytes) -> int:
    return unit[0] >> 1 & 0x3F


def is_base_layer(unit: bytes) -> bool:
    """Whether the header is whole and legal, and its nuh_layer_id is zero."""
    # With the layer's low bits zero, the second byte is nuh_temporal_id_plus1.
    return len(unit) > 1 and not unit[0] & (FORBIDDEN_BIT | TOP_LAYER_BIT) and 1 <= unit[1] <= 7


def role_of(head: bytes) -> Role:
    if not is_base_layer(head):
        return Role.SUFFIX
    kind = unit_type(head)
    if kind in SLICE_TYPES:
        first_slice_segment_in_pic_flag = head[2:3] >= b"\x80"
        return Role.FIRST_SLICE if first_slice_segment_in_pic_flag else Role.SLICE
    if kind == DELIMITER:
        return Role.DELIMITER
    return Role.PREFIX if kind in _PREFIXES else Role.SUFFIX


def is_plausible(unit: bytes) -> bool:
    if not is_base_layer(unit):
        return False
    return unit_type(unit) in SLICE_TYPES or VPS <= unit_type(unit) <= SUFFIX_SEI


def is_extension(unit: bytes) -> bool:
    """Whether it is of a higher layer, or of an unspecified type such as Dolby Vision's."""
    if (
        len(unit) < 2
        or unit[0] & (FORBIDDEN_BIT | TOP_LAYER_BIT)
        or not unit[1] & _TEMPORAL_ID_BITS
    ):
        return False
    nuh_layer_id = unit[1] >> 3
    return nuh_layer_id in _USUAL_HIGHER_LAYERS or (not nuh_layer_id and unit_type(unit) > _PACI)


def is_sequence_header(unit: bytes) -> bool:
    """Whether this is a VPS, with its vps_reserved_0xffff_16bits."""
    return unit.startswith(_VPS_HEADER) and unit[4:6] == b"\xff\xff"

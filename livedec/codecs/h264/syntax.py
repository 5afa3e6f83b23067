"""H.264's NAL header (7.3.1): forbidden_zero_bit, nal_ref_idc (2 bits), nal_unit_type (5)."""

from livedec.media.units import Role

# nal_unit_type (table 7-1)
SLICE, IDR, SEI, SPS, PPS, DELIMITER = 1, 5, 6, 7, 8, 9
END_OF_SEQUENCE, END_OF_STREAM, FILLER = 10, 11, 12
SPS_EXTENSION, SCALABLE_PREFIX, SUBSET_SPS, SLICE_EXTENSION = 13, 14, 15, 20

FORBIDDEN_BIT, REF_IDC_BITS, TYPE_BITS = 0x80, 0x60, 0x1F

_PREFIXES = {SEI, SPS, PPS, SPS_EXTENSION, SCALABLE_PREFIX, SUBSET_SPS}
_SUFFIXES = {END_OF_SEQUENCE, END_OF_STREAM, FILLER, SLICE_EXTENSION}
_ORDINARY = {SLICE, IDR, DELIMITER, *_PREFIXES, *_SUFFIXES}
# Depth parameter sets, auxiliary slices, depth views, and RFC 6190's PACSI and empty units
_EXTENSIONS = {16, 19, 21, 30, 31}
_PROFILE_IDCS = {44, 66, 77, 88, 100, 110, 122, 244}
_LEVEL_IDCS = range(9, 63)
_SHORTEST_SPS_BYTES = 6


def unit_type(unit: bytes) -> int:
    return unit[0] & TYPE_BITS


def role_of(head: bytes) -> Role:
    kind = head[0] & TYPE_BITS if head else None
    if kind in (SLICE, IDR):
        # first_mb_in_slice is zero exactly when its first bit is set.
        return Role.FIRST_SLICE if head[1:2] >= b"\x80" else Role.SLICE
    if kind == DELIMITER:
        return Role.DELIMITER
    return Role.PREFIX if kind in _PREFIXES else Role.SUFFIX


def is_plausible(unit: bytes) -> bool:
    return bool(unit) and not unit[0] & FORBIDDEN_BIT and unit_type(unit) in _ORDINARY


def is_extension(unit: bytes) -> bool:
    return bool(unit) and not unit[0] & FORBIDDEN_BIT and unit_type(unit) in _EXTENSIONS


def is_sequence_header(unit: bytes) -> bool:
    """Whether this is an SPS with a real profile and level."""
    if len(unit) < _SHORTEST_SPS_BYTES or unit[0] & ~REF_IDC_BITS != SPS:
        return False
    profile_idc, reserved_zero_2bits, level_idc = unit[1], unit[2] & 0x03, unit[3]
    return profile_idc in _PROFILE_IDCS and not reserved_zero_2bits and level_idc in _LEVEL_IDCS

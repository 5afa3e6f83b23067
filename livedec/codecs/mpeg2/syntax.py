"""MPEG-2 video's units (ISO/IEC 13818-2, 6.2). Each opens with the value of its start code."""

from livedec.media.units import Role

PICTURE, SEQUENCE, EXTENSION, GROUP = 0x00, 0xB3, 0xB5, 0xB8
SLICES = range(0x01, 0xB0)  # the value is the slice's row of macroblocks, counted from one


def role_of(head: bytes) -> Role:
    if head[0] == PICTURE:
        return Role.FIRST_SLICE  # it is the picture header, not a slice, that opens a picture
    if head[0] in SLICES:
        return Role.SLICE
    return Role.DELIMITER if head[0] in (SEQUENCE, GROUP) else Role.SUFFIX


def is_sequence_header(unit: bytes) -> bool:
    if len(unit) < 8 or unit[0] != SEQUENCE:
        return False
    frame_rate_code, marker_bit = unit[4] & 0x0F, unit[7] & 0x20
    return marker_bit != 0 and 1 <= frame_rate_code <= 8

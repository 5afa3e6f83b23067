"""HEVC in RTP (RFC 7798), without decoding order numbers."""

from livedec.rtp.coded import Role
from livedec.rtp.nal import NalSyntax

VPS, SPS, PPS, DELIMITER, END_OF_SEQUENCE = 32, 33, 34, 35, 36
SLICE_TYPES = frozenset((*range(10), *range(16, 22)))
_PREFIXES = {VPS, SPS, PPS, 39}


class HevcSyntax(NalSyntax):
    header_size = 2
    aggregate = 48
    fragment = 49

    def unit_type(self, unit: bytes) -> int:
        return unit[0] >> 1 & 0x3F

    def fragment_header(self, payload: bytes) -> bytes:
        return bytes([payload[0] & 0x81 | (payload[2] & 0x3F) << 1, payload[1]])

    def role(self, head: bytes) -> Role:
        if not is_base_layer(head):
            return Role.SUFFIX
        kind = self.unit_type(head)
        if kind in SLICE_TYPES:
            return Role.FIRST_SLICE if head[2:3] >= b"\x80" else Role.SLICE
        if kind == DELIMITER:
            return Role.DELIMITER
        return Role.PREFIX if kind in _PREFIXES else Role.SUFFIX

    def is_plausible(self, unit: bytes) -> bool:
        if not is_base_layer(unit):
            return False
        return self.unit_type(unit) in SLICE_TYPES or VPS <= self.unit_type(unit) <= 40

    def is_sequence_header(self, unit: bytes) -> bool:
        return unit.startswith(b"\x40\x01") and unit[4:6] == b"\xff\xff"


def is_base_layer(unit: bytes) -> bool:
    return len(unit) > 1 and not unit[0] & 0x81 and 1 <= unit[1] <= 7

"""H.264 in RTP (RFC 6184), in single-NAL and non-interleaved mode."""

from livedec.rtp.coded import Role
from livedec.rtp.nal import NalSyntax

SLICE, IDR, SEI, SPS, PPS, DELIMITER = 1, 5, 6, 7, 8, 9
_PREFIXES = {SEI, SPS, PPS, 13, 14, 15}
_ORDINARY = {SLICE, IDR, DELIMITER, 10, 11, 12, 20, *_PREFIXES}
_PROFILES = {44, 66, 77, 88, 100, 110, 122, 244}


class H264Syntax(NalSyntax):
    header_size = 1
    aggregate = 24  # STAP-A
    fragment = 28  # FU-A

    def unit_type(self, unit: bytes) -> int:
        return unit[0] & 0x1F

    def fragment_header(self, payload: bytes) -> bytes:
        return bytes([payload[0] & 0xE0 | payload[1] & 0x1F])

    def role(self, head: bytes) -> Role:
        kind = head[0] & 0x1F if head else 0
        if kind in (SLICE, IDR):
            # first_mb_in_slice is zero exactly when its first bit is set.
            return Role.FIRST_SLICE if head[1:2] >= b"\x80" else Role.SLICE
        if kind == DELIMITER:
            return Role.DELIMITER
        return Role.PREFIX if kind in _PREFIXES else Role.SUFFIX

    def is_plausible(self, unit: bytes) -> bool:
        return bool(unit) and unit[0] < 0x80 and self.unit_type(unit) in _ORDINARY

    def is_sequence_header(self, unit: bytes) -> bool:
        if len(unit) < 6 or unit[0] & 0x9F != SPS:
            return False
        return unit[1] in _PROFILES and not unit[2] & 0x03 and 9 <= unit[3] <= 62

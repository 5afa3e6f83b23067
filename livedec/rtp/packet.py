"""The RTP header (RFC 3550, section 5.1)."""

from __future__ import annotations

import struct
from dataclasses import dataclass

HEADER = struct.Struct(">BBHII")
VERSION = 2  # in the top two bits, of RTCP too
RTCP_TYPES = range(192, 208)  # in the second byte, where RTP has its marker and payload type
_RESERVED_FOR_RTCP = range(200, 205)  # payload types 72 to 76 are never bound (RFC 3551, 6)
SEQUENCE_BITS, TIMESTAMP_BITS = 16, 32

_HAS_PADDING, _HAS_EXTENSION, _CSRC_COUNT = 0x20, 0x10, 0x0F  # in the first byte
_MARKER, _PAYLOAD_TYPE = 0x80, 0x7F  # in the second


def is_rtcp(datagram: bytes) -> bool:
    """Its second byte alone cannot tell: payload type 77 with the marker set begins like a NACK.

    But only in RTCP do the lengths of the parts add up to that of the datagram.
    """
    if len(datagram) < 4 or datagram[0] >> 6 != VERSION or datagram[1] not in RTCP_TYPES:
        return False
    end = 0
    while end + 4 <= len(datagram) and datagram[end] >> 6 == VERSION:
        end += 4 + 4 * int.from_bytes(datagram[end + 2 : end + 4])
    return end == len(datagram) or datagram[1] in _RESERVED_FOR_RTCP


@dataclass(slots=True)
class RtpPacket:
    """No stage changes one. It is not frozen only because that would slow every packet."""

    marker: bool
    payload_type: int
    sequence_number: int
    timestamp: int
    ssrc: int
    payload: bytes
    arrival_s: float = 0.0
    is_recovered: bool = False  # it came by retransmission or forward error correction

    @classmethod
    def parse(cls, datagram: bytes, arrival_s: float = 0.0) -> RtpPacket | None:
        """The packet, or None if the datagram is not well-formed RTP."""
        if len(datagram) < HEADER.size:
            return None
        first, second, sequence_number, timestamp, ssrc = HEADER.unpack_from(datagram)
        if first >> 6 != VERSION or (second in RTCP_TYPES and is_rtcp(datagram)):
            return None
        start, end = HEADER.size + 4 * (first & _CSRC_COUNT), len(datagram)
        if first & _HAS_EXTENSION:
            extension_words = int.from_bytes(datagram[start + 2 : start + 4])
            start += 4 + 4 * extension_words
        if first & _HAS_PADDING:
            end -= datagram[-1]
        if start > end:
            return None
        marker, payload_type = second >= _MARKER, second & _PAYLOAD_TYPE
        payload = datagram[start:end]
        return cls(marker, payload_type, sequence_number, timestamp, ssrc, payload, arrival_s)

    def serialize(self) -> bytes:
        second = (_MARKER if self.marker else 0) | self.payload_type
        counters = self.sequence_number % 2**SEQUENCE_BITS, self.timestamp % 2**TIMESTAMP_BITS
        return HEADER.pack(VERSION << 6, second, *counters, self.ssrc) + self.payload

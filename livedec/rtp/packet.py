"""The RTP header (RFC 3550, section 5.1)."""

from __future__ import annotations

import struct
from dataclasses import dataclass

HEADER = struct.Struct(">BBHII")
RTCP_TYPES = range(192, 224)  # RFC 5761: the second byte tells RTCP from RTP on a shared port


@dataclass(slots=True)
class RtpPacket:
    marker: bool
    payload_type: int
    sequence_number: int
    timestamp: int
    ssrc: int
    payload: bytes
    arrival: float = 0.0

    @classmethod
    def parse(cls, datagram: bytes, arrival: float = 0.0) -> RtpPacket | None:
        """The packet, or None if the datagram is not well-formed RTP."""
        if len(datagram) < HEADER.size:
            return None
        first, second, sequence_number, timestamp, ssrc = HEADER.unpack_from(datagram)
        if first >> 6 != 2 or second in RTCP_TYPES:
            return None
        start, end = HEADER.size + 4 * (first & 0x0F), len(datagram)
        if first & 0x10:
            start += 4 + 4 * int.from_bytes(datagram[start + 2 : start + 4])
        if first & 0x20:
            end -= datagram[-1]
        if start > end:
            return None
        payload = datagram[start:end]
        return cls(second > 127, second & 127, sequence_number, timestamp, ssrc, payload, arrival)

    def serialize(self) -> bytes:
        second = self.marker << 7 | self.payload_type
        counters = self.sequence_number & 0xFFFF, self.timestamp & 0xFFFF_FFFF
        return HEADER.pack(0x80, second, *counters, self.ssrc) + self.payload

"""Generic forward error correction, or ULPFEC (RFC 5109).

It may take up the video's own sequence numbers, or have its own SSRC. Only level 0 is read, which
in GStreamer and the browsers covers whole packets.
"""

import struct
from collections.abc import Sequence

from livedec.media.payload_format import ULPFEC
from livedec.rtp.packet import SEQUENCE_BITS, RtpPacket
from livedec.rtp.recovery.parity import FIELDS, ParityDecoder, ParityGroup, parity_block
from livedec.rtp.recovery.scheme import ProtectedStream

# Flags; marker and payload type; first sequence number; timestamp; length; bytes protected.
_HEADER = struct.Struct(">BBHIHH")
_EXTENSION, _LONG_MASK, _RECOVERY_FLAGS = 0x80, 0x40, 0x3F  # in the flags
_SHORT_MASK_BYTES, _LONG_MASK_BYTES = 2, 6
MAX_GROUP_PACKETS = 8 * _LONG_MASK_BYTES


def parse_ulpfec(payload: bytes, is_declared: bool) -> ParityGroup | None:
    """With no SDP to vouch for it, the lengths must add up exactly."""
    if len(payload) < _HEADER.size or payload[0] & _EXTENSION:
        return None
    flags, second, first_number, timestamp, length, protected_bytes = _HEADER.unpack_from(payload)
    mask_bytes = _LONG_MASK_BYTES if flags & _LONG_MASK else _SHORT_MASK_BYTES
    start = _HEADER.size + mask_bytes
    mask, spare_bytes = payload[_HEADER.size : start], len(payload) - start - protected_bytes
    if not any(mask) or spare_bytes < 0 or (spare_bytes and not is_declared):
        return None
    offsets = [bit for bit in range(8 * mask_bytes) if mask[bit // 8] << bit % 8 & 0x80]
    return ParityGroup(
        [(first_number + offset) % 2**SEQUENCE_BITS for offset in offsets],
        FIELDS.pack(flags, second, timestamp, length) + payload[start : start + protected_bytes],
        reach_packets=offsets[-1] + 1,
    )


def build_ulpfec(datagrams: Sequence[bytes]) -> bytes:
    """The payload that protects a run of at most `MAX_GROUP_PACKETS` packets."""
    block = parity_block(datagrams)
    first, second, timestamp, length = FIELDS.unpack_from(block)
    is_long = len(datagrams) > 8 * _SHORT_MASK_BYTES
    mask_bytes = _LONG_MASK_BYTES if is_long else _SHORT_MASK_BYTES
    mask = (2 ** len(datagrams) - 1) << (8 * mask_bytes - len(datagrams))
    flags = first & _RECOVERY_FLAGS | (_LONG_MASK if is_long else 0)
    first_number, rest = int.from_bytes(datagrams[0][2:4]), block[FIELDS.size :]
    header = _HEADER.pack(flags, second, first_number, timestamp, length, len(rest))
    return header + mask.to_bytes(mask_bytes) + rest


class Ulpfec:
    def __init__(self, stream: ProtectedStream, parity: ParityDecoder) -> None:
        self._stream, self._parity = stream, parity

    def recover(self, packet: RtpPacket) -> list[RtpPacket] | None:
        if packet.payload_type == self._stream.payload_type:
            return None
        declared = self._stream.declared(packet.payload_type)
        if declared is not None and declared.codec != ULPFEC:
            return None
        group = parse_ulpfec(packet.payload, is_declared=declared is not None)
        if group is None or not self._parity.is_near(group):
            return None if declared is None else []
        return self._parity.add(group, packet.arrival_s)

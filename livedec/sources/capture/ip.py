"""IPv4 and IPv6 packets (RFC 791, RFC 8200), with fragments put back together.

Tolerated: wrong checksums, and a length of zero, both of which come from offloading.
"""

import struct
from dataclasses import dataclass, field

from livedec.sources.limits import MAX_FRAGMENT_SECONDS, MAX_FRAGMENTED_DATAGRAMS, MAX_FRAGMENTS

TCP, UDP = 6, 17
V4_FRAGMENT_BITS = 0x3FFF  # "more fragments" and the offset; all zero in a whole packet
#: Protocol, source and destination address back to back, payload, bytes of it not captured.
IpPacket = tuple[int, bytes, bytes, int]

_V4 = struct.Struct(">BxHHHxB2x8s")
_V6 = struct.Struct(">4xHBx32s")
_V6_FRAGMENT = struct.Struct(">BxHI")
_FRAGMENT_HEADER = 44
_SKIPPED_HEADERS = (0, 43, 60)  # hop-by-hop options, routing, destination options
_LARGEST = 0xFFFF


@dataclass
class _Fragments:
    started: float
    pieces: dict[int, bytes] = field(default_factory=dict)
    size: int | None = None

    def whole(self) -> bytes | None:
        if self.size is None or sum(map(len, self.pieces.values())) < self.size:
            return None
        data = bytearray()
        for offset, piece in sorted(self.pieces.items()):
            if offset > len(data):
                return None
            data[offset : offset + len(piece)] = piece
        return bytes(data[: self.size])


class IpReader:
    def __init__(self) -> None:
        self._partial: dict[tuple[int, bytes, int], _Fragments] = {}

    def read(self, frame: bytes, at: int, time: float) -> IpPacket | None:
        """The packet that starts at `at`, or the one that this fragment completes."""
        if len(frame) < at + _V4.size:
            return None
        first, size, identity, flags, protocol, hosts = _V4.unpack_from(frame, at)
        if not 0x45 <= first <= 0x4F:
            return self._read_v6(frame, at, time) if first >> 4 == 6 else None
        end = at + size if size else len(frame)
        packet = protocol, hosts, frame[at + (first & 15) * 4 : end], max(0, end - len(frame))
        if flags & V4_FRAGMENT_BITS:
            return self._join(packet, identity, (flags & 0x1FFF) * 8, bool(flags & 0x2000), time)
        return packet

    def _read_v6(self, frame: bytes, at: int, time: float) -> IpPacket | None:
        if len(frame) < at + _V6.size:
            return None
        size, protocol, hosts = _V6.unpack_from(frame, at)
        at += _V6.size
        end = at + size if size else len(frame)
        missing = max(0, end - len(frame))
        while protocol in _SKIPPED_HEADERS and at + 8 <= len(frame):
            protocol, at = frame[at], at + 8 + 8 * frame[at + 1]
        if protocol == _FRAGMENT_HEADER and at + 8 <= len(frame):
            protocol, flags, identity = _V6_FRAGMENT.unpack_from(frame, at)
            packet = protocol, hosts, frame[at + 8 : end], missing
            return self._join(packet, identity, flags & ~7, bool(flags & 1), time)
        return protocol, hosts, frame[at:end], missing

    def _join(
        self, packet: IpPacket, identity: int, offset: int, more: bool, time: float
    ) -> IpPacket | None:
        protocol, hosts, piece, missing = packet
        if missing or offset + len(piece) > _LARGEST:
            return packet if missing and not offset else None
        key = protocol, hosts, identity
        fragments = self._partial.pop(key, None)
        # Identities are reused, so a leftover must not join a later datagram.
        if fragments is None or time - fragments.started > MAX_FRAGMENT_SECONDS:
            fragments = _Fragments(time)
        fragments.pieces[offset] = piece
        if not more:
            fragments.size = offset + len(piece)
        if (whole := fragments.whole()) is not None:
            return protocol, hosts, whole, 0
        held = sum(map(len, fragments.pieces.values()))
        if len(fragments.pieces) < MAX_FRAGMENTS and held <= 2 * _LARGEST:
            self._partial[key] = fragments
        if len(self._partial) > MAX_FRAGMENTED_DATAGRAMS:
            del self._partial[next(iter(self._partial))]
        return None

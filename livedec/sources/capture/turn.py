"""What a TURN server relays (RFC 8656): ChannelData messages, and Send and Data indications."""

from livedec.sources.limits import MAX_TURN_FLOWS
from livedec.sources.source import Address

STUN_HEADER_BYTES, CHANNEL_HEADER_BYTES = 20, 4
STUN_COOKIE = b"\x21\x12\xa4\x42"
CHANNEL_FIRST_BYTES = range(0x40, 0x80)  # RFC 5766's range; RFC 8656 keeps its first quarter
_SEND_AND_DATA_INDICATIONS = (b"\x00\x16", b"\x00\x17")
_DATA_ATTRIBUTE = b"\x00\x13"
_MOST_EVIDENCE = 8


def is_stun(data: bytes) -> bool:
    return data[4:8] == STUN_COOKIE and data[0] < 0x40


def indicated_data(message: bytes) -> bytes | None:
    """What a STUN message relays, if it is a Send or a Data indication."""
    if message[:2] not in _SEND_AND_DATA_INDICATIONS:
        return None
    at = STUN_HEADER_BYTES
    while at + 4 <= len(message):
        size = int.from_bytes(message[at + 2 : at + 4])
        if message[at : at + 2] == _DATA_ATTRIBUTE:
            return message[at + 4 : at + 4 + size]
        at += 4 + padded(size)
    return None


def padded(size_bytes: int) -> int:
    return size_bytes + -size_bytes % 4


class TurnReader:
    """TURN over UDP.

    ChannelData has no mark but a length that fits, and about one in 65,000 pieces of a raw
    bitstream has that by chance. So a flow's earlier datagrams count for or against it.
    """

    def __init__(self) -> None:
        self._evidence: dict[tuple[Address, Address], int] = {}

    def read(self, ends: tuple[Address, Address], data: bytes, missing_bytes: int) -> bytes | None:
        """The relayed payload; None if this datagram relays nothing."""
        if is_stun(data):
            self._weigh(ends, _MOST_EVIDENCE)
            return indicated_data(data)
        size = int.from_bytes(data[2:4])
        room = len(data) + missing_bytes - CHANNEL_HEADER_BYTES
        fits = size > 0 and data[0] in CHANNEL_FIRST_BYTES and room in (size, padded(size))
        if self._weigh(ends, 1 if fits else -1) > 0 and fits:
            return data[CHANNEL_HEADER_BYTES : CHANNEL_HEADER_BYTES + size]
        return None

    def _weigh(self, ends: tuple[Address, Address], weight: int) -> int:
        evidence = self._evidence.pop(ends, 0) + weight
        self._evidence[ends] = evidence = max(-_MOST_EVIDENCE, min(_MOST_EVIDENCE, evidence))
        if len(self._evidence) > MAX_TURN_FLOWS:
            del self._evidence[next(iter(self._evidence))]
        return evidence

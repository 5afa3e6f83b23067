"""Parity over a group of RTP packets, which gives back any one of them (RFC 5109, section 8).

ULPFEC and SMPTE 2022-1 lay it out differently, but both protect the same things by exclusive or:
the first two bytes, the timestamp, the length, and all that follows the fixed header.
"""

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from livedec.errors import log
from livedec.rtp.arrivals import extend
from livedec.rtp.history import NEAR_PACKETS
from livedec.rtp.packet import HEADER, SEQUENCE_BITS, VERSION, RtpPacket
from livedec.rtp.recovery.scheme import ProtectedStream

#: The first two bytes, the timestamp and the length, as a parity block begins with them.
FIELDS = struct.Struct(">BBIH")
MAX_KEPT_PACKETS = 1024
MAX_OPEN_GROUPS = 256
#: Until FEC has been seen, only this many of a stream's first packets are kept.
TRIAL_PACKETS = 256
_IDLE_PACKETS = 8192  # with no FEC among them, after which none is kept any more
_OVERTAKING_S = 0.005  # by which FEC may come before the last packet that it protects
_FLAG_BITS = 0x3F  # of the first byte: all but the version
_SEQUENCE_MASK = 2**SEQUENCE_BITS - 1


class ParityGroup(NamedTuple):
    sequence_numbers: Sequence[int]
    block: bytes  # `FIELDS`, and then the rest
    #: How many packets may follow a lost one before the last FEC that could help has come.
    reach_packets: int


def parity_block(datagrams: Iterable[bytes], start: bytes = b"") -> bytes:
    """The exclusive or of the datagrams' protected parts, and of `start`."""
    blocks = [start, *map(_protected_part, datagrams)]
    total = np.zeros(max(map(len, blocks)), np.uint8)
    for block in blocks:
        total[: len(block)] ^= np.frombuffer(block, np.uint8)
    return total.tobytes()


def _protected_part(datagram: bytes) -> bytes:
    size_bytes = len(datagram) - HEADER.size
    return datagram[:2] + datagram[4:8] + size_bytes.to_bytes(2) + datagram[HEADER.size :]


class ParityDecoder:
    """Keeps one stream's recent datagrams, and the groups that still lack some.

    A rebuilt packet can leave another group one short, so rows and columns help each other.
    A "number" here is an extended sequence number.
    """

    def __init__(self, stream: ProtectedStream) -> None:
        #: While it is above zero, `keep` wants every datagram of the stream.
        self.packets_to_keep = TRIAL_PACKETS
        #: When to call `expire`.
        self.deadline_s: float | None = None
        self._stream = stream
        self._datagrams: dict[int, bytes] = {}  # by number, oldest first
        self._open_groups: list[tuple[set[int], ParityGroup]] = []  # with the numbers they lack
        self._restarts = stream.reorder.restarts

    def keep(self, sequence_number: int, datagram: bytes, arrival_s: float) -> list[RtpPacket]:
        """Gives the packets that can be rebuilt now that this one is here."""
        self.packets_to_keep -= 1
        if self.packets_to_keep <= 0 or self._restarts != self._stream.reorder.restarts:
            self._datagrams, self._open_groups, self.deadline_s = {}, [], None
            self._restarts = self._stream.reorder.restarts
        self._store(self._number(sequence_number), datagram)
        return self._rebuild_all(arrival_s) if self._open_groups else []

    def is_near(self, group: ParityGroup) -> bool:
        """Whether it could be about this stream's recent packets."""
        age_packets = self._stream.reorder.highest - self._number(group.sequence_numbers[0])
        return -len(group.sequence_numbers) - NEAR_PACKETS < age_packets < MAX_KEPT_PACKETS

    def add(self, group: ParityGroup, arrival_s: float) -> list[RtpPacket]:
        """Gives the packets that can be rebuilt with it."""
        self.packets_to_keep = _IDLE_PACKETS
        numbers = [self._number(each) for each in group.sequence_numbers]
        age_packets = self._stream.reorder.highest - numbers[0]
        self._stream.reorder.window.note_fec(max(age_packets, group.reach_packets), arrival_s)
        if lacking := {number for number in numbers if number not in self._datagrams}:
            self._open_groups = [*self._open_groups[1 - MAX_OPEN_GROUPS :], (lacking, group)]
        return self._rebuild_all(arrival_s)

    def expire(self, now_s: float) -> list[RtpPacket]:
        """Rebuild the packets that might still have been on their way."""
        return self._rebuild_all(now_s, lead_packets=NEAR_PACKETS)

    def _number(self, sequence_number: int) -> int:
        return extend(sequence_number, self._stream.reorder.highest)

    def _store(self, number: int, datagram: bytes) -> None:
        self._datagrams[number] = datagram
        if len(self._datagrams) > MAX_KEPT_PACKETS:
            del self._datagrams[next(iter(self._datagrams))]
        for lacking, _ in self._open_groups:
            lacking.discard(number)

    def _rebuild_all(self, now_s: float, lead_packets: int = 0) -> list[RtpPacket]:
        reorder, rebuilt = self._stream.reorder, []
        while solvable := self._one_short(up_to_number=reorder.highest + lead_packets):
            lacking, group = solvable
            if packet := self._rebuild(lacking.pop(), group, now_s):
                rebuilt.append(packet)
        oldest_number = reorder.highest - MAX_KEPT_PACKETS
        self._open_groups = [
            (lacking, group)
            for lacking, group in self._open_groups
            if lacking and min(lacking) > oldest_number
        ]
        if self._one_short(up_to_number=reorder.highest + NEAR_PACKETS) is None:
            self.deadline_s = None
        elif self.deadline_s is None:
            self.deadline_s = now_s + _OVERTAKING_S
        return sorted(rebuilt, key=reorder.number_of)

    def _one_short(self, up_to_number: int) -> tuple[set[int], ParityGroup] | None:
        for lacking, group in self._open_groups:
            if len(lacking) == 1 and min(lacking) <= up_to_number:
                return lacking, group
        return None

    def _rebuild(self, number: int, group: ParityGroup, arrival_s: float) -> RtpPacket | None:
        numbers = [self._number(each) for each in group.sequence_numbers]
        others = [self._datagrams.get(each, b"") for each in numbers if each != number]
        if not all(others):
            return None
        block = parity_block(others, start=group.block)
        first, second, timestamp, size_bytes = FIELDS.unpack_from(block)
        end = FIELDS.size + size_bytes
        # Shorter packets count as padded with zeros, so anything else there shows a bad group.
        if end > len(group.block) or any(block[end : len(group.block)]):
            log.debug("seq %d: its FEC does not add up", number & _SEQUENCE_MASK)
            return None
        first = VERSION << 6 | first & _FLAG_BITS
        header = HEADER.pack(first, second, number & _SEQUENCE_MASK, timestamp, self._stream.ssrc)
        datagram = header + block[FIELDS.size : end]
        packet = RtpPacket.parse(datagram, arrival_s)
        if packet is not None:
            packet.is_recovered = True
            self._store(number, datagram)
        return packet

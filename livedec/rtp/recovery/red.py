"""Redundant data, or RED (RFC 2198): a payload, after copies of earlier ones.

Video senders mostly use it with no copies, as an envelope for both the video and its ULPFEC.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from livedec.codecs.registry import CODECS
from livedec.media.limits import MAX_TRACKED_STREAMS
from livedec.media.payload_format import REDUNDANCY, PayloadFormat
from livedec.media.transport_stream import is_whole_packets
from livedec.rtp.formats import identify
from livedec.rtp.packet import HEADER, SEQUENCE_BITS, TIMESTAMP_BITS, RtpPacket

_MORE_BLOCKS, _PAYLOAD_TYPE = 0x80, 0x7F  # in the first byte of a block's header
_COPY_HEADER_BYTES, _LENGTH_BITS = 4, 10
_HAS_PADDING, _HAS_EXTENSION, _CSRC_COUNT, _MARKER = 0x20, 0x10, 0x0F, 0x80  # in the RTP header
_MAX_COPIES = 8
_MAX_INNER_TYPES = 2  # the video's and the FEC's
_FIRST_FREE_TYPE = 35  # lower payload types are assigned for good
_REMEMBERED_PACKETS = 32


class Blocks(NamedTuple):
    primary: RtpPacket
    #: Oldest first. RED does not say what their sequence numbers and markers were.
    copies: list[RtpPacket]


def split_blocks(packet: RtpPacket) -> Blocks | None:
    """None if the payload cannot be RED."""
    payload, at = packet.payload, 0
    headers: list[bytes] = []
    while at < len(payload) and payload[at] & _MORE_BLOCKS and len(headers) < _MAX_COPIES:
        headers.append(payload[at : at + _COPY_HEADER_BYTES])
        at += _COPY_HEADER_BYTES
    if at >= len(payload) or payload[at] & _MORE_BLOCKS:
        return None
    primary_type, at = payload[at], at + 1
    copies = []
    for header in headers:
        offset_ticks, size_bytes = divmod(int.from_bytes(header[1:]), 1 << _LENGTH_BITS)
        copy = replace(
            packet,
            payload_type=header[0] & _PAYLOAD_TYPE,
            timestamp=(packet.timestamp - offset_ticks) % 2**TIMESTAMP_BITS,
            payload=payload[at : at + size_bytes],
        )
        copies.append(copy)
        at += size_bytes
    if at > len(payload):
        return None
    return Blocks(replace(packet, payload_type=primary_type, payload=payload[at:]), copies)


def without_envelope(datagram: bytes, primary: RtpPacket) -> bytes:
    """The datagram as it was before it was wrapped in RED, which is what ULPFEC protects."""
    if not datagram:
        return b""
    header_bytes = HEADER.size + 4 * (datagram[0] & _CSRC_COUNT)
    if datagram[0] & _HAS_EXTENSION:
        header_bytes += 4 + 4 * int.from_bytes(datagram[header_bytes + 2 : header_bytes + 4])
    first, second = datagram[0] & ~_HAS_PADDING, datagram[1] & _MARKER | primary.payload_type
    return bytes([first, second]) + datagram[2:header_bytes] + primary.payload


def primaries(packets: Sequence[RtpPacket], declared: str | None) -> list[RtpPacket]:
    """What these packets of one payload type wrap, if they are RED; or else an empty list."""
    wrapped = [blocks.primary for blocks in map(split_blocks, packets) if blocks]
    if declared is not None:
        return wrapped if declared == REDUNDANCY else []
    evidence = _Evidence()
    for packet in packets:
        evidence.add(packet)
    if evidence.verdict is None and not identify(packets):  # they may hold no key frame
        inner_types = {packet.payload_type for packet in wrapped}
        of_each_type = ([p for p in wrapped if p.payload_type == inner] for inner in inner_types)
        return wrapped if any(map(identify, of_each_type)) else []
    return wrapped if evidence.verdict else []


class _Evidence:
    """Whether a payload type is RED, where no SDP says.

    RED's header is a single byte, which many a video payload could begin with. So every payload
    must begin with one of two such bytes, and what follows one of them must open a video stream.
    Only a verdict against is final.
    """

    def __init__(self) -> None:
        self.verdict: bool | None = None
        self._inner_types: set[int] = set()

    def add(self, packet: RtpPacket) -> None:
        if self.verdict is False or not packet.payload:
            return
        # A transport stream's sync byte would pass for the header of payload type 71.
        blocks = None if is_whole_packets(packet.payload) else split_blocks(packet)
        if blocks is None:
            self.verdict = self.verdict or False  # one corrupt packet does not undo the proof
            return
        self._inner_types.add(blocks.primary.payload_type)
        is_plausible = (
            blocks.primary.payload_type >= _FIRST_FREE_TYPE
            and len(self._inner_types) <= _MAX_INNER_TYPES
        )
        if (self.verdict is None and not is_plausible) or _opens_stream(packet.payload):
            self.verdict = False
        elif self.verdict is None and _opens_stream(blocks.primary.payload):
            self.verdict = True


def _opens_stream(payload: bytes) -> bool:
    return any(codec.rtp.opens_stream(payload) for codec in CODECS.values())


class RedundancyDetector:
    """Tells which payload types of which streams are RED."""

    def __init__(self) -> None:
        self.formats: Sequence[PayloadFormat] = ()
        self._evidence: dict[tuple[int, int], _Evidence] = {}

    def judge(self, packet: RtpPacket) -> bool | None:
        """None while that is not known."""
        for declared in self.formats:
            if declared.payload_type == packet.payload_type:
                return declared.codec == REDUNDANCY
        key = packet.ssrc, packet.payload_type
        evidence = self._evidence.pop(key, None) or _Evidence()
        if len(self._evidence) > 4 * MAX_TRACKED_STREAMS:
            del self._evidence[next(iter(self._evidence))]  # the least recently heard
        self._evidence[key] = evidence
        evidence.add(packet)
        return evidence.verdict


class RedundantCopies:
    """Works out which packets the copies are of, for one stream.

    If packet 12 carries a copy of packet 10, which has arrived, then 13 carries a copy of 11.
    """

    def __init__(self) -> None:
        self._recent: dict[int, RtpPacket] = {}  # by sequence number, oldest first
        self._distances: dict[int, int] = {}  # in packets, by a copy's place before the primary
        self._has_seen_copies = False

    def recover(self, blocks: Blocks) -> list[RtpPacket]:
        """The packets among the copies that have not arrived."""
        self._has_seen_copies |= bool(blocks.copies)
        if not self._has_seen_copies:
            return []
        self._remember(blocks.primary)
        recovered = []
        for place, copy in enumerate(reversed(blocks.copies)):
            if not self._learn_distance(place, copy) and (original := self._original(place, copy)):
                self._remember(original)
                recovered.append(original)
        return recovered

    def _learn_distance(self, place: int, copy: RtpPacket) -> bool:
        for known in reversed(self._recent.values()):
            distance = (copy.sequence_number - known.sequence_number) % 2**SEQUENCE_BITS
            if distance and (known.timestamp, known.payload) == (copy.timestamp, copy.payload):
                self._distances[place] = distance
                return True
        return False

    def _original(self, place: int, copy: RtpPacket) -> RtpPacket | None:
        if place not in self._distances or not copy.payload:
            return None
        sequence_number = (copy.sequence_number - self._distances[place]) % 2**SEQUENCE_BITS
        if sequence_number in self._recent:
            return None
        following = self._recent.get((sequence_number + 1) % 2**SEQUENCE_BITS)
        is_last = following is not None and following.timestamp != copy.timestamp
        return replace(copy, sequence_number=sequence_number, marker=is_last, is_recovered=True)

    def _remember(self, packet: RtpPacket) -> None:
        self._recent[packet.sequence_number] = packet
        if len(self._recent) > _REMEMBERED_PACKETS:
            del self._recent[next(iter(self._recent))]

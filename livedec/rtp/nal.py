"""What RFC 6184 and RFC 7798 share: single, aggregated and fragmented NAL units.

Tolerated: a fragment with both start and end bits, a missing end bit, an aggregation packet that
is cut short, and start codes or several units inside any payload.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from livedec.errors import Warnings
from livedec.media.annexb import START_CODE, split_units
from livedec.media.limits import MAX_UNIT_BYTES
from livedec.rtp.assemble import Assembler
from livedec.rtp.coded import Role
from livedec.rtp.packet import RtpPacket

_START, _END = 0x80, 0x40


class NalSyntax(ABC):
    """How one codec lays out its NAL header and its RTP payloads."""

    header_size: int
    aggregate: int  # unit type of an aggregation packet
    fragment: int  # unit type of a fragmentation unit

    @abstractmethod
    def unit_type(self, unit: bytes) -> int: ...

    @abstractmethod
    def fragment_header(self, payload: bytes) -> bytes:
        """The NAL header of the unit that this fragment is part of."""

    @abstractmethod
    def role(self, head: bytes) -> Role: ...

    @abstractmethod
    def is_plausible(self, unit: bytes) -> bool:
        """Whether an ordinary stream could hold a unit that starts like this."""

    @abstractmethod
    def is_sequence_header(self, unit: bytes) -> bool:
        """Whether this is, beyond reasonable doubt, the codec's opening parameter set."""

    def aggregated(self, payload: bytes) -> Iterator[bytes]:
        """The units of an aggregation packet. The last one may be shorter than it claims."""
        return (payload[start:end] for start, end in self.aggregate_spans(payload))

    def aggregate_spans(self, payload: bytes) -> Iterator[tuple[int, int]]:
        at = self.header_size
        while at + 2 < len(payload):
            size = int.from_bytes(payload[at : at + 2])
            at += 2 + size
            yield at - size, at

    def heads(self, payload: bytes) -> list[bytes]:
        """The first bytes, or at least the header, of each unit in a payload."""
        if payload.startswith((START_CODE, b"\0" + START_CODE)):
            return split_units(payload)
        kind = self.unit_type(payload)
        if kind == self.aggregate:
            return [unit.removeprefix(b"\0" + START_CODE) for unit in self.aggregated(payload)]
        if kind == self.fragment and len(payload) > self.header_size:
            starts = payload[self.header_size] & _START
            body = payload[self.header_size + 1 :] if starts else b""
            return [self.fragment_header(payload) + body]
        return [payload]


class NalDepacketizer:
    def __init__(self, syntax: NalSyntax, assembler: Assembler, warnings: Warnings) -> None:
        self._syntax, self._assembler, self._warnings = syntax, assembler, warnings
        self._fragments: bytearray | None = None
        self._timestamp = 0

    def read(self, packet: RtpPacket) -> None:
        payload, syntax = packet.payload, self._syntax
        kind = syntax.unit_type(payload)
        if kind != syntax.fragment:
            self._end_fragments(cut=False)
            spans = syntax.aggregate_spans(payload) if kind == syntax.aggregate else None
            for start, end in spans or [(0, len(payload))]:
                self._add(payload[start:end], packet.timestamp, cut=end > len(payload))
        elif len(payload) > syntax.header_size:
            self._read_fragment(payload, packet.timestamp)
        self._assembler.count_packet(packet.arrival)
        if packet.marker and self._fragments is None:
            self._assembler.marker()

    def lose(self, packets: int) -> None:
        self._end_fragments(cut=True)
        self._assembler.gap(packets, room=packets)

    def end(self, restarted: bool = False) -> None:
        self._end_fragments(cut=True)
        self._assembler.flush(restarted)

    def _read_fragment(self, payload: bytes, timestamp: int) -> None:
        size = self._syntax.header_size
        flags, body = payload[size], payload[size + 1 :]
        if flags & _START:
            self._end_fragments(cut=False)
            self._fragments = bytearray(self._syntax.fragment_header(payload))
            if body.startswith((START_CODE, b"\0" + START_CODE)):
                # Some cameras fragment their encoder's output, start code and all.
                self._fragments.clear()
                body = body.partition(START_CODE)[2]
            self._timestamp = timestamp
            self._assembler.begin(bytes(self._fragments) + body[:3], timestamp)
        elif self._fragments is None:
            self._assembler.headless(self._syntax.fragment_header(payload), timestamp)
            return
        self._fragments += body
        if len(self._fragments) > MAX_UNIT_BYTES:
            self._warnings.once("a NAL unit is over the size limit; the rest of it is dropped")
            self._end_fragments(cut=True)
        elif flags & _END:
            self._end_fragments(cut=False)

    def _end_fragments(self, cut: bool) -> None:
        if self._fragments is not None:
            first, start_code, rest = bytes(self._fragments).partition(START_CODE)
            self._fragments = None
            self._assembler.add(first, cut and not start_code)
            self._add(rest, self._timestamp, cut)

    def _add(self, data: bytes, timestamp: int, cut: bool = False) -> None:
        if not data:
            return
        units = split_units(START_CODE + data)
        for unit in units:
            self._assembler.begin(unit, timestamp)
            self._assembler.add(unit, cut and unit is units[-1])

"""What RFC 6184 and RFC 7798 share: single, aggregated and fragmented NAL units.

    single        NAL header, body
    aggregate     NAL header of its own type, then for each unit: 16 bits of size, the unit
    fragment      NAL header of its own type, FU header (start bit, end bit, unit's type), a piece

Tolerated: a fragment with both start and end bits, a missing end bit, an aggregation packet that
is cut short, and start codes or several units inside any payload.
"""

import base64
import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence

from livedec.codecs.rtp_format import (
    ENOUGH_PACKETS,
    Depacketizer,
    FragmentPolicy,
    Packet,
    RtpFormat,
    mostly,
    split_every,
)
from livedec.errors import Warnings
from livedec.media.annexb import EITHER_START_CODE, LONG_START_CODE, START_CODE, split_units
from livedec.media.limits import MAX_UNIT_BYTES
from livedec.media.units import (
    HEAD_BYTES,
    HeadlessFragment,
    Loss,
    Marker,
    Role,
    Unit,
    UnitBegins,
    UnitEnds,
    UnitEvent,
)

_START_BIT, _END_BIT = 0x80, 0x40  # of the FU header
_SIZE_FIELD_BYTES = 2  # before each unit of an aggregation packet
_SLICE_ROLES = frozenset({Role.FIRST_SLICE, Role.SLICE})
_LEAST_BASE_LAYER_SHARE = 0.1  # of the payloads
_MAX_UNITS_BEFORE_KEY_SLICE = 12  # after its sequence header
# Cameras mix up the two RFCs' names, so all are read for either codec.
_SPROP_NAMES = ("sprop-vps", "sprop-sps", "sprop-pps", "sprop-parameter-sets")


class NalFormat(RtpFormat):
    """A subclass says how its codec lays out the NAL header."""

    header_bytes: int
    aggregate_type: int
    fragment_type: int

    @abstractmethod
    def unit_type(self, unit: bytes) -> int: ...

    @abstractmethod
    def header_with_type(self, unit: bytes, unit_type: int) -> bytes:
        """The unit's NAL header, with another type in it."""

    @abstractmethod
    def fragmented_header(self, payload: bytes) -> bytes:
        """The NAL header of the unit that this fragment is part of."""

    @abstractmethod
    def role_of(self, head: bytes) -> Role: ...

    @abstractmethod
    def is_plausible(self, unit: bytes) -> bool:
        """Whether an ordinary stream could hold a unit that starts like this."""

    @abstractmethod
    def is_extension(self, unit: bytes) -> bool:
        """Whether it is of a layer above the base one, or of a type that receivers must ignore."""

    @abstractmethod
    def is_sequence_header(self, unit: bytes) -> bool: ...

    def read_fmtp(self, fmtp: Mapping[str, str]) -> tuple[bytes, ...]:
        texts = [text for name in _SPROP_NAMES for text in fmtp.get(name, "").split(",")]
        return tuple(unit for text in texts for unit in _decode_sprop(text))

    def could_be(self, payloads: Sequence[bytes]) -> bool:
        verdicts = []
        for heads in map(self._heads, filter(None, payloads)):
            of_base_layer = [head for head in heads if not self.is_extension(head)]
            if of_base_layer or not heads:
                verdicts.append(bool(heads) and all(map(self.is_plausible, of_base_layer)))
        # Another codec's payloads can all pass for extensions, with one or two for video.
        return mostly(verdicts) and len(verdicts) >= _LEAST_BASE_LAYER_SHARE * len(payloads)

    def bears_out(self, packets: Sequence[Packet]) -> bool:
        """Most pictures have a first slice, and the units that are not video are of few kinds."""
        first_bytes = {packet.payload[0] for packet in packets}
        timestamps = {packet.timestamp for packet in packets}
        opened = {p.timestamp for p in packets if self.opens_described_stream(p.payload)}
        is_regular = len(packets) >= ENOUGH_PACKETS >= len(first_bytes)
        return is_regular and 2 * len(opened) > len(timestamps)

    def recognises(self, packets: Sequence[Packet]) -> bool:
        payloads = [packet.payload for packet in packets]
        if not self.could_be(payloads):
            return self._has_key_picture(payloads)
        # Slices must be among them: Opus audio, for one, can look like a run of parameter sets.
        roles = {self.role_of(head) for payload in payloads for head in self._heads(payload)}
        if len(payloads) >= ENOUGH_PACKETS and roles & _SLICE_ROLES and self._is_ordinary(payloads):
            return True
        return any(map(self.opens_stream, payloads))

    def opens_stream(self, payload: bytes) -> bool:
        return any(map(self.is_sequence_header, self._heads(payload)))

    def opens_described_stream(self, payload: bytes) -> bool:
        return Role.FIRST_SLICE in map(self.role_of, self._heads(payload))

    def depacketizer(self, warnings: Warnings) -> "NalDepacketizer":
        return NalDepacketizer(self, warnings)

    def packetize(self, picture: bytes, limit_bytes: int) -> list[bytes]:
        """Parameter sets share a packet; each slice has its own, or several."""
        payloads = []
        for group in self._group_for_packets(split_units(picture), limit_bytes):
            if len(group) > 1:
                # The greatest header has the greatest importance, which the packet must state.
                header = self.header_with_type(max(group), self.aggregate_type)
                sized = (len(unit).to_bytes(_SIZE_FIELD_BYTES) + unit for unit in group)
                payloads.append(header + b"".join(sized))
            elif len(group[0]) > limit_bytes:
                payloads += self._fragment(group[0], limit_bytes)
            else:
                payloads.append(group[0])
        return payloads

    def join_plainly(self, packets: Iterable[Packet], policy: FragmentPolicy) -> bytes:
        joined, unfinished, expected_number = b"", b"", None
        for packet in packets:
            payload, unit_type = packet.payload, self.unit_type(packet.payload)
            is_fragment = unit_type == self.fragment_type
            continues = is_fragment and not payload[self.header_bytes] & _START_BIT
            if not continues or (packet.sequence_number != expected_number and policy != "join"):
                joined += b"" if policy == "discard" else unfinished
                unfinished = b""
            expected_number = packet.sequence_number + 1
            if not is_fragment:
                is_aggregate = unit_type == self.aggregate_type
                parts = self.aggregated(payload) if is_aggregate else [(payload, False)]
                joined += b"".join(START_CODE + unit for unit, _ in parts)
                continue
            if not continues:
                unfinished = START_CODE + self.fragmented_header(payload)
            if unfinished or policy == "join":
                unfinished += payload[self.header_bytes + 1 :]
            if payload[self.header_bytes] & _END_BIT:
                joined, unfinished = joined + unfinished, b""
        return joined + (b"" if policy == "discard" else unfinished)

    def aggregated(self, payload: bytes) -> Iterator[tuple[bytes, bool]]:
        """Each unit of an aggregation packet, and whether it is shorter than it claims."""
        size_at = self.header_bytes
        while (start := size_at + _SIZE_FIELD_BYTES) < len(payload):
            end = start + int.from_bytes(payload[size_at:start])
            yield payload[start:end], end > len(payload)
            size_at = end

    def _is_ordinary(self, payloads: Sequence[bytes]) -> bool:
        """With no header to go by, extensions are no evidence: each payload must hold video."""
        return mostly([any(map(self.is_plausible, self._heads(payload))) for payload in payloads])

    def _has_key_picture(self, payloads: Sequence[bytes]) -> bool:
        """Whether a sequence header, another parameter set and a first slice come in a row.

        That proves the codec, however many private units a recorder puts between its pictures.
        """
        heads = [head for payload in payloads for head in self._heads(payload) if head]
        for index, head in enumerate(heads):
            if self.is_sequence_header(head):
                following = heads[index + 1 : index + 1 + _MAX_UNITS_BEFORE_KEY_SLICE]
                roles = [self.role_of(unit) for unit in following if self.is_plausible(unit)]
                first_bytes = {unit[0] for unit in heads}
                is_random = len(first_bytes) > max(ENOUGH_PACKETS, len(heads) // 2)
                if roles[:1] == [Role.PREFIX] and Role.FIRST_SLICE in roles and not is_random:
                    return len(heads) >= ENOUGH_PACKETS
        return False

    def holds_slice(self, payload: bytes) -> bool:
        """Whether it is one slice or a fragment of one."""
        is_fragment = self.unit_type(payload) == self.fragment_type
        if is_fragment and len(payload) > self.header_bytes:
            payload = self.fragmented_header(payload)
        return self.is_plausible(payload) and self.role_of(payload[:HEAD_BYTES]) in _SLICE_ROLES

    def _heads(self, payload: bytes) -> list[bytes]:
        """The first bytes, or at least the header, of each unit in a payload."""
        if not payload or payload.startswith(EITHER_START_CODE):
            return split_units(payload)
        unit_type = self.unit_type(payload)
        if unit_type == self.aggregate_type:
            return [unit.removeprefix(LONG_START_CODE) for unit, _ in self.aggregated(payload)]
        if unit_type == self.fragment_type and len(payload) > self.header_bytes:
            starts = payload[self.header_bytes] & _START_BIT
            body = payload[self.header_bytes + 1 :] if starts else b""
            return [self.fragmented_header(payload) + body]
        return [payload]

    def _group_for_packets(self, units: list[bytes], limit_bytes: int) -> list[list[bytes]]:
        groups: list[list[bytes]] = []
        free_bytes = 0
        for unit in units:
            may_share = self.role_of(unit) in (Role.PREFIX, Role.DELIMITER)
            if not may_share or _SIZE_FIELD_BYTES + len(unit) > free_bytes:
                groups.append([])
                free_bytes = limit_bytes - self.header_bytes if may_share else 0
            groups[-1].append(unit)
            free_bytes -= _SIZE_FIELD_BYTES + len(unit)
        return groups

    def _fragment(self, unit: bytes, limit_bytes: int) -> Iterator[bytes]:
        header = self.header_with_type(unit, self.fragment_type)
        pieces = split_every(unit[self.header_bytes :], limit_bytes - self.header_bytes - 1)
        for index, piece in enumerate(pieces):
            fu_header = self.unit_type(unit)
            fu_header |= _START_BIT if index == 0 else 0
            fu_header |= _END_BIT if index == len(pieces) - 1 else 0
            yield header + bytes([fu_header]) + piece


class NalDepacketizer(Depacketizer):
    def __init__(self, nal_format: NalFormat, warnings: Warnings) -> None:
        self._format, self._warnings = nal_format, warnings
        self._fragments: bytearray | None = None  # the unit that has begun and not ended
        self._fragments_timestamp = 0

    def expects(self, payload: bytes) -> bool:
        return self._format.holds_slice(payload)

    def read(self, packet: Packet) -> list[UnitEvent]:
        payload, nal_format = packet.payload, self._format
        unit_type = nal_format.unit_type(payload)
        if unit_type == nal_format.fragment_type:
            has_fu_header = len(payload) > nal_format.header_bytes
            return self._read_fragment(payload, packet.timestamp) if has_fu_header else []
        # With no packet missing, a unit that is still open lacks only its end bit.
        events = [] if self._fragments is None else self._end_fragments(is_cut=False)
        if unit_type != nal_format.aggregate_type:
            return events + _units_in(payload, packet.timestamp, is_cut=False)
        for unit, is_cut in nal_format.aggregated(payload):
            events += _units_in(unit, packet.timestamp, is_cut)
        return events

    def read_marker(self) -> list[UnitEvent]:
        return [Marker()] if self._fragments is None else []

    def lose(self, packets: int) -> list[UnitEvent]:
        return [*self._end_fragments(is_cut=True), Loss(packets, max_lost_pictures=packets)]

    def end(self) -> list[UnitEvent]:
        return self._end_fragments(is_cut=True)

    def _read_fragment(self, payload: bytes, timestamp: int) -> list[UnitEvent]:
        fu_header = payload[self._format.header_bytes]
        piece = payload[self._format.header_bytes + 1 :]
        events: list[UnitEvent] = []
        if fu_header & _START_BIT:
            events = self._end_fragments(is_cut=False)
            header = self._format.fragmented_header(payload)
            if piece.startswith(EITHER_START_CODE):
                # Some cameras fragment their encoder's output, start code and all.
                header, piece = b"", piece.partition(START_CODE)[2]
            self._fragments, self._fragments_timestamp = bytearray(header), timestamp
            events.append(UnitBegins(header + piece[:HEAD_BYTES], timestamp))
        elif self._fragments is None:
            return [HeadlessFragment(self._format.fragmented_header(payload), timestamp)]
        self._fragments += piece
        if len(self._fragments) > MAX_UNIT_BYTES:
            self._warnings.once("a NAL unit is over the size limit; the rest of it is dropped")
            events += self._end_fragments(is_cut=True)
        elif fu_header & _END_BIT:
            events += self._end_fragments(is_cut=False)
        return events

    def _end_fragments(self, is_cut: bool) -> list[UnitEvent]:
        if self._fragments is None:
            return []
        first, start_code, others = bytes(self._fragments).partition(START_CODE)
        self._fragments = None
        if not start_code:
            return [UnitEnds(first, is_cut)]
        # A loss cuts only the last of the units that were sent as one.
        return [UnitEnds(first), *_units_in(others, self._fragments_timestamp, is_cut)]


def _units_in(data: bytes, timestamp: int, is_cut: bool) -> list[UnitEvent]:
    """What should be one unit, but may be several with start codes between them."""
    if START_CODE not in data:
        unit = data.rstrip(b"\0")
        return [Unit(unit, timestamp, is_cut)] if unit else []
    units = split_units(START_CODE + data)
    last = len(units) - 1
    return [Unit(unit, timestamp, is_cut and index == last) for index, unit in enumerate(units)]


def encode_sprop(units: Iterable[bytes]) -> str:
    return ",".join(base64.b64encode(unit).decode() for unit in units)


def _decode_sprop(text: str) -> list[bytes]:
    """Tolerated: stray characters, missing padding, and start codes."""
    try:
        data = base64.b64decode(re.sub(r"[^A-Za-z0-9+/]", "", text) + "==")
    except ValueError:
        return []
    return split_units(START_CODE + data)

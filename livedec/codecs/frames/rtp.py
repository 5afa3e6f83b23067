"""What the payload formats share in which each packet is a descriptor and a piece of a frame.

Tolerated: a missing marker, and packets that hold nothing but a descriptor. A packet whose
descriptor cannot be read counts as a hole in its frame.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from livedec.codecs.frames.label import Label
from livedec.codecs.rtp_format import (
    ENOUGH_PACKETS,
    Depacketizer,
    FragmentPolicy,
    Packet,
    RtpFormat,
    mostly,
)
from livedec.errors import Warnings, log
from livedec.media.bits import BadSyntaxError, BitReader
from livedec.media.limits import MAX_PICTURE_UNITS, MAX_UNIT_BYTES
from livedec.media.units import HeadlessFragment, Loss, Marker, UnitBegins, UnitEnds, UnitEvent

_LONGEST_AUDIO_PACKET_TICKS = 1024  # pictures are further apart


class Piece(NamedTuple):
    """One packet's part of a frame."""

    data: bytes
    #: Whether a frame starts here. Without `has_start_flag`: whether one could.
    begins: bool
    ends: bool = False  # also False if only the marker bit says so
    label: Label = Label()
    spatial_layer: int = 0


def read_picture_id(reader: BitReader) -> tuple[int, int]:
    """The number, and how many bits it has."""
    bits = 15 if reader.flag("M") else 7
    return reader.u(bits, "picture ID"), bits


class FrameFormat(RtpFormat):
    #: If not, a frame starts wherever the timestamp changes.
    has_start_flag = True

    @abstractmethod
    def read_piece(self, payload: bytes) -> Piece:
        """Raises `BadSyntaxError`."""

    @abstractmethod
    def opens_key_frame(self, piece: Piece) -> bool: ...

    @abstractmethod
    def follows(self, before: Packet, packet: Packet) -> bool:
        """Whether the descriptors of two consecutive packets fit each other in this format."""

    def join(self, pieces: Sequence[bytes]) -> bytes:
        """The frame, or as much of its start as these pieces hold."""
        return b"".join(pieces)

    def piece_in(self, payload: bytes) -> Piece | None:
        with suppress(BadSyntaxError):
            return self.read_piece(payload)
        return None

    def could_be(self, payloads: Sequence[bytes]) -> bool:
        return mostly([self.piece_in(payload) is not None for payload in payloads if payload])

    def opens_stream(self, payload: bytes) -> bool:
        piece = self.piece_in(payload)
        return piece is not None and piece.begins and self.opens_key_frame(piece)

    def recognises(self, packets: Sequence[Packet]) -> bool:
        """By a key frame; or, since those can be minutes apart, by how the descriptors run on."""
        if not self.could_be([packet.payload for packet in packets]):
            return False
        if super().recognises(packets):
            return True
        pairs = [(a, b) for a, b in pairwise(packets) if b.sequence_number == a.sequence_number + 1]
        if len(pairs) < ENOUGH_PACKETS or sum(packet.marker for packet in packets) < 2:
            return False
        if all(0 < b.timestamp - a.timestamp <= _LONGEST_AUDIO_PACKET_TICKS for a, b in pairs):
            return False
        return all(self.follows(before, packet) for before, packet in pairs)

    def depacketizer(self, warnings: Warnings) -> "FrameDepacketizer":
        return FrameDepacketizer(self, warnings)

    def join_plainly(self, packets: Iterable[Packet], policy: FragmentPolicy) -> bytes:
        pieces: list[bytes] = []
        last: Packet | None = None
        for packet in packets:
            piece = self.piece_in(packet.payload)
            if piece is None or (last is None and not piece.begins):
                return b""
            if last and packet.sequence_number != last.sequence_number + 1 and policy != "join":
                break
            pieces.append(piece.data)
            last = packet
        is_whole = last is not None and last.marker
        return self.join(pieces) if is_whole or policy != "discard" else b""


class FrameDepacketizer(Depacketizer):
    """Gives one labelled unit for each frame of which any packet came, cut at its first hole."""

    def __init__(self, frame_format: FrameFormat, warnings: Warnings) -> None:
        self._format, self._warnings = frame_format, warnings
        #: Of the latest frame, until its marker. It tells that frame's packets from the next's.
        self._timestamp: int | None = None
        self._label = Label()
        self._pieces: list[bytes] | None = None  # None once its unit has ended
        self._size_bytes = 0
        #: Held back until the next packet shows whether whole pictures can have been among them.
        self._lost_packets = 0

    def read(self, packet: Packet) -> list[UnitEvent]:
        piece = self._format.piece_in(packet.payload)
        if piece is None:
            log.debug("packet %d: its payload descriptor is malformed", packet.sequence_number)
            return self.lose(1)
        is_same_frame = self._is_same_frame(piece, packet.timestamp)
        events = self._tell_loss(is_inside_frame=is_same_frame)
        if piece.spatial_layer:
            self._warnings.once("the stream has spatial layers; the lowest, layer 0, is played")
        if not is_same_frame:
            events += self._begin(piece, packet.timestamp)
        elif self._pieces is None:
            return [*events, HeadlessFragment(b"", packet.timestamp)]
        if self._pieces is not None:
            events += self._end_unit(is_cut=False) if piece.spatial_layer else self._add(piece)
        return events

    def read_marker(self) -> list[UnitEvent]:
        self._timestamp = None
        return [*self._end_unit(is_cut=False), Marker()]

    def lose(self, packets: int) -> list[UnitEvent]:
        self._lost_packets += packets
        return self._end_unit(is_cut=True)

    def end(self) -> list[UnitEvent]:
        self._timestamp = None
        return [*self._end_unit(is_cut=True), *self._tell_loss(is_inside_frame=False)]

    def _is_same_frame(self, piece: Piece, timestamp: int) -> bool:
        if piece.begins and self._format.has_start_flag and not piece.spatial_layer:
            return False
        return timestamp == self._timestamp and piece.label.picture_id == self._label.picture_id

    def _tell_loss(self, is_inside_frame: bool) -> list[UnitEvent]:
        packets, self._lost_packets = self._lost_packets, 0
        return [Loss(packets, 0 if is_inside_frame else packets)] if packets else []

    def _begin(self, piece: Piece, timestamp: int) -> list[UnitEvent]:
        events = self._end_unit(is_cut=False)  # with no packet missing, it lacks only its marker
        self._timestamp, self._label = timestamp, piece.label
        self._pieces, self._size_bytes = [], 0
        events.append(UnitBegins(piece.label.to_bytes(), timestamp))
        if not piece.begins or piece.spatial_layer:
            events += self._end_unit(is_cut=True)
        return events

    def _add(self, piece: Piece) -> list[UnitEvent]:
        assert self._pieces is not None
        self._pieces.append(piece.data)
        self._size_bytes += len(piece.data)
        if self._size_bytes > MAX_UNIT_BYTES or len(self._pieces) > MAX_PICTURE_UNITS:
            self._warnings.once("a frame is over the size limit; the rest of it is dropped")
            return self._end_unit(is_cut=True)
        return self._end_unit(is_cut=False) if piece.ends else []

    def _end_unit(self, is_cut: bool) -> list[UnitEvent]:
        pieces, self._pieces = self._pieces, None
        if pieces is None:
            return []
        return [UnitEnds(self._label.to_bytes() + self._format.join(pieces), is_cut)]

"""The part of a codec's record that says how it travels in RTP, and how an SDP describes it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, Protocol

from livedec.errors import Warnings
from livedec.media.forkable import Forkable
from livedec.media.units import UnitEvent

#: Packets that it takes to name a codec from their shapes alone, with no sequence header.
ENOUGH_PACKETS = 12
_MOSTLY = 0.85

#: What a plain receiver does with a unit that lost a fragment: join what is left (as FFmpeg's own
#: RTP reader does), keep the part before the hole, or discard it.
FragmentPolicy = Literal["join", "truncate", "discard"]


class Packet(Protocol):
    """What a payload format may read of an RTP packet."""

    marker: bool
    payload_type: int
    sequence_number: int
    timestamp: int
    payload: bytes


class Depacketizer(Forkable, ABC):
    """Turns one stream's packets, taken in sequence, into events for the assembler."""

    def expects(self, payload: bytes) -> bool:
        """Whether the next payload is surely in this format, so that no other need be tried."""
        return False

    @abstractmethod
    def read(self, packet: Packet) -> list[UnitEvent]:
        """Take the next packet. Its payload is not empty, but may hold anything."""

    @abstractmethod
    def read_marker(self) -> list[UnitEvent]:
        """That packet had its marker bit set. Gives a `Marker` if a picture could end here."""

    @abstractmethod
    def lose(self, packets: int) -> list[UnitEvent]:
        """That many packets will never come."""

    @abstractmethod
    def end(self) -> list[UnitEvent]:
        """Let go of everything: the stream has ended, or starts again with new counters."""


class RtpFormat(ABC):
    """One RTP payload format, in both directions. It holds no state."""

    #: As in an SDP's "a=rtpmap" line.
    encoding_name: str
    other_encoding_names: tuple[str, ...] = ()
    #: From RFC 3551, section 6; None if each session picks its own.
    static_payload_type: int | None = None
    #: The "a=fmtp" lines of a WebRTC offer, each for a payload type of its own.
    offered_fmtps: tuple[str, ...] = ("",)

    # Session descriptions. `fmtp` is an "a=fmtp" line's parameters, by their lower-case names.

    def read_fmtp(self, fmtp: Mapping[str, str]) -> tuple[bytes, ...]:
        """The parameter sets that the line gives."""
        return ()

    def write_fmtp(self, parameter_sets: Sequence[bytes]) -> dict[str, str]:
        return {}

    def is_implied_by(self, fmtp: Mapping[str, str]) -> bool:
        """Whether the line gives this format away, in an SDP that has no "a=rtpmap" for it."""
        return False

    # Recognition

    def could_be(self, payloads: Sequence[bytes]) -> bool:
        """False if the payloads belie a claim, such as an SDP's, that they are in this format."""
        return True

    def bears_out(self, packets: Sequence[Packet]) -> bool:
        """Whether they hold enough video for such a claim, though other payloads are among it."""
        return False

    def recognises(self, packets: Sequence[Packet]) -> bool:
        """Whether these packets, oldest first and none empty, prove it with no other word."""
        return any(self.opens_stream(packet.payload) for packet in packets)

    @abstractmethod
    def opens_stream(self, payload: bytes) -> bool:
        """Whether decoding can start with this payload, which may be empty."""

    def opens_described_stream(self, payload: bytes) -> bool:
        """The same, when an SDP has given the parameter sets."""
        return self.opens_stream(payload)

    # Receiving

    @abstractmethod
    def depacketizer(self, warnings: Warnings) -> Depacketizer: ...

    # For the lab

    @abstractmethod
    def packetize(self, picture: bytes, limit_bytes: int) -> list[bytes]:
        """The payloads for one picture as FFmpeg's encoder gives it, none over the limit."""

    @abstractmethod
    def join_plainly(self, packets: Iterable[Packet], policy: FragmentPolicy) -> bytes:
        """What a plain receiver, which livedec is compared with, makes of a picture's packets.

        They are in order, and their sequence numbers do not wrap.
        """


def mostly(verdicts: Sequence[bool]) -> bool:
    """Whether nearly all are true: a few corrupt packets must not hide a stream."""
    return bool(verdicts) and sum(verdicts) >= _MOSTLY * len(verdicts)


def split_every(data: bytes, size_bytes: int) -> list[bytes]:
    return [data[at : at + size_bytes] for at in range(0, len(data), size_bytes)]

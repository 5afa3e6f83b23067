"""What every recovery scheme is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from livedec.codecs.rtp_format import RtpFormat
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.counters import wrapped_difference
from livedec.media.payload_format import PayloadFormat
from livedec.rtp.packet import TIMESTAMP_BITS, RtpPacket
from livedec.rtp.reorder import ReorderBuffer

#: A lost tail can be resent or rebuilt before any later packet shows the gap.
RECOVERY_LEAD_PACKETS = 16


@dataclass(slots=True)
class ProtectedStream:
    """The stream that is playing. A scheme only reads this."""

    ssrc: int
    payload_type: int
    rtp_format: RtpFormat
    reorder: ReorderBuffer
    latest: RtpPacket  # the last video packet to arrive
    formats: Sequence[PayloadFormat] = ()
    redundancy_type: int | None = None  # the payload type of the RED that it comes in, if any

    def declared(self, payload_type: int) -> PayloadFormat | None:
        return next((each for each in self.formats if each.payload_type == payload_type), None)

    def seconds_from_latest(self, packet: RtpPacket) -> float:
        """By their timestamps, in either direction."""
        ticks = wrapped_difference(self.latest.timestamp, packet.timestamp, TIMESTAMP_BITS)
        return abs(ticks) / CLOCK_RATE


class Scheme(Protocol):
    def recover(self, packet: RtpPacket) -> list[RtpPacket] | None:
        """The stream's packets that this one gives back; None if it is not of this scheme."""

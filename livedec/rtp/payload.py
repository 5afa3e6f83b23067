"""What every payload format offers."""

from typing import Protocol

from livedec.rtp.packet import RtpPacket


class Depacketizer(Protocol):
    def read(self, packet: RtpPacket) -> None:
        """Take the next packet in sequence."""

    def lose(self, packets: int) -> None:
        """That many packets will never come."""

    def end(self, restarted: bool = False) -> None:
        """Let go of everything: the stream has ended, or starts again with new counters."""

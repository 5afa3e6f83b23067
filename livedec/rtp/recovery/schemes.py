"""Sort the packets that come with a playing stream, and get from them all that they can give."""

from livedec.rtp.packet import RtpPacket
from livedec.rtp.recovery.parity import ParityDecoder
from livedec.rtp.recovery.red import Blocks, RedundantCopies, split_blocks
from livedec.rtp.recovery.rist import RistResends
from livedec.rtp.recovery.rtx import Retransmissions
from livedec.rtp.recovery.scheme import ProtectedStream, Scheme
from livedec.rtp.recovery.smpte import SmpteFec
from livedec.rtp.recovery.ulpfec import Ulpfec

_BARE_FIRST_BYTE = b"\x80"  # version 2, with no padding, extension or contributing source


class Recovery:
    """The packets that it gives are marked as recovered. They may no longer be wanted."""

    def __init__(self, stream: ProtectedStream) -> None:
        self.parity = ParityDecoder(stream)
        self.smpte = SmpteFec(self.parity)
        #: Whether the sender has resent a packet in a form that tells it from a late one.
        self.resends_are_marked = False
        self._stream = stream
        self._ulpfec: Scheme = Ulpfec(stream, self.parity)
        self._resend_schemes: tuple[Scheme, ...] = (Retransmissions(stream), RistResends(stream))
        self._copies = RedundantCopies()
        self._has_bare_headers = True

    def keep(self, packet: RtpPacket, datagram: bytes) -> list[RtpPacket]:
        """For each packet of the stream's SSRC, with the datagram that FEC would be made from."""
        if self.parity.packets_to_keep <= 0 or not datagram:
            return []
        self._has_bare_headers = datagram[:1] == _BARE_FIRST_BYTE
        return self.parity.keep(packet.sequence_number, datagram, packet.arrival_s)

    def from_copies(self, blocks: Blocks) -> list[RtpPacket]:
        return self._with_what_follows(self._copies.recover(blocks))

    def from_fec(self, packet: RtpPacket) -> list[RtpPacket] | None:
        """None if the packet is not ULPFEC for this stream."""
        return self._ulpfec.recover(packet)

    def from_resend(self, packet: RtpPacket) -> list[RtpPacket] | None:
        """None if the packet is no retransmission of one of this stream's."""
        for scheme in self._resend_schemes:
            if (originals := scheme.recover(packet)) is not None:
                self.resends_are_marked = True
                return self._with_what_follows(list(filter(None, map(self._unwrapped, originals))))
        return None

    def _unwrapped(self, original: RtpPacket) -> RtpPacket | None:
        if original.payload_type != self._stream.redundancy_type:
            return original
        blocks = split_blocks(original)
        return blocks.primary if blocks else None

    def _with_what_follows(self, recovered: list[RtpPacket]) -> list[RtpPacket]:
        """A recovered packet may be FEC itself, or be all that a group of FEC still lacked."""
        rebuilt: list[RtpPacket] = []
        for packet in recovered:
            # Header extensions need not be resent as they were when the FEC was made.
            if self._has_bare_headers and self._stream.reorder.has_missed(packet, lead_packets=1):
                rebuilt += self.keep(packet, packet.serialize())
            rebuilt += self.from_fec(packet) or []
        return recovered + rebuilt

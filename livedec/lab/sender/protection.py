"""What a sender adds so that a receiver can get lost packets back."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count

from livedec.lab.sender.packetize import SentPacket
from livedec.media.payload_format import RETRANSMISSION, ULPFEC, Feedback, PayloadFormat
from livedec.rtp.packet import SEQUENCE_BITS, RtpPacket
from livedec.rtp.recovery.smpte import COLUMN_PORT_OFFSET, ROW_PORT_OFFSET, build_smpte_fec
from livedec.rtp.recovery.ulpfec import build_ulpfec

RETRANSMISSION_TYPE, _ULPFEC_TYPE = 97, 122
_ULPFEC_SSRC_FLIP = 0x0FEC_0000  # turns the video's SSRC into that of its FEC


@dataclass(frozen=True)
class Protection:
    #: From a receiver's request to the packet's second arrival. With None, nothing is resent.
    rtt_ms: float | None = None
    #: Columns and rows of SMPTE 2022-1, or just the number of packets in a group of ULPFEC.
    fec: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return self.rtt_ms is not None or bool(self.fec)

    def formats(self, payload_type: int, name: str) -> list[PayloadFormat]:
        """What an SDP says of a stream that is protected in this way."""
        if self.rtt_ms is None:
            formats = [PayloadFormat(payload_type, name)]
        else:
            formats = [
                PayloadFormat(payload_type, name, feedback=frozenset({Feedback.NACK})),
                PayloadFormat(RETRANSMISSION_TYPE, RETRANSMISSION, repairs=payload_type),
            ]
        if len(self.fec) == 1:
            formats.append(PayloadFormat(_ULPFEC_TYPE, ULPFEC))
        return formats

    def add_fec(self, packets: Iterable[SentPacket]) -> Iterable[SentPacket]:
        """Each FEC packet follows the last packet that it protects."""
        if not self.fec:
            return packets
        return (_with_ulpfec if len(self.fec) == 1 else _with_smpte_fec)(packets, *self.fec)


def _with_ulpfec(packets: Iterable[SentPacket], group_packets: int) -> Iterator[SentPacket]:
    group: list[bytes] = []
    numbers = count()
    for packet in packets:
        yield packet
        group.append(packet.rtp.serialize())
        if len(group) == group_packets:
            number, ssrc = next(numbers) % 2**SEQUENCE_BITS, packet.rtp.ssrc ^ _ULPFEC_SSRC_FLIP
            payload, group = build_ulpfec(group), []
            rtp = RtpPacket(False, _ULPFEC_TYPE, number, packet.rtp.timestamp, ssrc, payload)
            yield packet._replace(rtp=rtp, is_fec=True)


def _with_smpte_fec(packets: Iterable[SentPacket], columns: int, rows: int) -> Iterator[SentPacket]:
    matrix: list[bytes] = []
    row_numbers, column_numbers = count(), count()
    for packet in packets:
        yield packet
        matrix.append(packet.rtp.serialize())
        if len(matrix) % columns == 0:
            datagram = build_smpte_fec(matrix[-columns:], 1, True, next(row_numbers))
            yield _after(packet, datagram, ROW_PORT_OFFSET)
        if (column := len(matrix) - 1 - columns * (rows - 1)) >= 0:  # this is the last row
            datagram = build_smpte_fec(
                matrix[column::columns], columns, False, next(column_numbers)
            )
            yield _after(packet, datagram, COLUMN_PORT_OFFSET)
        if len(matrix) == columns * rows:
            matrix = []


def _after(packet: SentPacket, fec_datagram: bytes, port_offset: int) -> SentPacket:
    rtp = RtpPacket.parse(fec_datagram)
    assert rtp is not None  # the packets that it protects have no header extension or padding
    return packet._replace(rtp=rtp, is_fec=True, port_offset=port_offset)

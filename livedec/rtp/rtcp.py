"""RTCP (RFC 3550, section 6): reading a sender's packets, and writing a receiver's."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from livedec.media.access_unit import CLOCK_RATE
from livedec.rtp.arrivals import ArrivalLog
from livedec.rtp.packet import VERSION

_HEADER = struct.Struct(">BBH")  # version and count; packet type; length in words, less one
_COUNT_BITS = 0x1F
_REPORT_BLOCK = struct.Struct(">6I")
_CNAME_ITEM = b"\x01\x07livedec\0\0\0"  # type, length, text; then zeros, to end on a word
_MAX_CUMULATIVE_LOST = 0x7F_FFFF
_DELAY_UNITS_PER_S = 65536


class PacketType(IntEnum):
    SENDER_REPORT = 200
    RECEIVER_REPORT = 201
    SOURCE_DESCRIPTION = 202
    GOODBYE = 203
    TRANSPORT_FEEDBACK = 205
    PAYLOAD_FEEDBACK = 206


class SenderReport(NamedTuple):
    #: The middle 32 bits of its NTP time, which a receiver report echoes.
    sent_at: int
    ssrc: int = 0


class Goodbye(NamedTuple):
    """The sender has stopped."""


def split_compound(datagram: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Each packet's type, count and body, up to the first that is malformed."""
    at = 0
    while at + _HEADER.size <= len(datagram):
        first, packet_type, body_words = _HEADER.unpack_from(datagram, at)
        body_at = at + _HEADER.size
        at = body_at + 4 * body_words
        if first >> 6 != VERSION or at > len(datagram):
            return
        yield packet_type, first & _COUNT_BITS, datagram[body_at:at]


def parse_compound(datagram: bytes) -> Iterator[SenderReport | Goodbye]:
    """The packets that a receiver acts on."""
    for packet_type, _, body in split_compound(datagram):
        if packet_type == PacketType.SENDER_REPORT:
            ssrc, ntp_time = body[:4], body[4:12]
            yield SenderReport(int.from_bytes(ntp_time[2:6]), int.from_bytes(ssrc))
        elif packet_type == PacketType.GOODBYE:
            yield Goodbye()


def build_packet(packet_type: int, count: int, own_ssrc: int, body: bytes) -> bytes:
    """`body` follows the SSRC, and is whole words."""
    body = own_ssrc.to_bytes(4) + body
    return _HEADER.pack(VERSION << 6 | count, packet_type, len(body) // 4) + body


class ReceiverReports:
    """Makes one receiver's reports. Each states the share that was lost since the one before."""

    def __init__(self, own_ssrc: int) -> None:
        self.own_ssrc = own_ssrc
        self._sender_report: tuple[SenderReport, float] | None = None  # and when it came
        self._received_before = self._lost_before = 0

    def note_sender_report(self, report: SenderReport, arrival_s: float) -> None:
        self._sender_report = report, arrival_s

    def report(
        self, ssrc: int, arrivals: ArrivalLog, now_s: float, total_lost: int | None = None
    ) -> bytes:
        """A compound packet about one stream. `total_lost` replaces the count of `arrivals`."""
        total_lost = arrivals.lost if total_lost is None else total_lost
        return self._compound([self._report_block(ssrc, arrivals, total_lost, now_s)])

    def empty_report(self) -> bytes:
        """A compound packet for when nothing has arrived."""
        return self._compound([])

    def _compound(self, blocks: list[bytes]) -> bytes:
        ssrc = self.own_ssrc
        report = build_packet(PacketType.RECEIVER_REPORT, len(blocks), ssrc, b"".join(blocks))
        return report + build_packet(PacketType.SOURCE_DESCRIPTION, 1, ssrc, _CNAME_ITEM)

    def _report_block(
        self, ssrc: int, arrivals: ArrivalLog, total_lost: int, now_s: float
    ) -> bytes:
        lost = max(0, total_lost - self._lost_before)
        received = max(0, arrivals.received - self._received_before)
        self._lost_before, self._received_before = total_lost, arrivals.received
        fraction_lost = min(255, 256 * lost // max(1, lost + received))
        sender_report, arrival_s = self._sender_report or (SenderReport(0), now_s)
        fields = (
            ssrc,
            fraction_lost << 24 | min(total_lost, _MAX_CUMULATIVE_LOST),
            arrivals.highest,
            round(arrivals.jitter_s * CLOCK_RATE),
            sender_report.sent_at,
            round(max(0, now_s - arrival_s) * _DELAY_UNITS_PER_S),
        )
        return _REPORT_BLOCK.pack(*(field & 0xFFFF_FFFF for field in fields))

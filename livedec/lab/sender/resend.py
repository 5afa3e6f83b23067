"""Send lost packets again (RFC 4588): when a receiver asks, or when one would have asked."""

import heapq
import struct
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from livedec.lab.sender.network import RECEIVER, SENDER, Network
from livedec.lab.sender.packetize import SentPacket
from livedec.lab.sender.protection import RETRANSMISSION_TYPE
from livedec.media.counters import wrapped_difference
from livedec.rtp.feedback.messages import parse_requests
from livedec.rtp.packet import SEQUENCE_BITS, RtpPacket
from livedec.rtp.recovery.rtx import wrap_retransmission
from livedec.rtp.rtcp import PacketType, build_packet
from livedec.sources.source import Datagram

_KEPT_PACKETS = 8192
_MOST_TRIES = 6
_REPORT_INTERVAL_S = 0.5
_NTP_EPOCH_OFFSET_S = 2_208_988_800  # from 1900 to 1970
_SSRC_FLIP = 0x0272_0000  # turns the video's SSRC into that of its retransmissions


class Resender:
    """Retransmissions cross the same network as the video, and are lost at the same rate."""

    def __init__(self, network: Network, rtt_ms: float) -> None:
        self.round_trip_s = rtt_ms / 1000
        self.resent = self._packets = self._payload_bytes = 0
        self._next_report_s = 0.0
        self._losses = replace(network, burst=1).losses("retransmission")
        self._kept: list[SentPacket | None] = [None] * _KEPT_PACKETS  # a ring, by number

    def keeping(self, packets: Iterable[SentPacket]) -> Iterator[SentPacket]:
        """Pass on the packets that enter the network."""
        for packet in packets:
            self._kept[packet.rtp.sequence_number % _KEPT_PACKETS] = packet
            self._packets += 1
            self._payload_bytes += len(packet.rtp.payload)
            yield packet

    def answer(self, rtcp: bytes, now_s: float) -> Iterator[Datagram]:
        """What arrives in reply to a receiver's NACKs."""
        for sequence_number in parse_requests(rtcp).sequence_numbers:
            original = self._sent(sequence_number)
            if original and original.time <= now_s and (payload := self._resend(original.rtp)):
                yield Datagram(now_s + self.round_trip_s, payload, SENDER, RECEIVER)

    def sender_report(self, latest: Datagram) -> Datagram | None:
        """Sent on the video's own port, it shows a receiver with no SDP where to ask."""
        packet = RtpPacket.parse(latest.payload)
        is_due = latest.arrival >= self._next_report_s
        if packet is None or not is_due or self._video_number(latest) is None:
            return None
        self._next_report_s = latest.arrival + _REPORT_INTERVAL_S
        ntp_time = round((time.time() + _NTP_EPOCH_OFFSET_S) * 2**32) % 2**64
        counts = self._packets % 2**32, self._payload_bytes % 2**32
        body = struct.pack(">QIII", ntp_time, packet.timestamp, *counts)
        return latest._replace(payload=build_packet(PacketType.SENDER_REPORT, 0, packet.ssrc, body))

    def simulate(self, delivered: Iterable[Datagram]) -> Iterator[Datagram]:
        """Add the answers to a receiver that asks as soon as it sees a gap, and after each round
        trip until the packet has come."""
        answers: list[tuple[float, int]] = []  # a heap of arrival times and sequence numbers
        highest: int | None = None
        for datagram in delivered:
            yield from self._due(answers, datagram.arrival)
            yield datagram
            if (number := self._video_number(datagram)) is None:
                continue
            step = 1 if highest is None else wrapped_difference(number, highest, SEQUENCE_BITS)
            for missing in range(number - step + 1, number):
                self._plan_answer(answers, missing % 2**SEQUENCE_BITS, datagram.arrival)
            if step > 0:
                highest = number
        yield from self._due(answers, float("inf"))

    def _plan_answer(self, answers: list[tuple[float, int]], number: int, asked_s: float) -> None:
        for tries in range(1, _MOST_TRIES + 1):
            if not next(self._losses):
                heapq.heappush(answers, (asked_s + tries * self.round_trip_s, number))
                return
            self.resent += 1

    def _due(self, answers: list[tuple[float, int]], now_s: float) -> Iterator[Datagram]:
        while answers and answers[0][0] <= now_s:
            arrival_s, number = heapq.heappop(answers)
            if original := self._sent(number):
                yield Datagram(arrival_s, self._wrap(original.rtp), SENDER, RECEIVER)

    def _video_number(self, datagram: Datagram) -> int | None:
        packet = RtpPacket.parse(datagram.payload)
        original = self._sent(packet.sequence_number) if packet else None
        is_video = packet and original and original.rtp.ssrc == packet.ssrc
        return packet.sequence_number if packet and is_video else None

    def _sent(self, sequence_number: int) -> SentPacket | None:
        kept = self._kept[sequence_number % _KEPT_PACKETS]
        return kept if kept and kept.rtp.sequence_number == sequence_number else None

    def _resend(self, original: RtpPacket) -> bytes | None:
        """None if it is lost again."""
        payload = self._wrap(original)
        return None if next(self._losses) else payload

    def _wrap(self, original: RtpPacket) -> bytes:
        self.resent += 1
        ssrc, number = original.ssrc ^ _SSRC_FLIP, self.resent % 2**SEQUENCE_BITS
        return wrap_retransmission(original, ssrc, RETRANSMISSION_TYPE, number).serialize()

"""Receiver reports (RFC 3550, section 6.4.2), which some servers need to keep a session open."""

import secrets
import struct

from livedec.media.access_unit import CLOCK_RATE
from livedec.rtp.survey import RtpSurvey, Survey
from livedec.sources.source import Datagram

_SENDER_REPORT, _RECEIVER_REPORT, _DESCRIPTION, _BYE = 200, 201, 202, 203
_CNAME = b"\x01\x07livedec\0\0\0"


class Reporter:
    def __init__(self) -> None:
        self.said_goodbye = False  # the sender did
        self._ssrc = secrets.randbits(32)
        self._survey = Survey()
        self._sender_report: tuple[int, float] | None = None  # its middle 32 time bits; arrival
        self._received = self._lost = 0

    def note_rtp(self, datagram: Datagram) -> None:
        self._survey.add(*datagram)

    def note_rtcp(self, data: bytes, arrival: float) -> None:
        at = 0
        while at + 4 <= len(data) and data[at] >> 6 == 2:
            if data[at + 1] == _SENDER_REPORT:
                self._sender_report = int.from_bytes(data[at + 10 : at + 14]), arrival
            self.said_goodbye |= data[at + 1] == _BYE
            at += 4 + 4 * int.from_bytes(data[at + 2 : at + 4])

    def report(self, now: float) -> bytes:
        streams = [s for s in self._survey.streams() if isinstance(s, RtpSurvey) and s.playable]
        latest = max(streams, key=lambda stream: stream.last_index, default=None)
        block = self._block(latest, now) if latest else b""
        report = self._packet(_RECEIVER_REPORT, 1 if block else 0, block)
        return report + self._packet(_DESCRIPTION, 1, _CNAME)

    def _packet(self, kind: int, count: int, body: bytes) -> bytes:
        return struct.pack(">BBHI", 0x80 | count, kind, len(body) // 4 + 1, self._ssrc) + body

    def _block(self, stream: RtpSurvey, now: float) -> bytes:
        lost, received = max(0, stream.lost - self._lost), max(0, stream.packets - self._received)
        self._lost, self._received = stream.lost, stream.packets
        fraction = min(255, 256 * lost // max(1, lost + received))
        sent, arrival = self._sender_report or (0, now)
        fields = (
            stream.ssrc or 0,
            fraction << 24 | min(stream.lost, 0x7F_FFFF),
            stream.highest,
            round(stream.jitter * CLOCK_RATE),
            sent,
            round(max(0, now - arrival) * 65536),
        )
        return struct.pack(">6I", *(field & 0xFFFF_FFFF for field in fields))

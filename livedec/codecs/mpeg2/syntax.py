"""MPEG-2 video directly in RTP (RFC 2250, section 3)."""

from livedec.errors import Warnings
from livedec.media.annexb import START_CODE
from livedec.rtp.annexb import ByteStreamReader
from livedec.rtp.assemble import Assembler
from livedec.rtp.coded import Role
from livedec.rtp.packet import RtpPacket

PAYLOAD_TYPE = 32
PICTURE, SEQUENCE, EXTENSION, GROUP = 0x00, 0xB3, 0xB5, 0xB8
SLICES = range(0x01, 0xB0)


class Mpeg2Syntax:
    def role(self, head: bytes) -> Role:
        if head[0] == PICTURE:
            return Role.FIRST_SLICE
        if head[0] in SLICES:
            return Role.SLICE
        return Role.DELIMITER if head[0] in (SEQUENCE, GROUP) else Role.SUFFIX

    def is_sequence_header(self, unit: bytes) -> bool:
        has_marker_bit = len(unit) > 7 and unit[7] & 0x20 != 0
        return has_marker_bit and unit[0] == SEQUENCE and 1 <= unit[4] & 0x0F <= 8


def video_bytes(payload: bytes) -> bytes:
    """The payload after its video-specific header, and the extension that the T bit announces."""
    return payload[8 if payload[0] & 0x04 else 4 :]


class Mpeg2Depacketizer:
    def __init__(self, assembler: Assembler, warnings: Warnings) -> None:
        self._assembler = assembler
        self._reader = ByteStreamReader(assembler, warnings)
        self._slice_ended = False

    def read(self, packet: RtpPacket) -> None:
        data = video_bytes(packet.payload)
        if data.startswith(START_CODE):
            self._reader.end(cut=False)
        self._reader.timestamp = packet.timestamp
        self._reader.read(data)
        self._slice_ended = len(packet.payload) > 2 and packet.payload[2] & 0x08 != 0
        self._assembler.count_packet(packet.arrival)
        if packet.marker:
            self._reader.end(cut=False)
            self._assembler.marker()

    def lose(self, packets: int) -> None:
        self._reader.end(cut=not self._slice_ended)
        self._assembler.gap(packets, room=packets)

    def end(self, restarted: bool = False) -> None:
        self._reader.end(cut=False)
        self._assembler.flush(restarted)

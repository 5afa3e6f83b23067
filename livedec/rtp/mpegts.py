"""MPEG transport streams (ISO/IEC 13818-1), bare or in RTP (RFC 2250, section 2).

The first video stream to show a sequence header is taken. Its codec is read from that header
rather than from the programme tables, which may be lost, late or absent.
"""

import re
from collections.abc import Callable

from livedec.errors import Warnings
from livedec.media.limits import MAX_MADE_UP_FRAMES
from livedec.rtp.annexb import ByteStreamReader
from livedec.rtp.assemble import Assembler
from livedec.rtp.packet import RtpPacket
from livedec.rtp.syntax import codec_of_byte_stream

PAYLOAD_TYPE = 33
PACKET_SIZE = 188
SYNC = 0x47
_RUN_OF_PACKETS = re.compile(rb"\x47(?:.{187}\x47){4}", re.DOTALL)
_MAX_OPENING_PACKETS = 16  # of a PES packet, searched for a sequence header
_MAX_CANDIDATES = 64
_COUNTER_RANGE = 16
_PACKETS_PER_DATAGRAM = 7
_VIDEO_PES = tuple(b"\0\0\1" + bytes([stream_id]) for stream_id in range(0xE0, 0xF0))
_SILENT_PACKETS = 20_000  # of other streams, before a video stream that stopped is given up


def is_transport_stream(data: bytes) -> bool:
    """Whether a datagram is whole transport packets."""
    count, rest = divmod(len(data), PACKET_SIZE)
    return count > 0 and not rest and data[::PACKET_SIZE].count(SYNC) == count


def has_transport_packets(data: bytes) -> bool:
    """Whether a piece of a file, cut anywhere, holds a run of transport packets."""
    return _RUN_OF_PACKETS.search(data, 0, 5 * PACKET_SIZE) is not None


class TransportDepacketizer:
    def __init__(self, start: Callable[[str], Assembler], warnings: Warnings) -> None:
        """`start` is called with the codec's name when a video stream is found."""
        self._start, self._warnings = start, warnings
        self._video: tuple[Assembler, ByteStreamReader] | None = None
        self._pid = -1
        self._openings: dict[int, list[bytes]] = {}  # by PID
        self._rest = b""
        self._previous = b""  # the video stream's last packet
        self._since_video = 0
        self._datagrams_lost = 0

    def read(self, packet: RtpPacket) -> None:
        self.read_bytes(packet.payload, packet.arrival)

    def read_bytes(self, data: bytes, arrival: float) -> None:
        data, at = self._rest + data, 0
        while at + PACKET_SIZE <= len(data):
            if data[at] != SYNC:
                at = _resynchronise(data, at)
                continue
            self._read_packet(data[at : at + PACKET_SIZE])
            at += PACKET_SIZE
        self._rest = data[at:]
        if self._video is not None:
            self._video[0].count_packet(arrival)

    def lose(self, packets: int) -> None:
        self._rest = b""
        self._datagrams_lost += packets

    def end(self, restarted: bool = False) -> None:
        if self._video is not None:
            assembler, reader = self._video
            reader.end(cut=self._datagrams_lost > 0)
            assembler.gap(self._datagrams_lost, room=0)
            assembler.flush(restarted)
        self._previous, self._datagrams_lost = b"", 0

    def _read_packet(self, packet: bytes) -> None:
        if packet[1] & 0x80 or not packet[3] & 0x10:  # flagged as corrupt, or without payload
            return
        if packet[3] & 0xC0:
            self._warnings.once("the transport stream has scrambled packets, which are skipped")
            return
        pid = (packet[1] & 0x1F) << 8 | packet[2]
        if pid == self._pid:
            self._read_video(packet)
            return
        self._since_video += 1
        if self._video is None or self._since_video > _SILENT_PACKETS:
            self._consider(pid, packet)

    def _read_video(self, packet: bytes) -> None:
        assert self._video is not None
        assembler, reader = self._video
        self._since_video = 0
        if packet == self._previous:  # the standard lets a packet be sent twice
            return
        self._check_continuity(packet, assembler, reader)
        payload = _payload(packet)
        if _starts_video(packet) and len(payload) >= 9:
            reader.timestamp = _presentation_time(payload)
            payload = payload[9 + payload[8] :]
        reader.read(payload)

    def _consider(self, pid: int, packet: bytes) -> None:
        """Take the stream if its PES packet has a sequence header, which may follow long SEI."""
        if _starts_video(packet) and (
            pid in self._openings or len(self._openings) < _MAX_CANDIDATES
        ):
            self._openings[pid] = []
        if (opening := self._openings.get(pid)) is None:
            return
        opening.append(packet)
        if codec := codec_of_byte_stream(b"".join(map(_payload, opening))[9:]):
            self.end()
            assembler = self._start(codec)
            self._video, self._pid = (assembler, ByteStreamReader(assembler, self._warnings)), pid
            self._openings.clear()
            for held in opening:
                self._read_video(held)
        elif len(opening) == _MAX_OPENING_PACKETS:
            del self._openings[pid]

    def _check_continuity(
        self, packet: bytes, assembler: Assembler, reader: ByteStreamReader
    ) -> None:
        previous, self._previous = self._previous, packet
        datagrams, self._datagrams_lost = self._datagrams_lost, 0
        declared_jump = packet[3] & 0x20 and packet[4] and packet[5] & 0x80
        if not previous or declared_jump:
            return
        skipped = (packet[3] - previous[3] - 1) % _COUNTER_RANGE
        # Three datagrams of seven packets can take the counter all the way round.
        if skipped or datagrams > 2:
            reader.end(cut=True)
            reader.timestamp = None
            room = datagrams * _PACKETS_PER_DATAGRAM or MAX_MADE_UP_FRAMES
            assembler.gap(datagrams or skipped, room)
        elif datagrams:
            assembler.count_harmless_loss(datagrams)


def _payload(packet: bytes) -> bytes:
    return packet[5 + packet[4] :] if packet[3] & 0x20 else packet[4:]


def _starts_video(packet: bytes) -> bool:
    return packet[1] & 0x40 != 0 and _payload(packet).startswith(_VIDEO_PES)


def _resynchronise(data: bytes, at: int) -> int:
    """The next sync byte that has another one a packet later."""
    while (at := data.find(SYNC, at + 1)) >= 0:
        if at + PACKET_SIZE >= len(data) or data[at + PACKET_SIZE] == SYNC:
            return at
    return len(data)


def _presentation_time(pes: bytes) -> int | None:
    """The low 32 bits of the PTS, which then wrap like an RTP timestamp."""
    if not pes[7] & 0x80 or len(pes) < 14:
        return None
    middle, low = int.from_bytes(pes[10:12]) >> 1, int.from_bytes(pes[12:14]) >> 1
    return (pes[9] >> 1 & 0x03) << 30 | middle << 15 | low

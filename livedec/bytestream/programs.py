"""The programmes of a transport stream, from its PAT and PMTs (ISO/IEC 13818-1, 2.4.4).

Their names come from DVB's SDT (EN 300 468, 5.2.3). A table counts as new when its contents
differ, whatever its version number says: a sender that restarts begins again at version zero.
"""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from livedec.codecs.record import Codec
from livedec.codecs.registry import BYTE_STREAM_CODECS
from livedec.media import transport_stream as ts
from livedec.media.forkable import Forkable

PAT_PID, _SDT_PID = 0x00, 0x11
_PAT, _PMT, _SDT, _STUFFING = 0x00, 0x02, 0x42, 0xFF  # table_id
_SERVICE_DESCRIPTOR = 0x48
_PREFIX_BYTES, _HEADER_BYTES, _CRC_BYTES = 3, 8, 4  # of a section
_MAX_PROGRAMS = 256
_MAX_LISTED = 16  # in a message
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

_CODECS_BY_STREAM_TYPE = {
    stream_type: codec
    for codec in BYTE_STREAM_CODECS
    if codec.byte_stream
    for stream_type in codec.byte_stream.transport_stream_types
}


class VideoStream(NamedTuple):
    pid: int
    title: str
    codec: Codec | None  # None if it cannot be played


@dataclass(frozen=True)
class Program:
    number: int
    map_pid: int
    videos: tuple[VideoStream, ...] | None = None  # None until its PMT has come
    name: str = ""

    def __str__(self) -> str:
        """Such as "2 (News, MPEG-2)"."""
        contents = "no video" if self.videos == () else self.videos and self.videos[0].title
        details = ", ".join(str(detail) for detail in (self.name, contents) if detail)
        return f"{self.number} ({details})" if details else str(self.number)

    def video_on(self, pid: int | None) -> VideoStream | None:
        return next((video for video in self.videos or () if video.pid == pid), None)


def listed(programs: Iterable[Program]) -> str:
    return ", ".join([*map(str, programs)][:_MAX_LISTED])


class ProgramTables(Forkable):
    def __init__(self) -> None:
        #: By number.
        self.programs: dict[int, Program] = {}
        #: Those that `read` wants the packets of.
        self.pids = frozenset({PAT_PID, _SDT_PID})
        self._names: dict[int, str] = {}  # by programme number
        self._pat_sections: dict[int, bytes] = {}  # their bodies, by section_number
        self._unfinished: dict[int, bytes] = {}  # the start of a section, by PID
        self._last_sections: dict[int, bytes] = {}  # by PID, so that repeats cost little

    def scan(self, data: bytes) -> None:
        """Read the tables in a piece of a stream. A packet that is cut off is left out."""
        at = 0
        while (end := at + ts.PACKET_BYTES) <= len(data):
            if data[at] != ts.SYNC_BYTE:
                at = ts.next_packet_start(data, at)
                continue
            packet, at = data[at:end], end
            if ts.pid_of(packet) in self.pids and ts.has_sound_payload(packet):
                self.read(packet)

    def read(self, packet: bytes) -> bool:
        """Take a packet of one of `pids`. True if it brought a section that is no repeat."""
        pid, has_news = ts.pid_of(packet), False
        for section in self._sections(pid, packet):
            if section != self._last_sections.get(pid) and _is_valid(section):
                self._last_sections[pid], has_news = section, True
                self._read_section(pid, section)
        return has_news

    def _sections(self, pid: int, packet: bytes) -> list[bytes]:
        payload, start = ts.payload_of(packet), self._unfinished.pop(pid, b"")
        sections: list[bytes] = []
        if ts.starts_payload_unit(packet) and payload:
            first_at = 1 + payload[0]  # pointer_field
            if start:
                sections, _ = _split_sections(start + payload[1:first_at])
            data = payload[first_at:]
        else:
            data = start + payload if start else b""
        whole, rest = _split_sections(data)
        if rest:
            self._unfinished[pid] = rest
        return sections + whole

    def _read_section(self, pid: int, section: bytes) -> None:
        table_id, body = section[0], section[_HEADER_BYTES:-_CRC_BYTES]
        if (pid, table_id) == (PAT_PID, _PAT):
            self._read_pat(body, section_number=section[6], last_section_number=section[7])
        elif (pid, table_id) == (_SDT_PID, _SDT):
            self._read_sdt(body)
        elif table_id == _PMT:
            program = self.programs.get(int.from_bytes(section[3:5]))
            if program and program.map_pid == pid:
                self.programs[program.number] = replace(program, videos=tuple(_videos_in(body)))

    def _read_pat(self, body: bytes, section_number: int, last_section_number: int) -> None:
        sections = self._pat_sections | {section_number: body}
        self._pat_sections = {n: sections[n] for n in sorted(sections) if n <= last_section_number}
        entries = b"".join(self._pat_sections.values())[: 4 * _MAX_PROGRAMS]
        before, self.programs = self.programs, {}
        for at in range(0, len(entries) - 3, 4):
            number, map_pid = int.from_bytes(entries[at : at + 2]), _bits(entries, at + 2, 13)
            if number in before and before[number].map_pid == map_pid:
                self.programs[number] = before[number]
            elif number:  # zero points to the network's table
                self.programs[number] = Program(number, map_pid, name=self._names.get(number, ""))
        self.pids = frozenset({PAT_PID, _SDT_PID, *(p.map_pid for p in self.programs.values())})
        self._last_sections = {PAT_PID: self._last_sections[PAT_PID]}

    def _read_sdt(self, body: bytes) -> None:
        at = 3  # after original_network_id and a reserved byte
        while at + 5 <= len(body):
            number, end = int.from_bytes(body[at : at + 2]), at + 5 + _bits(body, at + 3, 12)
            name, at = _service_name(body[at + 5 : end]), end
            if number in self._names or len(self._names) < _MAX_PROGRAMS:
                self._names[number] = name
            if number in self.programs:
                self.programs[number] = replace(self.programs[number], name=name)


def _bits(data: bytes, at: int, count: int) -> int:
    """The low bits of two bytes."""
    return int.from_bytes(data[at : at + 2]) & (1 << count) - 1


def _split_sections(data: bytes) -> tuple[list[bytes], bytes]:
    """The whole sections, and the start of one more."""
    sections: list[bytes] = []
    while data and data[0] != _STUFFING:
        size_bytes = _PREFIX_BYTES + _bits(data, 1, 12)
        if len(data) < size_bytes:
            return sections, data
        sections.append(data[:size_bytes])
        data = data[size_bytes:]
    return sections, b""


def _is_valid(section: bytes) -> bool:
    """Whether it is sound and applies now. MPEG's CRC is zlib's, with the bits in reverse."""
    if len(section) < _HEADER_BYTES + _CRC_BYTES:
        return False
    current_next_indicator = section[5] & 1 != 0
    return current_next_indicator and zlib.crc32(section.translate(_REVERSED_BITS)) == 0xFFFFFFFF


def _videos_in(pmt: bytes) -> Iterator[VideoStream]:
    at = 4 + _bits(pmt, 2, 12)  # after PCR_PID and the programme's descriptors
    while at + 5 <= len(pmt):
        stream_type, pid = pmt[at], _bits(pmt, at + 1, 13)
        if codec := _CODECS_BY_STREAM_TYPE.get(stream_type):
            yield VideoStream(pid, codec.title, codec)
        elif title := ts.OTHER_VIDEO_TYPES.get(stream_type):
            yield VideoStream(pid, title, None)
        at += 5 + _bits(pmt, at + 3, 12)


def _service_name(descriptors: bytes) -> str:
    while len(descriptors) >= 2:
        tag, end = descriptors[0], 2 + descriptors[1]
        body, descriptors = descriptors[2:end], descriptors[end:]
        if tag == _SERVICE_DESCRIPTOR and len(body) > 2:
            name = body[3 + body[1] :]  # after service_type, the provider's name and a length
            is_utf8 = name.startswith(b"\x15")
            text = name.decode("utf-8" if is_utf8 else "latin-1", "replace")
            return "".join(filter(str.isprintable, text)).strip()
    return ""

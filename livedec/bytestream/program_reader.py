"""Find the units of the video in an MPEG program stream, which may be cut anywhere.

The first video stream is taken. Its codec is read from its sequence header, because cameras'
stream maps are often absent or wrong. Tolerated: packets of unstated length, and missing bytes.
"""

from enum import Enum, auto

from livedec.bytestream.elementary_reader import ElementaryReader
from livedec.errors import Warnings, log
from livedec.media import program_stream as ps
from livedec.media.forkable import Forkable
from livedec.media.limits import MAX_MADE_UP_FRAMES
from livedec.media.units import Loss, UnitEvent

_LONGEST_HEADER_BYTES = 9 + 255  # of a PES packet
_SPLIT_START_CODES = (b"\0\0\1", b"\0\0", b"\0")  # what a piece can end with of one


class _Place(Enum):
    BETWEEN_PACKETS = auto()
    IN_VIDEO = auto()
    IN_OTHER_PACKET = auto()


class ProgramReader(Forkable):
    def __init__(self, warnings: Warnings, losses_are_known: bool) -> None:
        #: The PTS of the latest video packet that had one.
        self.timestamp: int | None = None
        #: Whether every picture so far began a packet, so that the end of one can end a picture.
        self.aligns_pictures = True
        self._video = ElementaryReader(warnings, losses_are_known)
        self._stream_id: int | None = None
        self._unread = b""  # a header or a start code that is not yet whole
        self._place = _Place.BETWEEN_PACKETS
        self._remaining_bytes: int | None = None  # of the packet; None if that is not known
        self._bytes_since_header = 0
        self._picture_must_start = False

    @property
    def is_between_packets(self) -> bool:
        return self._place is _Place.BETWEEN_PACKETS and not self._unread

    @property
    def is_inside_packet(self) -> bool:
        """Whether the next bytes can be anything, as they continue a packet."""
        is_inside = self._place is not _Place.BETWEEN_PACKETS or bool(self._unread)
        return is_inside and self._bytes_since_header < ps.MAX_PACKET_BYTES

    def read(self, data: bytes) -> list[UnitEvent]:
        events: list[UnitEvent] = []
        self._bytes_since_header += len(data)
        data, at = self._unread + data, 0
        while at < len(data):
            before = at, self._place
            if self._place is _Place.IN_VIDEO:
                at = self._read_video(data, at, events)
            elif self._place is _Place.IN_OTHER_PACKET:
                at = self._skip(data, at)
            else:
                at = self._read_header(data, at)
            if (at, self._place) == before:
                break
        self._unread = data[at:]
        return events

    def lose(self, timestamp: int | None = None) -> list[UnitEvent]:
        """Bytes are missing. What follows is taken as video, up to the next packet's header."""
        events = self._video.end(is_cut=self._place is _Place.IN_VIDEO)
        self._video.set_timestamp(timestamp)
        self._place, self._remaining_bytes, self._unread = _Place.IN_VIDEO, None, b""
        self._bytes_since_header, self._picture_must_start = 0, False
        return events

    def end(self) -> list[UnitEvent]:
        is_in_video = self._place is _Place.IN_VIDEO
        events = self._video.read(self._unread) if is_in_video else []
        events += self._video.end(is_cut=is_in_video and self._remaining_bytes is not None)
        self._place, self._unread = _Place.BETWEEN_PACKETS, b""
        return events

    def expect_picture(self) -> None:
        """The sender says that a picture has ended. The next video packet will show if it had."""
        self._picture_must_start = True

    def _read_header(self, data: bytes, at: int) -> int:
        found = ps.SYSTEM_START_CODE.search(data, at)
        if found is None:
            return max(at, len(data) - _split_start_code_bytes(data))
        at, stream_id = found.start(), data[found.end() - 1]
        self._bytes_since_header = 0
        if stream_id in (ps.PACK, ps.END_CODE):
            return found.end()  # nothing in a pack header is needed, or looks like a start code
        header = data[at : at + _LONGEST_HEADER_BYTES]
        if len(header) < ps.PACKET_PREFIX_BYTES:
            return at
        length = ps.packet_length(header)
        if stream_id not in ps.VIDEO_STREAM_IDS or self._stream_id not in (None, stream_id):
            self._place, self._remaining_bytes = _Place.IN_OTHER_PACKET, length
            return at + ps.PACKET_PREFIX_BYTES
        if (fields := ps.read_video_header(header)) is None:
            return at
        header_bytes, timestamp = fields
        if timestamp is not None:
            self.timestamp = timestamp
            self._video.set_timestamp(timestamp)
        payload_bytes = max(0, ps.PACKET_PREFIX_BYTES + length - header_bytes)
        self._stream_id, self._place = stream_id, _Place.IN_VIDEO
        self._remaining_bytes = payload_bytes if length else None
        return at + header_bytes

    def _skip(self, data: bytes, at: int) -> int:
        remaining_bytes = self._remaining_bytes or 0
        skipped_bytes = min(remaining_bytes, len(data) - at)
        self._remaining_bytes = remaining_bytes - skipped_bytes
        if not self._remaining_bytes:
            self._place = _Place.BETWEEN_PACKETS
        return at + skipped_bytes

    def _read_video(self, data: bytes, at: int, events: list[UnitEvent]) -> int:
        remaining_bytes = self._remaining_bytes
        is_all_here = remaining_bytes is not None and at + remaining_bytes <= len(data)
        end = at + (remaining_bytes or 0) if is_all_here else len(data)
        next_header = ps.SYSTEM_START_CODE.search(data, at, end)
        if next_header:
            end = next_header.start()
        elif not is_all_here:
            end = max(at, end - _split_start_code_bytes(data))
        if self._picture_must_start and end > at:
            self._picture_must_start = False
            self.aligns_pictures &= data.startswith((b"\0\0\1", b"\0\0\0\1"), at)
        events += self._video.read(data[at:end])
        if remaining_bytes is not None:
            self._remaining_bytes = remaining_bytes - (end - at)
        if next_header and remaining_bytes is not None:
            log.debug("a video packet lacks %s bytes of its stated length", self._remaining_bytes)
            events += [*self._video.end(is_cut=True), Loss(1, MAX_MADE_UP_FRAMES)]
        if next_header or is_all_here:
            self._place = _Place.BETWEEN_PACKETS
        return end


def _split_start_code_bytes(data: bytes) -> int:
    return next((len(start) for start in _SPLIT_START_CODES if data.endswith(start)), 0)

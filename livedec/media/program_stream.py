"""The framing of an MPEG program stream (ISO/IEC 13818-1, 2.5.3), and of MPEG-1's system stream.

It is a run of packs. A pack is a header and then packets, each with a start code and a length.
"""

import re

from livedec.media.transport_stream import PES_FIXED_HEADER_BYTES, presentation_timestamp, read_time

#: Stands where a codec's name would, for video that is wrapped in a program stream.
PROGRAM_STREAM = "mpegps"
# The byte after a start code (table 2-22)
END_CODE, PACK, STREAM_MAP = 0xB9, 0xBA, 0xBC
VIDEO_STREAM_IDS = range(0xE0, 0xF0)
#: No codec's bitstream has these, so they can be searched for even inside video.
SYSTEM_START_CODE = re.compile(rb"\x00\x00\x01[\xb9-\xff]")
START_BYTES = 4  # a start code and its value
PACKET_PREFIX_BYTES = 6  # those, and PES_packet_length
MAX_PACKET_BYTES = PACKET_PREFIX_BYTES + 0xFFFF

# Either standard's pack header, with its stuffing, and the start code of the first packet.
_PACK = re.compile(
    rb"\x00\x00\x01\xba(?:[\x40-\x7f].{9,16}?|[\x21-\x2f].{7})\x00\x00\x01[\xbb-\xff]", re.DOTALL
)
# MPEG-1: stuffing, the size of a buffer, and then a PTS, a PTS and a DTS, or neither.
_MPEG1_HEADER = re.compile(
    rb"\xff{0,16}(?:[\x40-\x7f].)?(?:([\x20-\x2f].{4})|([\x30-\x3f].{4}).{5}|\x0f)", re.DOTALL
)
_LONGEST_MPEG1_HEADER_BYTES = PACKET_PREFIX_BYTES + 28


def starts_with_pack(data: bytes) -> bool:
    return _PACK.match(data) is not None


def has_pack(data: bytes) -> bool:
    return _PACK.search(data) is not None


def packet_length(packet: bytes) -> int:
    """Of what follows the prefix. Zero leaves a video packet open until the next start code."""
    return int.from_bytes(packet[START_BYTES:PACKET_PREFIX_BYTES])


def read_video_header(packet: bytes) -> tuple[int, int | None] | None:
    """Where a video packet's payload starts, and its PTS; None if more bytes are needed."""
    if len(packet) <= PACKET_PREFIX_BYTES:
        return None
    if packet[PACKET_PREFIX_BYTES] >> 6 == 0b10:
        if len(packet) < PES_FIXED_HEADER_BYTES:
            return None
        size_bytes = PES_FIXED_HEADER_BYTES + packet[PES_FIXED_HEADER_BYTES - 1]
        if len(packet) < size_bytes:
            return None
        return size_bytes, presentation_timestamp(packet[:size_bytes])
    if header := _MPEG1_HEADER.match(packet, PACKET_PREFIX_BYTES):
        time = header[1] or header[2]
        return header.end(), read_time(time) if time else None
    return None if len(packet) < _LONGEST_MPEG1_HEADER_BYTES else (PACKET_PREFIX_BYTES, None)

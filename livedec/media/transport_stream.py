"""The packets of an MPEG transport stream, and the PES headers in them (ISO/IEC 13818-1, 2.4.3).

A packet is 188 bytes, and is passed around as such. Its header is:

    byte 0   sync_byte
    byte 1   transport_error_indicator, payload_unit_start_indicator, priority, 5 bits of PID
    byte 2   8 bits of PID
    byte 3   transport_scrambling_control (2), adaptation_field_control (2), continuity_counter (4)
"""

import re

#: Stands where a codec's name would, for video that is wrapped in a transport stream.
TRANSPORT_STREAM = "mpegts"
PACKET_BYTES = 188
PACKETS_PER_DATAGRAM = 7  # as many as fit in an Ethernet frame
SYNC_BYTE = 0x47
NULL_PID = 0x1FFF  # padding, whose counter means nothing
COUNTER_RANGE = 16
PES_FIXED_HEADER_BYTES = 9  # up to and including PES_header_data_length
#: Video that cannot be played, by its `stream_type`, so that a message can name it.
OTHER_VIDEO_TYPES = {
    0x10: "MPEG-4 Part 2",
    0x1F: "an SVC layer",
    0x20: "an MVC view",
    0x21: "JPEG 2000",
    0x32: "JPEG XS",
    0x33: "VVC",
    0x42: "AVS",
    0xD1: "Dirac",
    0xD2: "AVS2",
    0xD4: "AVS3",
    0xEA: "VC-1",
}

_TRANSPORT_ERROR, _PAYLOAD_UNIT_START = 0x80, 0x40  # in byte 1
_SCRAMBLING, _HAS_ADAPTATION_FIELD, HAS_PAYLOAD = 0xC0, 0x20, 0x10  # in byte 3
_DISCONTINUITY = 0x80  # in the adaptation field's flags
_HAS_PCR, _PCR_BYTES = 0x10, 6
_HAS_PTS, _HAS_DTS = 0x80, 0x40  # in byte 7 of a PES header
_TIME_BYTES = 5
_VIDEO_PES_STARTS = tuple(b"\0\0\1" + bytes([stream_id]) for stream_id in range(0xE0, 0xF0))
_FIVE_SYNC_BYTES = re.compile(rb"\x47(?:.{187}\x47){4}", re.DOTALL)


def is_whole_packets(data: bytes) -> bool:
    count, rest = divmod(len(data), PACKET_BYTES)
    return count > 0 and not rest and data[::PACKET_BYTES].count(SYNC_BYTE) == count


def is_transport_stream(data: bytes) -> bool:
    """Whether this is whole packets, or a piece, cut anywhere, that opens with a run of them."""
    return is_whole_packets(data) or _FIVE_SYNC_BYTES.search(data, 0, 5 * PACKET_BYTES) is not None


def is_aligned(data: bytes) -> bool:
    """Whether it starts with a packet, and holds nothing else. The last may be cut short."""
    sync_bytes = data[::PACKET_BYTES]
    return sync_bytes.count(SYNC_BYTE) == len(sync_bytes)


def from_first_packet(data: bytes) -> bytes:
    """A piece that was cut anywhere, without the end of a packet that it starts with."""
    starts = range(min(len(data), PACKET_BYTES))
    return next(
        (data[at:] for at in starts if data[at] == SYNC_BYTE and is_aligned(data[at:])), b""
    )


def has_unit_start(data: bytes) -> bool:
    """Whether a table or a PES packet starts in any of these packets."""
    return is_aligned(data) and any(byte & _PAYLOAD_UNIT_START for byte in data[1::PACKET_BYTES])


def next_packet_start(data: bytes, after: int) -> int:
    """The next sync byte that has another one a packet later, or else the end of the data."""
    at = after
    while (at := data.find(SYNC_BYTE, at + 1)) >= 0:
        if at + PACKET_BYTES >= len(data) or data[at + PACKET_BYTES] == SYNC_BYTE:
            return at
    return len(data)


def pid_of(packet: bytes) -> int:
    return (packet[1] & 0x1F) << 8 | packet[2]


def has_payload(packet: bytes) -> bool:
    """Only such packets move the continuity counter."""
    return packet[3] & HAS_PAYLOAD != 0


def has_sound_payload(packet: bytes) -> bool:
    """Whether it has a payload, and no demodulator has flagged it as corrupt."""
    return packet[3] & HAS_PAYLOAD != 0 and not packet[1] & _TRANSPORT_ERROR


def is_scrambled(packet: bytes) -> bool:
    return packet[3] & _SCRAMBLING != 0


def continuity_counter(packet: bytes) -> int:
    return packet[3] % COUNTER_RANGE


def packets_skipped(earlier: bytes, later: bytes) -> int:
    """How many packets of a PID are missing between two, modulo the counter's range."""
    return (later[3] - earlier[3] - 1) % COUNTER_RANGE


def repeats(earlier: bytes, later: bytes) -> bool:
    """The standard lets a packet be sent twice, with only its clock reference changed."""
    return earlier[3] == later[3] and payload_of(earlier) == payload_of(later)


def is_stuffed(packet: bytes) -> bool:
    """Whether its adaptation field pads it out, as that of a PES packet's last does."""
    if not packet[3] & _HAS_ADAPTATION_FIELD:
        return False
    length, flags = packet[4], packet[5]
    return length == 0 or flags == 0 or length > 1 + (_PCR_BYTES if flags & _HAS_PCR else 0)


def starts_payload_unit(packet: bytes) -> bool:
    return packet[1] & _PAYLOAD_UNIT_START != 0


def declares_discontinuity(packet: bytes) -> bool:
    """Whether the sender says that the counter jumps here."""
    has_flags = packet[3] & _HAS_ADAPTATION_FIELD != 0 and packet[4] > 0
    return has_flags and packet[5] & _DISCONTINUITY != 0


def payload_of(packet: bytes) -> bytes:
    if packet[3] & _HAS_ADAPTATION_FIELD:
        adaptation_field_length = packet[4]
        return packet[5 + adaptation_field_length :]
    return packet[4:]


def starts_video_pes(packet: bytes) -> bool:
    return packet[1] & _PAYLOAD_UNIT_START != 0 and payload_of(packet).startswith(_VIDEO_PES_STARTS)


def pes_payload(pes: bytes) -> bytes:
    header_data_length = pes[8]
    return pes[PES_FIXED_HEADER_BYTES + header_data_length :]


def presentation_timestamp(pes: bytes) -> int | None:
    time = pes[PES_FIXED_HEADER_BYTES:][:_TIME_BYTES]
    return read_time(time) if len(time) == _TIME_BYTES and pes[7] & _HAS_PTS else None


def decoding_timestamp(pes: bytes) -> int | None:
    """The DTS, which is left out where it equals the PTS."""
    time = pes[PES_FIXED_HEADER_BYTES + _TIME_BYTES :][:_TIME_BYTES]
    has_dts = len(time) == _TIME_BYTES and pes[7] & _HAS_DTS
    return read_time(time) if has_dts else presentation_timestamp(pes)


def read_time(time: bytes) -> int:
    """The low 32 of a PTS's or a DTS's 33 bits, which then wrap like an RTP timestamp."""
    # It is in three parts, each followed by a marker bit.
    high = time[0] >> 1 & 0x03
    middle, low = int.from_bytes(time[1:3]) >> 1, int.from_bytes(time[3:5]) >> 1
    return high << 30 | middle << 15 | low

"""SMPTE 2022-1, also called Pro-MPEG FEC: parity over the rows and columns of a matrix of packets.

    0  1  2  3   row 0        Packets fill the matrix row by row. A row's FEC follows the row, on
    4  5  6  7   row 1        the media port plus 4. The columns' FEC is spread over the next
    8  9 10 11   row 2        matrix, on the media port plus 2. It mends a burst as long as a row.

The FEC packet's own RTP header holds the parity of the flags and the marker (RFC 2733), so it is
read from the datagram: as RTP it may not be well-formed.
"""

import struct
from collections.abc import Sequence

from livedec.rtp.packet import HEADER, SEQUENCE_BITS, VERSION, RtpPacket
from livedec.rtp.recovery.parity import (
    FIELDS,
    MAX_KEPT_PACKETS,
    ParityDecoder,
    ParityGroup,
    parity_block,
)

COLUMN_PORT_OFFSET, ROW_PORT_OFFSET = 2, 4
# First sequence number; length; payload type; mask; timestamp; flags; step; count; unused.
_HEADER = struct.Struct(">HHB3sIBBBx")
_EXTENDED = _MARKER = 0x80  # beside a payload type
_PAYLOAD_TYPE, _RECOVERY_FLAGS = 0x7F, 0x3F
_IS_ROW = 0x40  # the only flag that may be set
_NO_MASK = bytes(3)
_MASK_AT = HEADER.size + 5
_FEC_PAYLOAD_TYPE = 96
_LARGEST_MATRIX_PACKETS, _MOST_ROWS = 100, 20


def parse_smpte_fec(datagram: bytes, awaits_columns: bool = False) -> ParityGroup | None:
    """With `awaits_columns`, a row's reach allows for columns of any length."""
    start = HEADER.size + _HEADER.size
    if datagram[_MASK_AT : _MASK_AT + 3] != _NO_MASK or len(datagram) <= start:
        return None
    fields = _HEADER.unpack_from(datagram, HEADER.size)
    first_number, length, payload_type, _, timestamp, flags, step, count = fields
    span_packets = step * count
    if datagram[0] >> 6 != VERSION or not payload_type & _EXTENDED or flags & ~_IS_ROW:
        return None
    if not 0 < span_packets <= MAX_KEPT_PACKETS // 2 or (flags & _IS_ROW and step != 1):
        return None
    if not flags & _IS_ROW:
        reach_packets = 2 * span_packets + step
    elif awaits_columns:
        reach_packets = 2 * _LARGEST_MATRIX_PACKETS + count
    else:
        reach_packets = count
    second = datagram[1] & _MARKER | payload_type & _PAYLOAD_TYPE
    return ParityGroup(
        [(first_number + offset) % 2**SEQUENCE_BITS for offset in range(0, span_packets, step)],
        FIELDS.pack(datagram[0], second, timestamp, length) + datagram[start:],
        reach_packets,
    )


def build_smpte_fec(datagrams: Sequence[bytes], step: int, is_row: bool, own_number: int) -> bytes:
    """The datagram that protects a row, or a column of packets that are `step` apart."""
    block = parity_block(datagrams)
    first, second, timestamp, length = FIELDS.unpack_from(block)
    rtp_header = HEADER.pack(
        VERSION << 6 | first & _RECOVERY_FLAGS,
        second & _MARKER | _FEC_PAYLOAD_TYPE,
        own_number % 2**SEQUENCE_BITS,
        int.from_bytes(datagrams[-1][4:8]),
        0,  # the SSRC
    )
    first_number, flags = int.from_bytes(datagrams[0][2:4]), _IS_ROW if is_row else 0
    header = _HEADER.pack(
        first_number, length, second | _EXTENDED, _NO_MASK, timestamp, flags, step, len(datagrams)
    )
    return rtp_header + header + block[FIELDS.size :]


class SmpteFec:
    """Like a `Scheme`, but it is given the datagram."""

    def __init__(self, parity: ParityDecoder) -> None:
        self._parity = parity
        self._fec_packets = 0

    def recover(self, datagram: bytes, arrival_s: float) -> list[RtpPacket] | None:
        # The first column comes only after a whole matrix of rows.
        group = parse_smpte_fec(datagram, awaits_columns=self._fec_packets <= _MOST_ROWS)
        if group is None or not self._parity.is_near(group):
            return None
        self._fec_packets += 1
        return self._parity.add(group, arrival_s)

"""Tell a sender when each of its packets arrived, from which it works out how fast it may send.

The format is that of draft-holmer-rmcat-transport-wide-cc-extensions-01, which every browser
takes. The numbers span all streams of a connection, so this is the transport's job.
"""

import secrets
import struct

from livedec.sources.signatures import RTP_HEADER_BYTES

MAX_UNREPORTED = 4096  # packets; a number further ahead than this starts afresh
_MAX_PER_REPORT = 400  # which keeps a report within one datagram
_TICKS_PER_S = 4000  # the unit of the deltas
_TICKS_PER_REFERENCE = 256  # the reference time counts in 64 ms
_NOT_RECEIVED, _SMALL_DELTA, _LARGE_DELTA = 0, 1, 2
_SYMBOLS_PER_CHUNK = 7
_TWO_BIT_VECTOR = 0xC000
_RECEIVER_REPORT, _TRANSPORT_FEEDBACK, _FORMAT = 201, 205, 15
_ONE_BYTE_PROFILE, _TWO_BYTE_PROFILE = 0xBEDE, 0x100


class ArrivalReporter:
    def __init__(self, extension_id: int) -> None:
        self._extension_id = extension_id
        self._own_ssrc = secrets.randbits(32)
        self._media_ssrc = bytes(4)
        self._next_number: int | None = None  # the first that has not been reported
        self._arrival_ticks: dict[int, int] = {}  # by distance from that number
        self._reports_sent = 0

    def note(self, rtp: bytes, arrival_s: float) -> None:
        value = header_extension(rtp, self._extension_id)
        if len(value) < 2:
            return
        number = int.from_bytes(value[:2])
        if self._next_number is None:
            self._next_number = number
        distance = (number - self._next_number) & 0xFFFF
        if distance > 0x10000 - MAX_UNREPORTED:
            return  # it has been reported as lost
        if distance >= MAX_UNREPORTED:
            self._next_number, self._arrival_ticks, distance = number, {}, 0
        self._arrival_ticks.setdefault(distance, round(arrival_s * _TICKS_PER_S))
        self._media_ssrc = rtp[8:12]

    def reports(self) -> list[bytes]:
        """RTCP datagrams about everything since the last call."""
        if self._next_number is None or not self._arrival_ticks:
            return []
        ticks = [self._arrival_ticks.get(n) for n in range(max(self._arrival_ticks) + 1)]
        first, self._arrival_ticks = self._next_number, {}
        self._next_number = (first + len(ticks)) & 0xFFFF
        parts = {
            at: ticks[at : at + _MAX_PER_REPORT] for at in range(0, len(ticks), _MAX_PER_REPORT)
        }
        return [
            self._report((first + at) & 0xFFFF, part) for at, part in parts.items() if any(part)
        ]

    def _report(self, first_number: int, arrival_ticks: list[int | None]) -> bytes:
        reference = next(filter(None, arrival_ticks)) // _TICKS_PER_REFERENCE
        symbols, deltas = _symbols_and_deltas(arrival_ticks, reference * _TICKS_PER_REFERENCE)
        time_and_count = (reference & 0xFFFFFF) << 8 | self._reports_sent & 0xFF
        self._reports_sent += 1
        body = self._own_ssrc.to_bytes(4) + self._media_ssrc
        body += struct.pack(">HHI", first_number, len(symbols), time_and_count)
        body += _status_chunks(symbols) + deltas
        body += bytes(-len(body) % 4)
        # Every compound packet opens with a report (RFC 3550, section 6.1), if only an empty one.
        opening = struct.pack(">BBHI", 0x80, _RECEIVER_REPORT, 1, self._own_ssrc)
        header = struct.pack(">BBH", 0x80 | _FORMAT, _TRANSPORT_FEEDBACK, len(body) // 4)
        return opening + header + body


def header_extension(rtp: bytes, wanted_id: int) -> bytes:
    """The value of one extension (RFC 8285); empty if the packet does not have it."""
    if len(rtp) < RTP_HEADER_BYTES:
        return b""
    start = RTP_HEADER_BYTES + 4 * (rtp[0] & 0x0F)
    if not rtp[0] & 0x10 or len(rtp) < start + 4:
        return b""
    profile, words = struct.unpack_from(">HH", rtp, start)
    is_one_byte = profile == _ONE_BYTE_PROFILE
    if not is_one_byte and profile >> 4 != _TWO_BYTE_PROFILE:
        return b""
    elements, at = rtp[start + 4 : start + 4 + 4 * words], 0
    while at + 1 < len(elements):
        if elements[at] == 0:  # padding
            at += 1
            continue
        if is_one_byte:
            element_id, size, at = elements[at] >> 4, (elements[at] & 0x0F) + 1, at + 1
        else:
            element_id, size, at = elements[at], elements[at + 1], at + 2
        if element_id == wanted_id:
            return elements[at : at + size]
        at += size
    return b""


def _symbols_and_deltas(
    arrival_ticks: list[int | None], previous_ticks: int
) -> tuple[list[int], bytes]:
    symbols, deltas = [], b""
    for ticks in arrival_ticks:
        if ticks is None:
            symbols.append(_NOT_RECEIVED)
            continue
        delta = max(-0x8000, min(0x7FFF, ticks - previous_ticks))
        previous_ticks += delta
        is_small = 0 <= delta <= 0xFF
        symbols.append(_SMALL_DELTA if is_small else _LARGE_DELTA)
        deltas += struct.pack(">B" if is_small else ">h", delta)
    return symbols, deltas


def _status_chunks(symbols: list[int]) -> bytes:
    chunks = b""
    for start in range(0, len(symbols), _SYMBOLS_PER_CHUNK):
        chunk = _TWO_BIT_VECTOR
        for place, symbol in enumerate(symbols[start : start + _SYMBOLS_PER_CHUNK]):
            chunk |= symbol << 2 * (_SYMBOLS_PER_CHUNK - 1 - place)
        chunks += chunk.to_bytes(2)
    return chunks

"""Packets in a TCP stream that has no text between them: RFC 4571, and TURN over TCP.

A capture may begin anywhere in such a stream, and neither framing has a mark to look for. A place
counts as a frame's start when the lengths lead from it through several frames, and those show a
sign that chance would not give: the same SSRC twice, STUN's cookie, or transport packets.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from livedec.sources.capture import turn
from livedec.sources.signatures import is_rtcp, is_rtp, is_transport_stream

_FRAMES_TO_BE_SURE = 4
_LOOKAHEAD_BYTES = 8  # of a frame, which are enough to judge its header
_DTLS_FIRST_BYTES = range(20, 64)  # RFC 7983


class Frame(NamedTuple):
    """Offsets in the buffer."""

    payload_start: int
    payload_end: int
    end: int


class Framing(NamedTuple):
    #: Where a search tries to start. For speed, it passes over frames of more than 9 kB.
    likely_start: re.Pattern[bytes]
    #: The frame whose header is at this offset; None if no such header can be there.
    frame_at: Callable[[bytearray, int], Frame | None]


def _length_prefixed(buffer: bytearray, at: int) -> Frame | None:
    size, first = int.from_bytes(buffer[at : at + 2]), buffer[at + 2]
    is_stun_or_dtls = first < 4 or first in _DTLS_FIRST_BYTES  # ICE and WebRTC share the stream
    if size == 0 or first >> 6 == 2 or first == 0x47 or is_stun_or_dtls:
        return Frame(at + 2, at + 2 + size, at + 2 + size)
    return None


def _turn_message(buffer: bytearray, at: int) -> Frame | None:
    size = int.from_bytes(buffer[at + 2 : at + 4])
    if buffer[at] in turn.CHANNEL_FIRST_BYTES:
        start = at + turn.CHANNEL_HEADER_BYTES
        return Frame(start, start + size, start + turn.padded(size))
    if buffer[at + 4 : at + 8] == turn.STUN_COOKIE:
        end = at + turn.STUN_HEADER_BYTES + size
        return Frame(at, end, end)
    return None


RFC_4571 = Framing(re.compile(rb"[\0-\x23].[\x80-\xbf\x47]", re.DOTALL), _length_prefixed)
TURN = Framing(
    re.compile(rb"[\x40-\x7f].[\0-\x23].[\x80-\xbf\x47]|[\0\1]...\x21\x12\xa4\x42", re.DOTALL),
    _turn_message,
)


class FrameReader:
    """Takes one direction of a connection in pieces of any size, and gives the packets."""

    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._buffer = bytearray()
        self._in_step = False  # whether the buffer is known to begin with a frame

    def read(self, data: bytes) -> Iterator[bytes]:
        self._buffer += data
        return self._packets(is_ending=False)

    def end(self) -> Iterator[bytes]:
        """The bytes stop here, or some are missing. Gives what a false start was holding up."""
        yield from self._packets(is_ending=True)
        self._buffer.clear()
        self._in_step = False

    def _packets(self, is_ending: bool) -> Iterator[bytes]:
        buffer = self._buffer
        while len(buffer) >= _LOOKAHEAD_BYTES and (self._in_step or self._find_start(is_ending)):
            frame = self._framing.frame_at(buffer, 0)
            if frame is None:
                self._in_step = False
                continue
            if frame.end > len(buffer):
                return
            payload = bytes(buffer[frame.payload_start : frame.payload_end])
            del buffer[: frame.end]
            if packet := turn.indicated_data(payload) if turn.is_stun(payload) else payload:
                yield packet

    def _find_start(self, is_ending: bool) -> bool:
        buffer, at = self._buffer, 0
        while (is_start := self._is_start(at, is_ending)) is False:
            match = self._framing.likely_start.search(buffer, at + 1)
            if match is None:
                del buffer[:-_LOOKAHEAD_BYTES]
                return False
            at = match.start()
        del buffer[:at]
        self._in_step = bool(is_start)
        return self._in_step

    def _is_start(self, at: int, is_ending: bool) -> bool | None:
        """None if more bytes must come before that can be told."""
        buffer = self._buffer
        frames: list[Frame] = []
        while len(frames) < _FRAMES_TO_BE_SURE and at + _LOOKAHEAD_BYTES <= len(buffer):
            if (frame := self._framing.frame_at(buffer, at)) is None:
                return False
            frames.append(frame)
            at = frame.end
        if not is_ending and (len(frames) < _FRAMES_TO_BE_SURE or at > len(buffer)):
            return None
        return _are_media([bytes(buffer[f.payload_start : f.payload_end]) for f in frames])


def _are_media(payloads: list[bytes]) -> bool:
    """Whether these are real packets, the first included.

    A false start whose length happens to end on a true one is followed by real packets too.
    """
    if len(payloads) < 2:
        return False
    first, *later = payloads
    if turn.is_stun(first) or is_rtcp(first):
        return True
    if is_transport_stream(first):
        return any(map(is_transport_stream, later))
    ssrc = first[8:12]
    return is_rtp(first) and any(is_rtp(other) and other[8:12] == ssrc for other in later)

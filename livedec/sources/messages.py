"""RTSP and SIP messages, and the binary data between them (RFC 2326, section 10.12).

Tolerated: a line feed or a carriage return alone as a line's end, blank lines between messages,
bytes that are not UTF-8, and a stream that is joined in the middle or has a hole.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from livedec.sources.limits import MAX_MESSAGE_BYTES

_PROTOCOL = rb"(?:RTSP/[12]|SIP/2)\.0"
_START_LINE = _PROTOCOL + rb" {1,4}\d{3}|[A-Z_]{3,16} \S{1,2048} " + _PROTOCOL
#: "$", a channel, a length, and the first byte of RTP, RTCP or a transport stream.
_PACKET_START = rb"\$[\0-\xff]{3}[\x80-\xbf\x47]"
_PACKET_START_BYTES = 5
_PACKETS_TO_BE_SURE = 3  # in a row. Two would be found in each megabyte of noise.
_MESSAGE = re.compile(_START_LINE)
_START = re.compile(_PACKET_START + b"|" + _START_LINE)
_PARTIAL_LINE = re.compile(rb"[A-Z][ -~]{0,2100}\Z")
_BLANK_LINE = re.compile(rb"\r?\n\r?\n|\r\r(?!\n)")
_LINE_END = re.compile(r"\r*\n|\r")
_FOLD = re.compile(r"(?:\r*\n|\r)[ \t]+")  # RFC 2068, section 4.2: the header goes on
_DOLLAR = ord("$")


class Message(NamedTuple):
    start_line: str
    headers: list[tuple[str, str]]  # names in lower case
    body: bytes

    def header(self, name: str) -> str:
        """The first value of a header that should come once; empty if there is none."""
        return next(iter(self.values(name)), "")

    def values(self, name: str) -> list[str]:
        return [value for key, value in self.headers if key == name]

    @property
    def status(self) -> int | None:
        """A response's status code; None for a request."""
        match = re.match(r"\w+/\d\.\d +(\d{3})", self.start_line)
        return int(match[1]) if match else None


class Interleaved(NamedTuple):
    channel: int
    payload: bytes


class MessageReader:
    """Takes one direction of a connection in pieces of any size."""

    def __init__(self, from_the_start: bool = False) -> None:
        self._buffer = bytearray()
        self._in_step = from_the_start  # whether the buffer is known to begin with an item
        self._is_ending = False

    def end(self) -> Iterator[Message | Interleaved]:
        """The bytes stop here, or some are missing. Gives what a false start was holding up."""
        self._is_ending = True
        yield from self.read(b"")
        self._buffer.clear()
        self._in_step = self._is_ending = False

    def read(self, data: bytes) -> Iterator[Message | Interleaved]:
        buffer = self._buffer
        buffer += data
        while buffer and (self._in_step or self._find_start()):
            if buffer[0] == _DOLLAR:
                end = 4 + int.from_bytes(buffer[2:4])
                if len(buffer) < end:
                    return
                yield Interleaved(buffer[1], bytes(buffer[4:end]))
                del buffer[:end]
            elif _MESSAGE.match(buffer):
                message, end = self._message()
                if not end:
                    return
                del buffer[:end]
                if message:
                    yield message
            elif buffer[0] in b"\r\n":
                del buffer[:1]
            elif _PARTIAL_LINE.match(buffer):
                return
            else:
                self._in_step = False

    def _message(self) -> tuple[Message | None, int]:
        """The message at the front and the bytes that it takes; 0 if more must come first."""
        buffer = self._buffer
        blank = _BLANK_LINE.search(buffer, 0, MAX_MESSAGE_BYTES)
        if not blank:
            return None, MAX_MESSAGE_BYTES if len(buffer) >= MAX_MESSAGE_BYTES else 0
        # A realm in Latin-1 must go back to the server, and into the digest, byte for byte.
        text = buffer[: blank.start()].decode(errors="surrogateescape")
        start_line, *lines = _LINE_END.split(_FOLD.sub(" ", text))
        fields = [line.partition(":") for line in lines]
        head = Message(start_line, [(k.strip().lower(), v.strip()) for k, _, v in fields], b"")
        length = head.header("content-length") or head.header("l")  # SIP's short form
        size = int(length) if re.fullmatch(r"[0-9]{1,9}", length) else 0
        if size > MAX_MESSAGE_BYTES:
            return None, blank.end()
        end = blank.end() + size
        if len(buffer) < end:
            return None, 0
        return head._replace(body=bytes(buffer[blank.end() : end])), end

    def _find_start(self) -> bool:
        """Drop bytes up to a message, or up to a packet that further items follow."""
        buffer = self._buffer
        while match := _START.search(buffer):
            del buffer[: match.start()]
            is_start = self._begins_with_items()
            if is_start is None:
                return False
            if is_start:
                self._in_step = True
                return True
            del buffer[:1]
        del buffer[:-256]  # the start of a line may be at the end
        return False

    def _begins_with_items(self) -> bool | None:
        """None if more bytes must come before that can be told."""
        buffer, at = self._buffer, 0
        for packets in range(_PACKETS_TO_BE_SURE):
            if len(buffer) < at + _PACKET_START_BYTES:
                return (packets > 1 and at <= len(buffer)) if self._is_ending else None
            if not _START.match(buffer, at):
                is_cut_line = not self._is_ending and _PARTIAL_LINE.match(buffer, at)
                return None if is_cut_line else False
            if buffer[at] != _DOLLAR:
                return True
            at += 4 + int.from_bytes(buffer[at + 2 : at + 4])
        return True

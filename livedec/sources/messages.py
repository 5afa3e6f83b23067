"""RTSP and SIP messages, and the binary data between them (RFC 2326, section 10.12).

Tolerated: bare line feeds, and a stream that is joined in the middle or has a hole.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from livedec.sources.limits import MAX_MESSAGE_BYTES

_PROTOCOL = rb"(?:RTSP/[12]|SIP/2)\.0"
_START_LINE = _PROTOCOL + rb" \d{3}|[A-Z_]{3,16} \S{1,2048} " + _PROTOCOL
_MESSAGE = re.compile(_START_LINE)
_START = re.compile(rb"\$[\0-\x0f][\0-\xff]{2}[\x80-\xbf]|" + _START_LINE)
_PARTIAL_LINE = re.compile(rb"[A-Z][ -~]{0,2100}\Z")
_BLANK_LINE = re.compile(rb"\r?\n\r?\n")
_DOLLAR = ord("$")


class Message(NamedTuple):
    start_line: str
    headers: list[tuple[str, str]]  # names in lower case
    body: bytes

    def header(self, name: str) -> str:
        return next((value for key, value in self.headers if key == name), "")

    @property
    def status(self) -> int | None:
        """A response's status code; None for a request."""
        match = re.match(r"\w+/\d\.\d (\d{3})", self.start_line)
        return int(match[1]) if match else None


class Interleaved(NamedTuple):
    channel: int
    payload: bytes


class MessageReader:
    """Takes one direction of a connection in pieces of any size."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._in_step = False

    def end(self) -> Iterator[Message | Interleaved]:
        """The bytes stop here, or some are missing. Gives what a false start was holding up."""
        while not self._in_step and _START.match(self._buffer):
            del self._buffer[:1]
            yield from self.read(b"")
        self._buffer.clear()
        self._in_step = False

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
        start_line, *lines = re.split(r"\r?\n", buffer[: blank.start()].decode(errors="replace"))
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
        """Drop bytes up to a message, or up to an RTP packet that another item follows."""
        buffer = self._buffer
        while match := _START.search(buffer):
            del buffer[: match.start()]
            end = 4 + int.from_bytes(buffer[2:4])
            if buffer[0] == _DOLLAR and len(buffer) < end + 5:
                return False
            if buffer[0] != _DOLLAR or _START.match(buffer, end):
                self._in_step = True
                return True
            del buffer[:1]
        del buffer[:-256]  # the start of a line may be at the end
        return False

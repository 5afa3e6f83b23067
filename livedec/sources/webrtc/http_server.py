"""Just enough of an HTTP/1.1 server for signalling: one request a connection, within limits."""

import asyncio
import http.client
import io
import re
from collections.abc import Awaitable, Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from email.message import Message
from http import HTTPStatus

from livedec.sources.limits import MAX_MESSAGE_BYTES
from livedec.sources.source import Address

MAX_HEAD_BYTES = 16 << 10
MAX_BODY_BYTES = MAX_MESSAGE_BYTES
MAX_CONNECTIONS = 64  # at once; the oldest gives way, so that idle ones cannot shut a publisher out
REQUEST_TIMEOUT_S = 10.0  # for the whole of a request to arrive
_LINGER_S = 1.0
_REQUEST_LINE = re.compile(rb"([A-Z]{1,16}) (/[!-~]*) HTTP/1\.[01]")


@dataclass(frozen=True)
class Request:
    method: str
    path: str  # without the query
    headers: Message = field(repr=False)
    body: bytes = field(repr=False)
    client_host: str


@dataclass(frozen=True)
class Reply:
    status: HTTPStatus
    body: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)

    def serialize(self) -> bytes:
        body = self.body.encode()
        headers = {
            "Content-Type": "text/plain; charset=utf-8",
            "Content-Length": str(len(body)),
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
            "Connection": "close",
            **self.headers,
        }
        lines = [f"HTTP/1.1 {self.status.value} {self.status.phrase}"]
        lines += [f"{name}: {value}" for name, value in headers.items()]
        return "\r\n".join([*lines, "", ""]).encode() + body


class RefusalError(Exception):
    def __init__(self, status: HTTPStatus, reason: str, headers: Mapping[str, str] = {}) -> None:
        super().__init__(reason)
        self.reply = Reply(status, f"{reason}\n", headers)


class HttpServer:
    def __init__(self, answer: Callable[[Request], Awaitable[Reply]]) -> None:
        self._answer = answer
        self._connections: list[asyncio.StreamWriter] = []  # oldest first
        self._server: asyncio.Server | None = None

    async def listen(self, address: Address) -> int:
        """Returns the port."""
        self._server = await asyncio.start_server(self._serve, *address, limit=MAX_HEAD_BYTES)
        port: int = self._server.sockets[0].getsockname()[1]
        return port

    def close(self) -> None:
        if self._server is not None:
            self._server.close()
        for writer in self._connections:
            writer.close()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._connections) >= MAX_CONNECTIONS:
            self._connections.pop(0).transport.abort()
        self._connections.append(writer)
        try:
            with closing(writer), suppress(OSError, EOFError):
                writer.write((await self._reply_to(reader, writer)).serialize())
                await _linger(reader, writer)
        finally:
            with suppress(ValueError):
                self._connections.remove(writer)

    async def _reply_to(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> Reply:
        try:
            async with asyncio.timeout(REQUEST_TIMEOUT_S):
                request = await _read_request(reader, writer)
        except TimeoutError:
            return Reply(HTTPStatus.REQUEST_TIMEOUT)
        except RefusalError as refusal:
            return refusal.reply
        return await self._answer(request)


async def _read_request(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> Request:
    try:
        first_line, _, fields = (await reader.readuntil(b"\r\n\r\n")).partition(b"\r\n")
        headers = http.client.parse_headers(io.BytesIO(fields))
    except (asyncio.LimitOverrunError, http.client.HTTPException):
        raise RefusalError(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, "too many headers") from None
    start = _REQUEST_LINE.fullmatch(first_line)
    length = headers.get("content-length", "0").strip()
    if start is None or not re.fullmatch(r"[0-9]{1,18}", length):
        raise RefusalError(HTTPStatus.BAD_REQUEST, "this is not an HTTP/1.1 request")
    if "transfer-encoding" in headers:
        raise RefusalError(HTTPStatus.LENGTH_REQUIRED, "a request needs a Content-Length")
    if int(length) > MAX_BODY_BYTES:
        reason = f"a request may hold {MAX_BODY_BYTES} bytes"
        raise RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, reason)
    if headers.get("expect", "").lower() == "100-continue":  # libcurl, and so OBS, may wait for it
        writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
    body = await reader.readexactly(int(length))
    path = start[2].decode().partition("?")[0]
    return Request(start[1].decode(), path, headers, body, writer.get_extra_info("peername")[0])


async def _linger(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Closing with a request half read would reset the connection, and lose the reply."""
    writer.write_eof()
    with suppress(TimeoutError):
        async with asyncio.timeout(_LINGER_S):
            while await reader.read(MAX_HEAD_BYTES):
                pass

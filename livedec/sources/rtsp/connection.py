"""The control connection: requests, responses and interleaved packets."""

import re
import select
import socket
from collections import deque

from livedec.errors import LivedecError
from livedec.media.limits import MAX_TRACKED_PACKETS
from livedec.sources.live import steady_time
from livedec.sources.messages import Interleaved, Message, MessageReader
from livedec.sources.rtsp.auth import Authenticator
from livedec.sources.source import Address
from livedec.sources.urls import RtspUrl

RESPONSE_SECONDS = 10.0
UNAUTHORIZED = 401
_READ_BYTES = 1 << 18
_MAX_RESPONSES = 16  # received and not yet looked at


class RtspError(LivedecError):
    """The message never quotes the server, which could echo a password."""


class Connection:
    def __init__(self, url: RtspUrl) -> None:
        self._socket = socket.create_connection(url.address, RESPONSE_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.local: Address = self._socket.getsockname()[:2]
        self.peer: Address = self._socket.getpeername()[:2]
        self.session_id = ""
        self.packets: deque[tuple[float, Interleaved]] = deque()
        self.responses: deque[Message] = deque(maxlen=_MAX_RESPONSES)
        self._auth = None if url.user is None else Authenticator(url.user, url.password)
        self._reader = MessageReader()
        self._sequence = 0

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()

    def request(self, method: str, url: str, *headers: str) -> Message:
        """Send a request, again with credentials if it is challenged, and wait for the response."""
        for _ in range(2):
            self.send(method, url, *headers)
            response = self._await_response(method)
            if not self.take_challenge(response):
                break
        return response

    def take_challenge(self, response: Message) -> bool:
        """Whether this asks for credentials that later requests can now give."""
        if response.status != UNAUTHORIZED or self._auth is None:
            return False
        return self._auth.accept([v for k, v in response.headers if k == "www-authenticate"])

    def send(self, method: str, url: str, *headers: str) -> None:
        self._sequence += 1
        lines = [f"{method} {url} RTSP/1.0", f"CSeq: {self._sequence}", "User-Agent: livedec"]
        if self._auth and (authorization := self._auth.authorization(method, url)):
            lines.append(f"Authorization: {authorization}")
        if self.session_id:
            lines.append(f"Session: {self.session_id}")
        self._send_lines([*lines, *headers])

    def send_interleaved(self, channel: int, payload: bytes) -> None:
        self._socket.sendall(b"$" + bytes([channel]) + len(payload).to_bytes(2) + payload)

    def read(self) -> None:
        """Add what has come to `packets` and `responses`. Call it when the socket is readable."""
        data, arrival = self._socket.recv(_READ_BYTES), steady_time()
        if not data:
            raise RtspError("the server closed the connection")
        for item in self._reader.read(data):
            if isinstance(item, Interleaved):
                self.packets.append((arrival, item))
            elif item.status is not None:
                self.responses.append(item)
            else:
                is_ping = item.start_line.startswith(("OPTIONS", "GET_PARAMETER", "SET_PARAMETER"))
                status = "200 OK" if is_ping else "501 Not Implemented"
                self._send_lines([f"RTSP/1.0 {status}", f"CSeq: {item.header('cseq')}"])

    def _send_lines(self, lines: list[str]) -> None:
        text = "".join(re.sub(r"[\r\n]", "", line) + "\r\n" for line in lines)
        self._socket.sendall(f"{text}\r\n".encode(errors="replace"))

    def _await_response(self, method: str) -> Message:
        give_up = steady_time() + RESPONSE_SECONDS
        while not self.responses:
            left = give_up - steady_time()
            if left <= 0 or not select.select([self], [], [], left)[0]:
                raise RtspError(f"no RTSP answer to {method} in {RESPONSE_SECONDS:g} s")
            self.read()
            while len(self.packets) > MAX_TRACKED_PACKETS:
                self.packets.popleft()
        return self.responses.popleft()

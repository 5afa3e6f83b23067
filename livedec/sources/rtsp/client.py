"""Requests to one RTSP server, and their answers.

A session does not depend on a connection (RFC 2326, section 1.1), and some servers hang up after
every answer. So a connection is opened whenever a request needs one.
"""

import re
import ssl
import threading
from collections import deque
from concurrent.futures import Future
from contextlib import suppress

from livedec.errors import LivedecError, log
from livedec.media.limits import MAX_TRACKED_PACKETS
from livedec.sources.live import steady_time
from livedec.sources.messages import Interleaved, Message
from livedec.sources.polling import wait_readable
from livedec.sources.rtsp.auth import Authenticator
from livedec.sources.rtsp.connection import Connection
from livedec.sources.rtsp.errors import HungUpError, RtspError
from livedec.sources.urls import RtspUrl

RESPONSE_SECONDS = 10.0  # for a server's first answer
SLOW_RESPONSE_SECONDS = 30.0  # for later ones: a relay may have to start its camera first
UNAUTHORIZED = 401
_CONNECT_TIMEOUT_S, _PARTING_TIMEOUT_S = 10.0, 0.5
_MAX_CHALLENGES = 4  # for one request
_MAX_MESSAGES = 16  # received and not yet looked at
_UNDERSTOOD = ("OPTIONS", "GET_PARAMETER", "SET_PARAMETER", "REDIRECT", "ANNOUNCE", "PLAY_NOTIFY")


class Client:
    def __init__(self, url: RtspUrl, tls: ssl.SSLContext | None) -> None:
        """Connects."""
        self.url = url
        self.session_id = ""
        #: What `read` has found: interleaved packets with their arrival times, the answers, and
        #: the server's own requests, which have been answered.
        self.packets: deque[tuple[float, Interleaved]] = deque()
        self.responses: deque[Message] = deque(maxlen=_MAX_MESSAGES)
        self.requests: deque[Message] = deque(maxlen=_MAX_MESSAGES)
        self._tls = tls
        self._auth = _authenticator(url)
        self._sequence = 0
        self._has_answered = False
        self._opening: Future[Connection] | None = None
        self.connection = self._connect()

    def close(self) -> None:
        self.connection.close()
        if self._opening is not None:
            self._opening.add_done_callback(_close_unwanted)

    def request(self, method: str, url: str, *headers: str) -> Message:
        """Send a request, again with credentials if it is challenged, and wait for the answer."""
        for _ in range(_MAX_CHALLENGES + 1):
            response = self._exchange(method, url, headers)
            log.debug("RTSP %s: %s", method, response.status)
            if not self.take_challenge(response):
                break
        return response

    def take_challenge(self, response: Message) -> bool:
        """Whether this asks for credentials that later requests can now give."""
        if self._auth is None:
            return False
        if response.status == UNAUTHORIZED:
            return self._auth.accept(response.values("www-authenticate"))
        self._auth.note_success(", ".join(response.values("authentication-info")))
        return False

    def send(self, method: str, url: str, *headers: str) -> int:
        """Send a request without waiting. Returns its CSeq."""
        self._sequence += 1
        lines = [f"{method} {url} RTSP/1.0", f"CSeq: {self._sequence}", "User-Agent: livedec"]
        if self._auth and (authorization := self._auth.authorization(method, url)):
            lines.append(f"Authorization: {authorization}")
        if self.session_id:
            lines.append(f"Session: {self.session_id}")
        self._send_lines([*lines, *headers])
        return self._sequence

    def send_last(self, method: str, url: str) -> None:
        """Send a request whose answer is not waited for, even if the server has hung up."""
        with suppress(OSError, LivedecError):
            if not self.connection.is_open:
                self.connection = self._connect(_PARTING_TIMEOUT_S)
            self.send(method, url)

    def move_to(self, url: RtspUrl) -> None:
        """Send later requests to this URL's server, with its credentials."""
        if (url.address, url.uses_tls) != (self.url.address, self.url.uses_tls):
            self.connection.close()
            self._auth = _authenticator(url)
        self.url = url

    def read(self) -> None:
        """Sort what has come into `packets`, `responses` and `requests`."""
        items, arrival_s = self.connection.read(), steady_time()
        for item in items:
            if isinstance(item, Interleaved):
                self.packets.append((arrival_s, item))
            elif item.status is None:
                self._answer(item)
            elif item.status >= 200:  # a lower one only says that the answer will follow
                self.responses.append(item)

    def reopen_in_background(self) -> bool:
        """Whether a connection is open now. If not, call again; packets must not wait for it."""
        if self.connection.is_open:
            return True
        if self._opening is None:
            self._opening = Future()
            threading.Thread(target=self._open_into, args=[self._opening], daemon=True).start()
        elif self._opening.done():
            opening, self._opening = self._opening, None
            self.connection = opening.result()
        return self.connection.is_open

    def _connect(self, timeout_s: float = _CONNECT_TIMEOUT_S) -> Connection:
        assert self._tls is not None or not self.url.uses_tls
        try:
            return Connection(self.url.address, self._tls if self.url.uses_tls else None, timeout_s)
        except UnicodeError:
            raise RtspError("that is not a host name") from None

    def _open_into(self, opening: "Future[Connection]") -> None:
        try:
            opening.set_result(self._connect())
        except (OSError, LivedecError) as error:
            opening.set_exception(error)

    def _exchange(self, method: str, url: str, headers: tuple[str, ...]) -> Message:
        """A hang-up after the last answer may show only now; then a new connection is tried."""
        self.read()
        self.responses.clear()
        if self.connection.is_open:
            try:
                return self._await_response(method, self.send(method, url, *headers))
            except HungUpError:
                log.debug("RTSP %s: the server hung up; asking on a new connection", method)
        self.connection = self._connect()
        return self._await_response(method, self.send(method, url, *headers))

    def _await_response(self, method: str, sequence: int) -> Message:
        patience_s = SLOW_RESPONSE_SECONDS if self._has_answered else RESPONSE_SECONDS
        give_up_s = steady_time() + patience_s
        while not self.responses:
            if not self.connection.is_open:
                raise HungUpError
            if (left_s := give_up_s - steady_time()) <= 0:
                raise RtspError(f"no RTSP answer to {method} in {patience_s:g} s")
            wait_readable([self.connection], left_s)
            self.read()
            while len(self.packets) > MAX_TRACKED_PACKETS:
                self.packets.popleft()
        self._has_answered = True
        # Some cameras give no CSeq or a wrong one, so it only settles which of several is meant.
        matching = (each for each in self.responses if each.header("cseq") == str(sequence))
        response = next(matching, self.responses[0])
        self.responses.clear()
        return response

    def _answer(self, request: Message) -> None:
        status = "200 OK" if request.start_line.startswith(_UNDERSTOOD) else "501 Not Implemented"
        self._send_lines([f"RTSP/1.0 {status}", f"CSeq: {request.header('cseq')}"])
        self.requests.append(request)

    def _send_lines(self, lines: list[str]) -> None:
        text = "".join(re.sub(r"[\r\n]", "", line) + "\r\n" for line in lines)
        self.connection.write(f"{text}\r\n".encode(errors="surrogateescape"))


def _authenticator(url: RtspUrl) -> Authenticator | None:
    return None if url.user is None else Authenticator(url.user, url.password)


def _close_unwanted(opening: "Future[Connection]") -> None:
    if opening.exception() is None:
        opening.result().close()

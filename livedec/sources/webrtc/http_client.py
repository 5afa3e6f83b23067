"""The HTTP requests of a WHEP session. No message holds a token or a URL that the server gave."""

import asyncio
import http.client
import ssl
import threading
from base64 import b64encode
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import closing
from email.message import Message
from typing import NamedTuple
from urllib.parse import quote, unquote, urljoin, urlsplit

from livedec.errors import LivedecError
from livedec.sources.limits import MAX_MESSAGE_BYTES
from livedec.sources.options import SourceOptions
from livedec.sources.rtsp.tls import explain_distrust, make_context
from livedec.sources.webrtc.addresses import Origin

REQUEST_TIMEOUT_S = 15.0
MAX_REDIRECTS = 5
_REDIRECTS = (301, 302, 307, 308)


class Response(NamedTuple):
    status: int
    headers: Message
    body: bytes
    url: str  # that gave it, after any redirects
    had_credentials: bool  # the request did

    @property
    def location(self) -> str | None:
        try:
            return urljoin(self.url, self.headers["location"]) if self.headers["location"] else None
        except ValueError:
            return None


class HttpClient:
    """The credentials go to the origin of the user's URL, and to no other."""

    def __init__(self, url: str, options: SourceOptions) -> None:
        origin = Origin.of(url)
        if origin is None:
            raise LivedecError("a WHEP address is written like https://HOST:PORT/PATH")
        self.origin = origin
        self._tls = make_context(options.verify)
        parts = urlsplit(url)
        self.authorization: str | None = None
        if options.token:
            self.authorization = f"Bearer {options.token}"
        elif parts.username is not None:
            credentials = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
            self.authorization = f"Basic {b64encode(credentials.encode()).decode()}"

    async def request(
        self, method: str, url: str, body: str = "", headers: Mapping[str, str] | None = None
    ) -> Response:
        """Follows redirects, with the same method and body."""
        for _ in range(MAX_REDIRECTS + 1):
            response = await self._on_thread(method, url, body.encode(), dict(headers or {}))
            if response.status not in _REDIRECTS or response.location is None:
                return response
            url = response.location
        raise LivedecError(f"the server redirects more than {MAX_REDIRECTS} times")

    async def _on_thread(
        self, method: str, url: str, body: bytes, headers: dict[str, str]
    ) -> Response:
        """On a daemon thread, since the program's exit would wait for one of an executor's."""
        result: Future[Response] = Future()

        def exchange() -> None:
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(self._exchange(method, url, body, headers))
                except Exception as error:
                    result.set_exception(_explained(error))

        threading.Thread(target=exchange, name="livedec http", daemon=True).start()
        try:
            return await asyncio.wait_for(asyncio.wrap_future(result), REQUEST_TIMEOUT_S)
        except TimeoutError as error:
            raise _explained(error) from None

    def _exchange(self, method: str, url: str, body: bytes, headers: dict[str, str]) -> Response:
        origin = Origin.of(url)
        if origin is None:
            raise LivedecError("the server points to something other than an HTTP address")
        if self.origin.scheme == "https" and origin.scheme != "https":
            raise LivedecError("the server points from https to http, which is not encrypted")
        is_upgrade = self.origin.port == 80 and origin == ("https", self.origin.host, 443)
        if self.authorization and (origin == self.origin or is_upgrade):
            headers["Authorization"] = self.authorization
        parts = urlsplit(url)
        target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        with closing(self._connection_to(origin)) as connection:
            escaped = quote(target, safe="%/?&=:@!$'()*+,;[]")
            connection.request(method, escaped, body or None, {"User-Agent": "livedec", **headers})
            response = connection.getresponse()
            content = response.read(MAX_MESSAGE_BYTES + 1)
        if len(content) > MAX_MESSAGE_BYTES:
            raise LivedecError("the server's answer is too long for an SDP")
        return Response(response.status, response.headers, content, url, "Authorization" in headers)

    def _connection_to(self, origin: Origin) -> http.client.HTTPConnection:
        if origin.scheme == "https":
            return http.client.HTTPSConnection(
                origin.host, origin.port, timeout=REQUEST_TIMEOUT_S, context=self._tls
            )
        return http.client.HTTPConnection(origin.host, origin.port, timeout=REQUEST_TIMEOUT_S)


def _explained(error: Exception) -> LivedecError:
    """In livedec's own words, since http.client's may quote a header."""
    if isinstance(error, LivedecError):
        return error
    if isinstance(error, ssl.SSLCertVerificationError):
        return LivedecError(explain_distrust(error))
    if isinstance(error, ssl.SSLError):
        return LivedecError("TLS failed; is this port for http:// instead?")
    if isinstance(error, TimeoutError):
        return LivedecError(f"the server did not answer within {REQUEST_TIMEOUT_S:g} s")
    if isinstance(error, OSError):
        return LivedecError(error.strerror or "the server closed the connection")
    return LivedecError("the server's address or its answer is not valid HTTP")

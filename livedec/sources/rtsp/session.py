"""One RTSP session that plays a server's video stream.

Tolerated: servers that refuse OPTIONS or GET_PARAMETER, that pick other channels than those asked
for, and that send packets before they answer PLAY.
"""

import re
import select
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress

from livedec.rtp.unsupported import PLAYABLE
from livedec.sources.live import steady_time
from livedec.sources.messages import Message
from livedec.sources.rtsp.connection import UNAUTHORIZED, Connection, RtspError
from livedec.sources.rtsp.rtcp import Reporter
from livedec.sources.sdp import Media, obstacle, parse_sdp, video_media
from livedec.sources.sockets import UdpSocket
from livedec.sources.source import Datagram
from livedec.sources.urls import RtspUrl

_REPORT_SECONDS = 2.5
_SESSION_SECONDS = 60  # RFC 2326's default timeout
_REDIRECTS = (301, 302, 303, 307)
_SESSION_NOT_FOUND, _UNSUPPORTED_TRANSPORT = 454, 461
_REASONS = {
    403: "access is forbidden",
    404: "there is no stream at that path",
    453: "the server has no bandwidth to spare",
    _UNSUPPORTED_TRANSPORT: "the server does not offer that transport",
    503: "the stream is not available",
}


class RedirectedError(RtspError):
    def __init__(self, location: str) -> None:
        super().__init__("the server redirects too often, or to something other than RTSP")
        self.location = location


class SetupRefusedError(RtspError):
    """Another transport may work."""


class Session:
    def __init__(self, url: RtspUrl, over_tcp: bool) -> None:
        """Connects, and starts the stream."""
        self._url, self._reporter = url, Reporter()
        self._udp: list[UdpSocket] = []  # for RTP, then for RTCP
        self._channels = self._server_ports = (0, 0)
        with ExitStack() as self._resources:
            self._connection = self._resources.enter_context(closing(Connection(url)))
            self._senders = {self._connection.peer[0]}
            offered = self._connection.request("OPTIONS", url.request).header("public")
            self._ping = "GET_PARAMETER" if "GET_PARAMETER" in offered else "OPTIONS"
            self.media, base = self._describe()
            self._control = _resolve(base, self.media.session_control)
            self._setup(_resolve(base, self.media.control), over_tcp)
            self._resources.callback(self._tear_down)
            played = self._ask("PLAY", self._control, "Range: npt=0.000-")
            self._has_end = bool(re.match(r"npt=[\d.:]+-[\d.:]*[1-9]", played.header("range")))
            self._resources = self._resources.pop_all()
        self.local, self.peer = self._connection.local, self._connection.peer
        self.packets = 0
        self.last_arrival = self._next_report = now = steady_time()
        self._next_ping = now + self._ping_seconds

    @property
    def over_tcp(self) -> bool:
        return not self._udp

    @property
    def finished(self) -> bool:
        """Whether this is a recording that has been sent to its end."""
        return self._has_end and self._reporter.said_goodbye

    def close(self) -> None:
        self._resources.close()

    def receive(self, timeout: float) -> Iterator[tuple[float, bytes]]:
        """The RTP packets that have come, with their arrival times."""
        sockets: list[Connection | UdpSocket] = [self._connection, *self._udp]
        ready = select.select(sockets, [], [], 0 if self._connection.packets else timeout)[0]
        for arrival, is_rtp, payload in self._read(self._connection in ready):
            if is_rtp:
                self.packets, self.last_arrival = self.packets + 1, arrival
                self._reporter.note_rtp(Datagram(arrival, payload))
                yield arrival, payload
            else:
                self._reporter.note_rtcp(payload, arrival)
        self._keep_alive(steady_time())

    def _read(self, connection_is_ready: bool) -> Iterator[tuple[float, bool, bytes]]:
        for sock in self._udp:
            for datagram in sock.drain():
                if datagram.source[0] in self._senders:
                    yield datagram.arrival, sock is self._udp[0], datagram.payload
        if connection_is_ready and not self._connection.packets:
            self._connection.read()
        while self._connection.packets:
            arrival, (channel, payload) = self._connection.packets.popleft()
            if channel in self._channels:
                yield arrival, channel == self._channels[0], payload

    def _keep_alive(self, now: float) -> None:
        connection = self._connection
        while connection.responses:
            response = connection.responses.popleft()
            if response.status == _SESSION_NOT_FOUND:
                raise RtspError("the server ended the session")
            if connection.take_challenge(response):
                self._next_ping = min(self._next_ping, now + 1)
            elif response.status != 200:
                self._ping = "OPTIONS"
        if now >= self._next_ping:
            self._next_ping = now + self._ping_seconds
            connection.send(self._ping, self._control)
        if now >= self._next_report:
            self._next_report = now + _REPORT_SECONDS
            self.send(self._reporter.report(now))

    def send(self, rtcp: bytes) -> None:
        if self.over_tcp:
            self._connection.send_interleaved(self._channels[1], rtcp)
        elif self._server_ports[1]:
            self._udp[1].send(rtcp, (self.peer[0], self._server_ports[1]))

    def _ask(self, method: str, url: str, *headers: str) -> Message:
        response = self._connection.request(method, url, *headers)
        status = response.status or 0
        if status in _REDIRECTS and method == "DESCRIBE":
            raise RedirectedError(response.header("location"))
        if status == UNAUTHORIZED:
            raise RtspError(
                "the server wants a user name and a password; put them in the URL (401)"
                if self._url.user is None
                else "the server refused the user name or the password (401)"
            )
        if status // 100 != 2:
            error = SetupRefusedError if method == "SETUP" else RtspError
            raise error(f"{_REASONS.get(status, f'the server refused {method}')} ({status})")
        return response

    def _describe(self) -> tuple[Media, str]:
        response = self._ask("DESCRIBE", self._url.request, "Accept: application/sdp")
        media = video_media(parse_sdp(response.body), "the server's answer")[0]
        if kind := obstacle(media):
            raise RtspError(f"the server sends {kind}, which is not supported; {PLAYABLE}")
        base = response.header("content-base") or response.header("content-location")
        return media, base if "://" in base else self._url.request

    def _setup(self, url: str, over_tcp: bool) -> None:
        wanted = "RTP/AVP/TCP;unicast;interleaved=0-1"
        if not over_tcp:
            self._udp = [self._resources.enter_context(closing(s)) for s in self._port_pair()]
            port = self._udp[0].address[1]
            wanted = f"RTP/AVP;unicast;client_port={port}-{port + 1}"
        response = self._ask("SETUP", url, f"Transport: {wanted}")
        transport, session = response.header("transport"), response.header("session")
        self._connection.session_id = session.partition(";")[0].strip()
        timeout = re.search(r"timeout\s*=\s*([0-9]{1,6})", session)
        self._ping_seconds = max(1, min(_SESSION_SECONDS, int(timeout[1]) if timeout else 999)) / 3
        if over_tcp or "interleaved" in transport:
            self._udp = []
            first, second = _pair("interleaved", transport) or (0, 1)
            self._channels = first & 0xFF, second & 0xFF
        elif ports := _pair("server_port", transport):
            self._server_ports = ports
            self._senders.update(re.findall(r"source=([^;]+)", transport))
            # An empty RTP packet opens the way back through a NAT or a firewall.
            self._udp[0].send(b"\x80" + bytes(11), (self._connection.peer[0], ports[0]))

    def _port_pair(self) -> list[UdpSocket]:
        """An even port and the one after it."""
        host = self._connection.local[0]
        for _ in range(64):
            one = UdpSocket((host, 0))
            try:
                other = UdpSocket((host, one.address[1] ^ 1))
            except OSError:
                one.close()
            else:
                return sorted((one, other), key=lambda sock: sock.address)
        raise SetupRefusedError("no pair of UDP ports is free")

    def _tear_down(self) -> None:
        with suppress(OSError):
            self._connection.send("TEARDOWN", self._control)


def _resolve(base: str, control: str) -> str:
    """Servers expect a relative control URL to be appended, even after a query."""
    if control in ("", "*"):
        return base
    return control if "://" in control else f"{base.rstrip('/')}/{control.lstrip('/')}"


def _pair(name: str, transport: str) -> tuple[int, int] | None:
    match = re.search(rf"{name}=([0-9]{{1,5}})(?:-([0-9]{{1,5}}))?", transport)
    if match is None:
        return None
    return int(match[1]) & 0xFFFF, int(match[2] or int(match[1]) + 1) & 0xFFFF

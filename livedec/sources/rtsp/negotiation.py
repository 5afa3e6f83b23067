"""The requests that start a stream: OPTIONS, DESCRIBE, SETUP and PLAY.

Tolerated: servers that refuse OPTIONS or a Range, that pick other channels than those asked for,
that answer a request for UDP with TCP, and that send packets before they answer PLAY.
"""

import ssl
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from livedec.rtp.unsupported import PLAYABLE
from livedec.sources.messages import Message
from livedec.sources.rtsp.client import UNAUTHORIZED, Client
from livedec.sources.rtsp.errors import (
    HungUpError,
    RedirectedError,
    RefusedError,
    RtspError,
    TransportRefusedError,
)
from livedec.sources.rtsp.transport import InterleavedTransport, UdpTransport
from livedec.sources.sdp import Media, obstacle, parse_sdp, video_media
from livedec.sources.srtp.cipher import cipher_for
from livedec.sources.urls import RtspUrl, join_url

REDIRECTS = (301, 302, 303, 307, 308)
INVALID_RANGE = 457
_RANGE_REFUSALS = (456, INVALID_RANGE, 501)
_UNAVAILABLE = 503
_MAX_RETRIES, _LONGEST_RETRY_S = 3, 10  # after a 503 that says when to ask again
_REASONS = {
    403: "access is forbidden",
    404: "there is no stream at that path",
    453: "the server has no bandwidth to spare",
    461: "the server does not offer that transport",
    _UNAVAILABLE: "the stream is not available",
}


@dataclass(frozen=True)
class Plan:
    """What to ask of a server."""

    url: RtspUrl
    over_tcp: bool
    tls: ssl.SSLContext | None = None
    feedback_to: str | None = None
    start_s: float = 0.0  # in a recording
    #: Locations that this attempt has been started again at already.
    visited: frozenset[str] = frozenset()


class Negotiation:
    """Once it is made, the server is sending. What must be closed is left in `resources`."""

    def __init__(self, plan: Plan, resources: ExitStack) -> None:
        self._plan, self._resources = plan, resources
        self.client = self._open_client(plan.url)
        self.public_methods = self._options()
        self.media, base = self._describe()
        self.control_url = _control_url(base, self.media.session_control)
        self.session_header = ""
        cipher = cipher_for([self.media])
        self.transport = self._setup(_control_url(base, self.media.control))
        self.transport.cipher = cipher
        resources.callback(self._tear_down)
        self.played_range = ", ".join(self._play().values("range"))

    def _open_client(self, url: RtspUrl) -> Client:
        client = Client(url, self._plan.tls)
        self._resources.callback(client.close)
        return client

    def _options(self) -> str:
        with suppress(HungUpError, RefusedError):
            return ", ".join(self._ask("OPTIONS", self._plan.url.request).values("public"))
        return ""

    def _describe(self) -> tuple[Media, str]:
        """The video, and the URL that its control URLs are relative to."""
        url = self._plan.url.request
        response = self._ask("DESCRIBE", url, "Accept: application/sdp")
        base = response.header("content-base") or response.header("content-location")
        return playable_media(response.body), join_url(url, base) if base else url

    def _setup(self, url: str) -> InterleavedTransport | UdpTransport:
        udp = None
        wanted = "/TCP;unicast;interleaved=0-1"
        if not self._plan.over_tcp:
            udp = UdpTransport(self.client.connection.local[0], self._plan.feedback_to)
            self._resources.callback(udp.close)
            wanted = f";unicast;client_port={udp.client_ports}"
        response = self._ask_for_transport(url, wanted)
        self.session_header = response.header("session")
        self.client.session_id = self.session_header.partition(";")[0].strip()
        answer = response.header("transport").lower()
        if "interleaved" in answer or "/tcp" in answer:
            return InterleavedTransport(self.client, answer)
        if udp is not None:
            udp.connect(self.client.connection.peer[0], answer)
            return udp
        if "_port" in answer:
            self._tear_down()
            raise TransportRefusedError("the server answers a request for TCP with UDP")
        return InterleavedTransport(self.client, answer)

    def _ask_for_transport(self, url: str, wanted: str) -> Message:
        profile = "RTP/SAVP" if self.media.encrypted else "RTP/AVP"
        try:
            if self.media.profile.endswith("AVPF"):
                with suppress(RefusedError):
                    return self._ask("SETUP", url, f"Transport: {profile}F{wanted}")
            return self._ask("SETUP", url, f"Transport: {profile}{wanted}")
        except (RefusedError, HungUpError) as error:
            if isinstance(error, RefusedError) and error.status == UNAUTHORIZED:
                raise
            raise TransportRefusedError(str(error)) from None

    def _play(self) -> Message:
        try:
            return self._ask("PLAY", self.control_url, f"Range: npt={self._plan.start_s:.3f}-")
        except RefusedError as error:
            if error.status not in _RANGE_REFUSALS or self._plan.start_s:
                raise
        return self._ask("PLAY", self.control_url)

    def _tear_down(self) -> None:
        self.client.send_last("TEARDOWN", self.control_url)

    def _ask(self, method: str, url: str, *headers: str) -> Message:
        """A successful answer, or else an error."""
        response = self.client.request(method, url, *headers)
        for _ in range(_MAX_RETRIES):
            if (pause_s := _retry_after_s(response)) is not None:
                time.sleep(pause_s)
            elif response.status in REDIRECTS and response.header("location"):
                url = self._follow(method, url, join_url(url, response.header("location")))
            else:
                break
            response = self.client.request(method, url, *headers)
        status = response.status or 0
        if status == UNAUTHORIZED and self.client.url.user is None:
            reason = "the server wants a user name and a password; put them in the URL"
        elif status == UNAUTHORIZED:
            reason = "the server refused the user name or the password"
        elif status // 100 != 2:
            reason = _REASONS.get(status, f"the server refused {method}")
        else:
            return response
        raise RefusedError(reason, status)

    def _follow(self, method: str, url: str, location: str) -> str:
        """Start again at the new place, since its SDP may differ.

        If that has been done and led back here, only this request has moved: returns its new URL.
        """
        presentation = location
        if method == "SETUP":
            track = url.rpartition("/")[2]
            if url != self._plan.url.request and location.endswith(f"/{track}"):
                presentation = location.removesuffix(f"/{track}")
        if presentation not in self._plan.visited or method in ("OPTIONS", "DESCRIBE"):
            raise RedirectedError(presentation)
        moved = self.client.url.redirected(location)
        self.client.move_to(moved)
        self.control_url = self.client.url.redirected(presentation).request
        return moved.request


def playable_media(sdp: bytes) -> Media:
    sections = video_media(parse_sdp(sdp), "the server's answer")
    if kind := obstacle(sections[0]):
        raise RtspError(f"the server sends {kind}, which is not supported; {PLAYABLE}")
    # GStreamer lists a stream once for each profile. Only AVPF allows prompt feedback.
    same = [s for s in sections if s.control == sections[0].control and not obstacle(s)]
    return min(same, key=lambda section: not section.profile.endswith("AVPF"))


def _retry_after_s(response: Message) -> int | None:
    text = response.header("retry-after")
    if response.status == _UNAVAILABLE and text.isascii() and text.isdigit() and len(text) < 3:
        return int(text) if int(text) <= _LONGEST_RETRY_S else None
    return None


def _control_url(base: str, control: str) -> str:
    """Servers expect a relative control URL to be appended, even after a query."""
    if control in ("", "*"):
        return base
    return control if "://" in control else f"{base.rstrip('/')}/{control.lstrip('/')}"

"""A WHIP endpoint (RFC 9725): take the stream of one publisher at a time."""

import asyncio
import hmac
import os
import secrets
from dataclasses import dataclass, field, replace
from http import HTTPStatus
from importlib.resources import files

from livedec.codecs.registry import DEFAULT_CODEC
from livedec.errors import LivedecError, log
from livedec.sources.options import SourceOptions
from livedec.sources.source import format_address
from livedec.sources.urls import parse_address
from livedec.sources.webrtc.access import Access
from livedec.sources.webrtc.addresses import is_loopback
from livedec.sources.webrtc.description import Agreement, NegotiationError, Offer, candidates_in
from livedec.sources.webrtc.http_server import HttpServer, RefusalError, Reply, Request
from livedec.sources.webrtc.peer import Peer
from livedec.sources.webrtc.source import WebRtcSource

ENDPOINT_PATH = "/whip"
REPLACEABLE_AFTER_S = 3.0  # of silence, a publisher gives way to another
SILENCE_S = 30.0  # before it is dropped anyway
_SDP, _FRAGMENT = "application/sdp", "application/trickle-ice-sdpfrag"
_PAGE_HEADERS = {
    "Content-Type": "text/html; charset=utf-8",
    # In another site's frame, its button could be clicked unawares.
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline';"
    " style-src 'unsafe-inline'; img-src data:; connect-src 'self'; frame-ancestors 'none'",
}


@dataclass(frozen=True)
class _Publisher:
    peer: Peer
    task: asyncio.Task[None]
    ice_username: str
    path: str = field(repr=False)  # of its session; whoever knows it can end that


class WhipSource(WebRtcSource):
    def __init__(self, url: str, options: SourceOptions) -> None:
        super().__init__(options)
        host, port = parse_address(url)
        self._address = host or "0.0.0.0", port
        self.name = f"whip://{format_address(self._address)}"
        if not options.token and not is_loopback(self._address[0]):
            raise LivedecError(
                f"{self.name} can be reached from other machines, so it needs a token:"
                " pass --token, or listen on 127.0.0.1"
            )
        self._access = Access(self._address[0], options.token, options.allow_origins)
        self._publisher: _Publisher | None = None
        self._admission = asyncio.Lock()

    async def serve(self) -> None:
        server = HttpServer(self._answer)
        try:
            port = await server.listen(self._address)
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            reason = os.strerror(number) if number > 0 else "that name was not found"
            raise LivedecError(f"cannot listen on {self.name}: {reason}") from None
        host = self._address[0]
        self.name = f"whip://{format_address((host, port))}"
        site = format_address(({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port))
        log.info("open http://%s/ to send a camera, or publish to %s there", site, ENDPOINT_PATH)
        self.has_started()
        try:
            await asyncio.Event().wait()
        finally:
            server.close()
            await self._dismiss()

    # Requests

    async def _answer(self, request: Request) -> Reply:
        cross_origin: dict[str, str] = {}
        try:
            cross_origin = self._access.check_site(request)
            reply = await self._route(request)
        except RefusalError as refusal:
            reply = refusal.reply
            if reply.status != HTTPStatus.NOT_FOUND:
                # The text is livedec's own, so there are only a few that can be said.
                self._warnings.once(f"a WHIP request was refused: {refusal}")
        return replace(reply, headers={**reply.headers, **cross_origin})

    async def _route(self, request: Request) -> Reply:
        method, path = request.method, request.path.rstrip("/")
        if method == "GET" and not path:
            return Reply(HTTPStatus.OK, _camera_page(), _PAGE_HEADERS)
        is_endpoint = path == ENDPOINT_PATH
        if not is_endpoint and not path.startswith(f"{ENDPOINT_PATH}/"):
            raise RefusalError(HTTPStatus.NOT_FOUND, f"the endpoint is {ENDPOINT_PATH}")
        if method in ("OPTIONS", "GET"):
            return Reply(HTTPStatus.NO_CONTENT, headers={"Accept-Post": _SDP})
        self._access.check_token(request)
        if is_endpoint and method == "POST":
            return await self._admit(request)
        if not is_endpoint and method in ("DELETE", "PATCH"):
            publisher = self._publisher
            if publisher is None or not hmac.compare_digest(path, publisher.path):
                raise RefusalError(HTTPStatus.NOT_FOUND, "there is no such session")
            return await (self._leave() if method == "DELETE" else _trickle(publisher, request))
        allowed = {"Allow": "OPTIONS, GET, " + ("POST" if is_endpoint else "PATCH, DELETE")}
        raise RefusalError(HTTPStatus.METHOD_NOT_ALLOWED, "WHIP has no such request", allowed)

    async def _admit(self, request: Request) -> Reply:
        _require_type(request, _SDP)
        try:
            offer = Offer(request.body)
        except NegotiationError as error:
            raise RefusalError(HTTPStatus.BAD_REQUEST, str(error)) from None
        async with self._admission:
            await self._make_room()
            peer = self.new_peer(is_on_this_machine=is_loopback(request.client_host))
            try:
                await peer.gather(self._ice_servers)
            except LivedecError as error:
                await peer.close()
                raise RefusalError(HTTPStatus.INTERNAL_SERVER_ERROR, str(error)) from None
            path = f"{ENDPOINT_PATH}/{secrets.token_urlsafe()}"
            task = asyncio.create_task(
                self._receive_from(peer, offer.agreement, request.client_host)
            )
            self._publisher = _Publisher(peer, task, offer.agreement.remote.username, path)
            self._peer = peer
        headers = {"Content-Type": _SDP, "Location": path}
        return Reply(HTTPStatus.CREATED, offer.answer(peer.local), headers)

    async def _leave(self) -> Reply:
        log.info("the publisher has left")
        await self._dismiss()
        return Reply(HTTPStatus.OK)

    # The publisher

    async def _make_room(self) -> None:
        current = self._publisher
        if current and not current.task.done() and current.peer.silence_s < REPLACEABLE_AFTER_S:
            retry = {"Retry-After": f"{REPLACEABLE_AFTER_S:.0f}"}
            raise RefusalError(HTTPStatus.CONFLICT, "another publisher is sending", retry)
        await self._dismiss()

    async def _receive_from(self, peer: Peer, agreement: Agreement, host: str) -> None:
        try:
            await peer.connect(agreement)
            log.info("receiving from a publisher at %s", host)
            log.info("the publisher %s", await peer.run(SILENCE_S))
        except LivedecError as error:
            log.warning("the publisher at %s could not connect: %s", host, error)
        await peer.close()

    async def _dismiss(self) -> None:
        publisher, self._publisher, self._peer = self._publisher, None, None
        if publisher is not None:
            publisher.task.cancel()
            await asyncio.wait([publisher.task])
            await publisher.peer.close()


def _camera_page() -> str:
    page = files(__package__).joinpath("camera.html").read_text("utf-8")
    return page.replace("PREFERRED_ENCODING", DEFAULT_CODEC.rtp.encoding_name)


async def _trickle(publisher: _Publisher, request: Request) -> Reply:
    _require_type(request, _FRAGMENT)
    usernames = [line for line in request.body.splitlines() if line.startswith(b"a=ice-ufrag:")]
    if any(line.strip() != f"a=ice-ufrag:{publisher.ice_username}".encode() for line in usernames):
        raise RefusalError(HTTPStatus.UNPROCESSABLE_ENTITY, "ICE cannot be restarted; publish anew")
    await publisher.peer.add_candidates(candidates_in(request.body))
    return Reply(HTTPStatus.NO_CONTENT)


def _require_type(request: Request, content_type: str) -> None:
    if request.headers.get_content_type() != content_type:
        raise RefusalError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"the body must be {content_type}")

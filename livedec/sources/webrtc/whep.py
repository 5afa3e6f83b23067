"""A WHEP client (draft-ietf-wish-whep): ask a server for its stream, and again if that is lost."""

import asyncio
from contextlib import AsyncExitStack, suppress
from http import HTTPStatus
from urllib.parse import urlsplit

from livedec.errors import LivedecError, log
from livedec.sources.options import SourceOptions
from livedec.sources.urls import redact
from livedec.sources.webrtc.addresses import is_loopback
from livedec.sources.webrtc.description import (
    Agreement,
    Offer,
    read_answer,
    write_candidates,
    write_offer,
)
from livedec.sources.webrtc.http_client import HttpClient, Response
from livedec.sources.webrtc.ice_servers import servers_in_links
from livedec.sources.webrtc.peer import Peer
from livedec.sources.webrtc.source import WebRtcSource

SILENCE_S = 10.0  # before a session counts as dead
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 5.0
_LONGEST_RETRY_AFTER_S = 60
_DELETE_TIMEOUT_S = 2.0
_SDP = {"Content-Type": "application/sdp", "Accept": "application/sdp"}
_FRAGMENT = {"Content-Type": "application/trickle-ice-sdpfrag"}
_REASONS: dict[int, str] = {
    HTTPStatus.NOT_FOUND: "there is no stream at that path",
    HTTPStatus.METHOD_NOT_ALLOWED: "that is not a WHEP endpoint",
    HTTPStatus.NOT_IMPLEMENTED: "that is not a WHEP endpoint",
    HTTPStatus.CONFLICT: "the stream is not live",
    HTTPStatus.SERVICE_UNAVAILABLE: "the stream is not available",
}


class _NotYetError(LivedecError):
    """The server has no stream now, and has said when to ask again."""

    def __init__(self, reason: str, wait_s: float) -> None:
        super().__init__(reason)
        self.wait_s = wait_s


class WhepSource(WebRtcSource):
    def __init__(self, url: str, options: SourceOptions) -> None:
        super().__init__(options)
        self._url, self._http = url, HttpClient(url, options)
        # The query is left out, since it often holds a token under a name of the server's choice.
        self.name = redact(urlsplit(url)._replace(query="", fragment="").geturl())
        self._is_local = is_loopback(self._http.origin.host)

    async def serve(self) -> None:
        if self._http.authorization and self._http.origin.scheme == "http" and not self._is_local:
            log.warning("%s: the credentials travel unencrypted; use https if you can", self.name)
        pause_s = _FIRST_RETRY_S
        while True:
            try:
                ending = await self._play_session()
                log.warning("%s: the server %s; reconnecting", self.name, ending)
                pause_s = _FIRST_RETRY_S
            except _NotYetError as error:
                self.has_started()
                self._warnings.once("%s: %s; waiting for it", self.name, error)
                pause_s = max(error.wait_s, _FIRST_RETRY_S)
            except LivedecError as error:
                if not self._started.done():
                    raise LivedecError(f"{self.name}: {error}") from None
                self._warnings.once("%s: %s; still trying", self.name, error)
                pause_s = min(_LONGEST_RETRY_S, 2 * pause_s)
            await asyncio.sleep(pause_s)

    async def _play_session(self) -> str:
        """Returns how it ended."""
        async with AsyncExitStack() as cleanup:
            self._peer = peer = self.new_peer(self._is_local)
            cleanup.push_async_callback(peer.close)
            await peer.gather(self._ice_servers)
            response = await self._http.request("POST", self._url, write_offer(peer.local), _SDP)
            is_counter_offer = _is_counter_offer(response)
            if not is_counter_offer:
                self._check(response)
            if response.location:
                cleanup.push_async_callback(self._delete, response.location)
            if is_counter_offer:
                agreement = await self._answer_counter_offer(peer, response)
            else:
                agreement = await self._take_answer(peer, response)
            await peer.connect(agreement)
            if self._started.done():
                log.info("connected to %s", self.name)
            self.has_started()
            return await peer.run(SILENCE_S)

    async def _take_answer(self, peer: Peer, response: Response) -> Agreement:
        agreement = read_answer(response.body)
        candidates = await _gather_from_links(peer, response)
        if candidates and response.location:
            tag = {"If-Match": response.headers["etag"]} if response.headers["etag"] else {}
            fragment = write_candidates(peer.local, candidates)
            # A server that takes no candidates still learns them from the checks that they send.
            with suppress(LivedecError):
                await self._http.request("PATCH", response.location, fragment, _FRAGMENT | tag)
        return agreement

    async def _answer_counter_offer(self, peer: Peer, response: Response) -> Agreement:
        assert response.location is not None
        offer = Offer(response.body)
        await _gather_from_links(peer, response)
        answer = offer.answer(peer.local)
        self._check(await self._http.request("PATCH", response.location, answer, _SDP))
        return offer.agreement

    async def _delete(self, resource_url: str) -> None:
        try:
            await asyncio.wait_for(self._http.request("DELETE", resource_url), _DELETE_TIMEOUT_S)
        except (LivedecError, TimeoutError):
            log.debug("the WHEP server could not be told that the session is over")

    def _check(self, response: Response) -> None:
        status = response.status
        if status // 100 == 2:
            return
        reason = _REASONS.get(status, "the server refused the request")
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            reason = self._why_unauthorised(response)
        retry_after = response.headers.get("retry-after", "").strip()
        is_temporary = status in (HTTPStatus.CONFLICT, HTTPStatus.SERVICE_UNAVAILABLE)
        if is_temporary and retry_after.isascii() and retry_after.isdigit():
            raise _NotYetError(reason, min(float(retry_after), _LONGEST_RETRY_AFTER_S))
        raise LivedecError(f"{reason} (HTTP {status})")

    def _why_unauthorised(self, response: Response) -> str:
        if self._http.authorization is None:
            return "the server wants a token; pass it with --token"
        if not response.had_credentials:
            return "the server redirects to another, which is not given the token; play that one"
        return "the server refused the credentials"


def _is_counter_offer(response: Response) -> bool:
    """A server that cannot answer an offer makes its own, under the status 406."""
    has_sdp = response.body.lstrip().startswith(b"v=0")
    return response.status == HTTPStatus.NOT_ACCEPTABLE and has_sdp and bool(response.location)


async def _gather_from_links(peer: Peer, response: Response) -> list[str]:
    servers = servers_in_links(response.headers.get_all("link", []))
    return await peer.gather_more(servers) if servers else []

"""One WebRTC connection, from ICE and DTLS to decrypted packets. It lives on an event loop.

aiortc does the handshake and derives the keys, but has no public hook for packets. So this uses
its DTLS transport's `_set_role`, `_rx_srtp` and `_send_rtp`, and stands in for its ICE transport.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import cast

import pylibsrtp
from aiortc import (
    RTCCertificate,
    RTCDtlsFingerprint,
    RTCDtlsParameters,
    RTCDtlsTransport,
    RTCIceTransport,
)

from livedec.errors import LivedecError, log
from livedec.sources.live import steady_time
from livedec.sources.signatures import is_rtp
from livedec.sources.source import Datagram, Description
from livedec.sources.srtp.cipher import has_rtcp_type, unprotect
from livedec.sources.webrtc.congestion import ArrivalReporter
from livedec.sources.webrtc.description import Agreement, LocalTransport, RemoteTransport
from livedec.sources.webrtc.ice import IceAgent
from livedec.sources.webrtc.ice_servers import IceServer

CONNECT_TIMEOUT_S = 15.0  # for ICE, and again for DTLS
MAX_WAITING_RECORDS = 64  # DTLS datagrams that the handshake has not read yet
MAX_EARLY_PACKETS = 1024  # that overtook the end of the handshake
_REPORT_INTERVAL_S = 0.05  # of congestion feedback
_DTLS_FIRST_BYTES = range(20, 64)  # RFC 7983


class _DtlsLink:
    """What aiortc's DTLS transport needs of an ICE transport."""

    def __init__(self, ice: IceAgent) -> None:
        self.records: asyncio.Queue[bytes] = asyncio.Queue(MAX_WAITING_RECORDS)
        self._recv, self._send = self.records.get, ice.send


class Peer:
    """`gather`, then `connect`, then `run`; and `close` in any case."""

    def __init__(
        self,
        addresses: Sequence[str],
        deliver: Callable[[Datagram | Description], None],
        sends_feedback: bool,
    ) -> None:
        self._deliver, self._sends_feedback = deliver, sends_feedback
        self._ice = IceAgent(addresses, self._take)
        self._link = _DtlsLink(self._ice)
        self._certificate = RTCCertificate.generateCertificate()
        self._dtls = RTCDtlsTransport(cast(RTCIceTransport, self._link), [self._certificate])
        self._candidates: list[str] = []
        self._is_connected = False
        self._early_packets: deque[Datagram] = deque(maxlen=MAX_EARLY_PACKETS)
        self._video_types: frozenset[int] = frozenset()
        self._reporter: ArrivalReporter | None = None
        self._heard_at_s = steady_time()

    @property
    def local(self) -> LocalTransport:
        digest = next(f for f in self._certificate.getFingerprints() if f.algorithm == "sha-256")
        ice, fingerprint = self._ice, f"{digest.algorithm} {digest.value}"
        return LocalTransport(
            ice.local_username, ice.local_password, fingerprint, tuple(self._candidates)
        )

    @property
    def silence_s(self) -> float:
        """Since the last authentic packet. A sender with a still picture keeps sending reports."""
        return steady_time() - self._heard_at_s

    async def gather(self, servers: Sequence[IceServer]) -> None:
        self._candidates = [candidate.to_sdp() for candidate in await self._ice.gather(servers)]
        if not self._candidates:
            raise LivedecError("this machine has no address on which to receive WebRTC")

    async def gather_more(self, servers: Sequence[IceServer]) -> list[str]:
        """The further candidates that these servers give."""
        found = [candidate.to_sdp() for candidate in await self._ice.gather_more(servers)]
        self._candidates += found
        return found

    async def add_candidates(self, lines: Sequence[str]) -> None:
        await self._ice.add_candidates(lines)

    async def connect(self, agreement: Agreement) -> None:
        self._heard_at_s = steady_time()
        await self._find_path(agreement)
        await self._shake_hands(agreement.remote)
        self._video_types = frozenset(format.payload_type for format in agreement.formats)
        if agreement.transport_sequence_id is not None:
            self._reporter = ArrivalReporter(agreement.transport_sequence_id)
        self._deliver(Description(agreement.formats))
        self._is_connected, self._heard_at_s = True, steady_time()
        while self._early_packets:
            self._take_srtp(self._early_packets.popleft())

    async def run(self, patience_s: float) -> str:
        """Until the connection is over. Returns how it ended, to follow the peer's name."""
        while self._dtls.state == "connected":
            if self.silence_s > patience_s:
                return f"has sent nothing for {patience_s:g} s"
            for report in self._reporter.reports() if self._reporter else ():
                await self.send(report)
            await asyncio.sleep(_REPORT_INTERVAL_S)
        return "closed the connection"

    async def send(self, rtcp: bytes) -> None:
        if self._is_connected and self._sends_feedback:
            try:
                await self._dtls._send_rtp(rtcp)
            except (ConnectionError, ValueError, pylibsrtp.Error) as error:
                log.debug("feedback of %d bytes is not sent: %s", len(rtcp), error)

    async def close(self) -> None:
        self._is_connected = False
        await self._dtls.stop()
        await self._ice.close()

    async def _find_path(self, agreement: Agreement) -> None:
        ice, remote = self._ice, agreement.remote
        ice.ice_controlling = agreement.is_offerer or remote.is_ice_lite
        ice.remote_is_lite = remote.is_ice_lite
        ice.remote_username, ice.remote_password = remote.username, remote.password
        # Their end is never signalled: the peer's own checks may yet show an address that works.
        await ice.add_candidates(remote.candidates)
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await ice.connect()
        except (TimeoutError, ConnectionError):
            raise LivedecError(
                "no path for the video was found (ICE failed); a firewall may block UDP,"
                " or a TURN server may be needed (--ice-server)"
            ) from None

    async def _shake_hands(self, remote: RemoteTransport) -> None:
        pairs = (text.partition(" ") for text in remote.fingerprints)
        fingerprints = [RTCDtlsFingerprint(name, digest.strip()) for name, _, digest in pairs]
        self._dtls._set_role("server" if remote.is_dtls_client else "client")
        with suppress(TimeoutError):
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await self._dtls.start(RTCDtlsParameters(fingerprints))
        if self._dtls.state != "connected":
            raise LivedecError(
                "the DTLS handshake failed, or the peer's certificate is not the one in its SDP"
            )

    def _take(self, datagram: Datagram) -> None:
        payload = datagram.payload
        if is_rtp(payload):
            if self._is_connected:
                self._take_srtp(datagram)
            else:
                self._early_packets.append(datagram)
        elif payload and payload[0] in _DTLS_FIRST_BYTES:
            with suppress(asyncio.QueueFull):
                self._link.records.put_nowait(payload)

    def _take_srtp(self, datagram: Datagram) -> None:
        plain = unprotect(self._dtls._rx_srtp, datagram.payload)
        if plain is None:
            log.debug("an SRTP packet fails authentication or is a replay: lost")
            return
        self._heard_at_s = datagram.arrival
        is_rtcp = has_rtcp_type(plain)
        if is_rtcp or plain[1] & 0x7F in self._video_types:
            self._deliver(datagram._replace(payload=plain))
        if self._reporter is not None and not is_rtcp:
            self._reporter.note(plain, datagram.arrival)

"""Listen on a UDP port, unicast or multicast, and on the RTCP and FEC ports beside it."""

import errno
from collections.abc import Callable, Iterable, Sequence
from ipaddress import ip_address
from operator import attrgetter

from livedec.errors import LivedecError, log
from livedec.sources.endpoint import Endpoint
from livedec.sources.feedback import ReturnPath, is_unicast
from livedec.sources.live import LiveSource, steady_time
from livedec.sources.options import SourceOptions
from livedec.sources.polling import HasDescriptor, wait_readable
from livedec.sources.sdp import Media
from livedec.sources.signatures import is_rtcp, is_rtp, is_smpte_fec, is_transport_stream_in_rtp
from livedec.sources.sockets import SenderFilter, UdpSocket, feedback_target, numeric_host
from livedec.sources.source import Address, Datagram, format_address
from livedec.sources.spare_ports import CAN_BE_RECLAIMED, SparePort, reclaim
from livedec.sources.srtp.cipher import Cipher, cipher_for, has_rtcp_type

FEC_TRIAL_S = 5.0  # for which the FEC ports are held unasked, if no FEC comes
_FEC_PORT_OFFSETS = (2, 4)  # SMPTE 2022-1: columns, then rows
_RESTART_SILENCE_S = 1.0  # after which the sender may be a new one, with other habits


class UdpSource(LiveSource):
    def __init__(
        self, endpoint: Endpoint, options: SourceOptions, described: Sequence[Media] = ()
    ) -> None:
        """`described` may hold SRTP's keys."""
        super().__init__(options)
        self._cipher = cipher_for(described)
        self.name = f"{endpoint.scheme}://{format_address(endpoint.address)}"
        self.wants_feedback |= endpoint.scheme == "rist" and self.can_send
        self._endpoint = endpoint
        self._interface = options.interface or endpoint.interface
        self._fec = endpoint.fec if options.fec is None else options.fec
        self._feedback_to = options.feedback_to
        self._target: Address | None = None  # for all feedback, from the user or the SDP
        self._return_path = ReturnPath()
        self._filter = SenderFilter()
        self._media: UdpSocket | None = None
        self._rtcp: SparePort | None = None
        self._fec_ports: list[SparePort] = []
        self._fec_trial_ends_s: float | None = None
        self._last_rtp_s = float("-inf")

    def start(self) -> None:
        endpoint = self._endpoint
        try:
            self._media = self._bind_media_port()
        except OSError as error:
            raise LivedecError(f"cannot listen on {self.name}: {self._explain(error)}") from None
        self.name = f"{endpoint.scheme}://{format_address(self._media.address)}"
        if self._feedback_to:
            self._target = feedback_target(self._feedback_to, self._media)
        if endpoint.scheme != "udp":  # which seldom carries RTP, so that must be seen first
            self._borrow_rtcp_port()
        if self._fec:
            self._borrow_fec_ports()
        self._target = self._target or self._described_target()
        self._return_path = ReturnPath(self._target, endpoint.rtcp_mux)

    def receive(self, timeout: float) -> bool:
        assert self._media is not None
        spares = self._open_spares()
        waitables: list[HasDescriptor] = [self._media]
        for spare in spares:
            waitables += spare.waitables
        ready = wait_readable(waitables, timeout)
        arrived = self._decrypted(self._media.drain())
        for datagram in arrived:
            self._return_path.note_media_port(datagram)
        self._adapt_spare_ports(arrived)
        for spare in spares:
            if spare.is_open and (beside := self._decrypted(spare.drain(ready))):
                if spare is self._rtcp:
                    for datagram in beside:
                        self._return_path.note_rtcp_port(datagram)
                arrived = sorted(arrived + beside, key=attrgetter("arrival"))
        for datagram in arrived:
            self.push(datagram)
        return True

    def send(self, rtcp: bytes) -> None:
        if self._media is None or not self.can_send:
            return
        route = self._return_path.route(rtcp, steady_time())
        if route and (datagram := self._cipher.encrypt_rtcp(rtcp)):
            sock = self._media
            if self._rtcp is not None and self._rtcp.is_open and not route.from_media_port:
                sock = self._rtcp.socket
            sock.send(datagram, route.address, may_broadcast=bool(self._feedback_to))

    def close(self) -> None:
        for spare in self._open_spares():
            spare.close()
        if self._media is not None:
            self._media.close()
            self._media = None

    def _decrypted(self, arrived: Iterable[Datagram]) -> list[Datagram]:
        """A packet that fails authentication is lost, and so cannot steer feedback either."""
        if not isinstance(self._cipher, Cipher):
            return list(arrived)
        pairs = ((datagram, self._cipher.decrypt(datagram.payload)) for datagram in arrived)
        return [datagram._replace(payload=plain) for datagram, plain in pairs if plain]

    # The media port

    def _bind_media_port(self) -> UdpSocket:
        endpoint = self._endpoint
        host, port = self._host_to_bind(), endpoint.address[1]
        self._filter = SenderFilter.of(endpoint.senders, endpoint.blocked, like=host)
        try:
            return self._bind((host, port))
        except OSError as error:
            may_be_remote = endpoint.host_may_be_remote and not ip_address(host).is_multicast
            if error.errno != errno.EADDRNOTAVAIL or not may_be_remote:
                raise
            return self._bind(("::" if ":" in host else "0.0.0.0", port))

    def _bind(self, address: Address) -> UdpSocket:
        try:
            return UdpSocket(address, self._interface, self._filter)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
        reclaim(address[1])
        return UdpSocket(address, self._interface, self._filter)

    def _host_to_bind(self) -> str:
        host = self._endpoint.address[0]
        try:
            return str(ip_address(host))
        except ValueError:
            return (
                "0.0.0.0" if not host or self._endpoint.host_may_be_remote else numeric_host(host)
            )

    def _explain(self, error: OSError) -> str:
        if error.errno == errno.EADDRNOTAVAIL:
            any_address = f"{self._endpoint.scheme}://0.0.0.0:{self._endpoint.address[1]}"
            return (
                "that is not an address of this machine. Give the address that the sender"
                f" sends to, or {any_address} for any"
            )
        if error.errno == errno.ENODEV:
            return "no interface takes that multicast group; name one with --interface"
        return error.strerror or str(error)

    # The ports beside it

    def _open_spares(self) -> list[SparePort]:
        return [spare for spare in (self._rtcp, *self._fec_ports) if spare and spare.is_open]

    def _adapt_spare_ports(self, arrived: list[Datagram]) -> None:
        """Borrow what a stream that has just begun may use, and return what it has not."""
        latest = next(
            (d for d in reversed(arrived) if is_rtp(d.payload) and not is_rtcp(d.payload)), None
        )
        if latest is not None:
            has_begun = latest.arrival - self._last_rtp_s > _RESTART_SILENCE_S
            self._last_rtp_s = latest.arrival
            if has_begun and self._rtcp is None:
                self._borrow_rtcp_port()
            may_try_fec = self._fec is None and CAN_BE_RECLAIMED and not self._fec_ports
            if has_begun and may_try_fec and is_transport_stream_in_rtp(latest.payload):
                self._borrow_fec_ports()
                self._fec_trial_ends_s = latest.arrival + FEC_TRIAL_S
        if self._fec_trial_ends_s is not None and steady_time() > self._fec_trial_ends_s:
            self._fec_trial_ends_s = None
            if not any(spare.was_used for spare in self._fec_ports):
                for spare in self._fec_ports:
                    spare.close("no FEC has come")
                self._fec_ports = []

    def _borrow_rtcp_port(self) -> None:
        assert self._media is not None
        endpoint = self._endpoint
        if not endpoint.rtcp_mux:
            is_ours = endpoint.rtcp_host in (None, endpoint.address[0], "0.0.0.0", "::")
            port = (is_ours and endpoint.rtcp_port) or self._media.address[1] + 1
            self._rtcp = self._borrow(
                port, _is_srtcp if isinstance(self._cipher, Cipher) else is_rtcp
            )

    def _borrow_fec_ports(self) -> None:
        assert self._media is not None
        for offset in _FEC_PORT_OFFSETS:
            port = self._media.address[1] + offset
            if spare := self._borrow(port, is_smpte_fec):
                self._fec_ports.append(spare)
            elif self._fec:
                log.warning("port %d is not free, so no FEC is received on it", port)

    def _borrow(self, port: int, belongs: Callable[[bytes], bool]) -> SparePort | None:
        assert self._media is not None
        host = self._media.address[0]
        if port > 0xFFFF or self._is_local_target(port):
            return None
        try:
            return SparePort(UdpSocket((host, port), self._interface, self._filter), belongs)
        except OSError as error:
            log.debug("port %d is not listened on: %s", port, error.strerror)
            return None

    def _is_local_target(self, port: int) -> bool:
        """Whether a sender on this machine is to listen there for feedback."""
        assert self._media is not None
        if self._target is None or self._target[1] != port:
            return False
        return self._target[0] == self._media.address[0] or ip_address(self._target[0]).is_loopback

    def _described_target(self) -> Address | None:
        """The address of "a=rtcp", unless it is a group, or is where livedec itself listens."""
        assert self._media is not None
        host, port = self._endpoint.rtcp_host, self._endpoint.rtcp_port
        if host is None or port is None or not is_unicast((host, port)):
            return None
        own = [self._media.address, *(spare.socket.address for spare in self._open_spares())]
        return None if (host, port) in own else (host, port)


def _is_srtcp(payload: bytes) -> bool:
    return is_rtp(payload) and has_rtcp_type(payload)

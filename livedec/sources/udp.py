"""Listen on a UDP port, unicast or multicast."""

import errno
import select
import socket
from ipaddress import ip_address

from livedec.errors import LivedecError
from livedec.sources.feedback import ReturnPath
from livedec.sources.live import LiveSource, steady_time
from livedec.sources.sockets import UdpSocket
from livedec.sources.source import Address, format_address


class UdpSource(LiveSource):
    can_send = True

    def __init__(
        self,
        address: Address,
        scheme: str = "rtp",
        interface: str | None = None,
        from_sdp: bool = False,
    ) -> None:
        """An SDP's unicast address may be the sender's; then every local address is listened on."""
        super().__init__()
        self.name = f"{scheme}://{format_address(address)}"
        self._address, self._scheme = address, scheme
        self._interface, self._from_sdp = interface, from_sdp
        self._socket: UdpSocket | None = None
        self._return_path = ReturnPath()

    def start(self) -> None:
        try:
            self._socket = self._bind()
        except OSError as error:
            reason = error.strerror
            if error.errno == errno.EADDRNOTAVAIL:
                reason = (
                    "that is not an address of this machine. Give the address that the sender"
                    f" sends to, or {self._scheme}://0.0.0.0:{self._address[1]} for any"
                )
            elif error.errno == errno.ENODEV:
                reason = "no interface takes that multicast group; name one with --interface"
            raise LivedecError(f"cannot listen on {self.name}: {reason}") from None
        self.name = f"{self._scheme}://{format_address(self._socket.address)}"

    def receive(self, timeout: float) -> bool:
        assert self._socket is not None
        if timeout:
            select.select([self._socket], [], [], timeout)
        for datagram in self._socket.drain():
            self._return_path.note_media_port(datagram)
            self.push(datagram)
        return True

    def send(self, rtcp: bytes) -> None:
        if self._socket and (route := self._return_path.route(rtcp, steady_time())):
            self._socket.send(rtcp, route.address)

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _bind(self) -> UdpSocket:
        host, port = self._numeric_host(), self._address[1]
        try:
            return UdpSocket((host, port), self._interface)
        except OSError as error:
            may_be_sender = self._from_sdp and not ip_address(host).is_multicast
            if error.errno != errno.EADDRNOTAVAIL or not may_be_sender:
                raise
            return UdpSocket(("::" if ":" in host else "0.0.0.0", port))

    def _numeric_host(self) -> str:
        host = self._address[0]
        try:
            return str(ip_address(host))
        except ValueError:
            if not host or self._from_sdp:
                return "0.0.0.0"
        try:
            found = socket.getaddrinfo(host, None, type=socket.SOCK_DGRAM)
        except UnicodeError:
            raise LivedecError(f"cannot listen on {self.name}: that is not a host name") from None
        # Senders take a name such as localhost for its IPv4 address.
        return str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0])

"""How a session's packets travel: in the RTSP connection, or over a pair of UDP ports."""

import re
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from livedec.sources.feedback import Allowance, ReturnPath
from livedec.sources.live import steady_time
from livedec.sources.polling import HasDescriptor
from livedec.sources.rtsp.client import Client
from livedec.sources.rtsp.errors import TransportRefusedError
from livedec.sources.signatures import is_rtcp
from livedec.sources.sockets import UdpSocket, feedback_target
from livedec.sources.source import Address, Datagram
from livedec.sources.srtp.cipher import Cipher, NoCipher

_PORT_PAIR_TRIES = 64
_EMPTY_RTP_PACKET = b"\x80" + bytes(11)


class Packet(NamedTuple):
    arrival_s: float
    payload: bytes
    is_control: bool  # RTCP, and not media


class InterleavedTransport:
    """RFC 2326, section 10.12."""

    def __init__(self, client: Client, answer: str) -> None:
        """`answer` is the Transport header of the answer to SETUP."""
        media, control = _pair("interleaved", answer) or (0, 1)
        self._media_channel, self._control_channel = media & 0xFF, control & 0xFF
        self._client = client
        self._allowance = Allowance()
        self.sockets: list[HasDescriptor] = []
        self.cipher: Cipher | NoCipher = NoCipher()

    def read(self) -> list[Packet]:
        packets = []
        while self._client.packets:
            arrival_s, (channel, payload) = self._client.packets.popleft()
            is_ours = channel in (self._media_channel, self._control_channel)
            if is_ours and (plain := self.cipher.decrypt(payload)) is not None:
                is_control = channel != self._media_channel or is_rtcp(plain)
                packets.append(Packet(arrival_s, plain, is_control))
                self._allowance.received_bytes += len(payload)
        return packets

    def send_feedback(self, rtcp: bytes) -> None:
        if self._allowance.spend(len(rtcp), steady_time()):
            self.send_report(rtcp)

    def send_report(self, rtcp: bytes) -> None:
        if packet := self.cipher.encrypt_rtcp(rtcp):
            header = b"$" + bytes([self._control_channel]) + len(packet).to_bytes(2)
            self._client.connection.write(header + packet)


class UdpTransport:
    def __init__(self, local_host: str, feedback_to: str | None) -> None:
        self._media, self._control = _port_pair(local_host)
        self.sockets: list[HasDescriptor] = [self._media, self._control]
        self.client_ports = f"{self._media.address[1]}-{self._control.address[1]}"
        self.cipher: Cipher | NoCipher = NoCipher()
        self._feedback_to = feedback_to
        self._return_path = ReturnPath()
        self._server_host = ""
        self._server_ports: tuple[int, ...] = ()
        self._sending_hosts: set[str] = set()

    def connect(self, server_host: str, answer: str) -> None:
        """`answer` is the Transport header of the answer to SETUP."""
        self._server_host = server_host
        self._server_ports = _pair("server_port", answer) or ()
        named = re.findall(r'\bsource\s*=\s*"?\[?([^;,\s"\]]+)', answer)
        self._sending_hosts = {server_host, *named}
        self._return_path = ReturnPath(
            feedback_target(self._feedback_to, self._control) if self._feedback_to else None,
            muxed=bool(re.search(r"\brtcp-mux\b", answer)),
            rtcp_port=self._server_ports[1] if self._server_ports else None,
        )
        if self._server_ports:
            # This opens the way back through a NAT or a firewall.
            self._media.send(_EMPTY_RTP_PACKET, (server_host, self._server_ports[0]))

    def close(self) -> None:
        self._media.close()
        self._control.close()

    def read(self) -> list[Packet]:
        packets = []
        for datagram in self._drain(self._media):
            self._return_path.note_media_port(datagram)
            packets.append(Packet(datagram.arrival, datagram.payload, is_rtcp(datagram.payload)))
        for datagram in self._drain(self._control):
            self._return_path.note_rtcp_port(datagram)
            packets.append(Packet(datagram.arrival, datagram.payload, True))
        return sorted(packets, key=attrgetter("arrival_s"))

    def send_feedback(self, rtcp: bytes) -> None:
        route = self._return_path.route(rtcp, steady_time())
        if route and (packet := self.cipher.encrypt_rtcp(rtcp)):
            sock = self._media if route.from_media_port else self._control
            sock.send(packet, route.address)

    def send_report(self, rtcp: bytes) -> None:
        """To the server that livedec itself connected to, so even before any packet has come."""
        if self._server_ports and (packet := self.cipher.encrypt_rtcp(rtcp)):
            self._control.send(packet, (self._server_host, self._server_ports[1]))

    def _drain(self, sock: UdpSocket) -> Iterator[Datagram]:
        for datagram in filter(self._is_from_server, sock.drain()):
            if (plain := self.cipher.decrypt(datagram.payload)) is not None:
                yield datagram if plain is datagram.payload else datagram._replace(payload=plain)

    def _is_from_server(self, datagram: Datagram) -> bool:
        """A server with several addresses may send from another, but from the ports it named."""
        host, port = datagram.source
        return host in self._sending_hosts or port in self._server_ports


def _port_pair(host: str) -> list[UdpSocket]:
    """An even port and the one after it."""
    for _ in range(_PORT_PAIR_TRIES):
        one = UdpSocket((host, 0))
        neighbour: Address = host, one.address[1] ^ 1
        try:
            return sorted((one, UdpSocket(neighbour)), key=attrgetter("address"))
        except OSError:
            one.close()
    raise TransportRefusedError("no pair of UDP ports is free")


def _pair(name: str, transport: str) -> tuple[int, int] | None:
    match = re.search(rf"\b{name}\s*=\s*([0-9]{{1,5}})(?:\s*-\s*([0-9]{{1,5}}))?", transport)
    if match is None:
        return None
    return int(match[1]) & 0xFFFF, int(match[2] or int(match[1]) + 1) & 0xFFFF

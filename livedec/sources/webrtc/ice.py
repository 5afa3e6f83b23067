"""ICE (RFC 8445) by aioice, with livedec's choice of addresses and the kernel's arrival times.

aioice has no public way to choose the addresses or to learn whence a datagram came, so this
subclass uses `get_component_candidates`, `pair_data_received` and `data_received`.
"""

import struct
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from ipaddress import ip_address

import ifaddr
from aioice import Candidate, Connection
from aioice.ice import StunProtocol, get_host_addresses

from livedec.errors import LivedecError, log
from livedec.sources.live import steady_time
from livedec.sources.sockets import enlarge_buffer
from livedec.sources.source import Address, Datagram, format_address
from livedec.sources.webrtc.description import MAX_CANDIDATES
from livedec.sources.webrtc.ice_servers import IceServer

_SERVER_PATIENCE_S = 2  # for a STUN or TURN server's answer
_RTP_COMPONENT = 1
_SIOCGSTAMP = 0x8906  # Linux: when the datagram that was last read arrived
_TIMEVAL = struct.Struct("@ll")


def local_addresses(interface: str | None, with_loopback: bool) -> list[str]:
    """Those of one interface, given by name or address, or else all of this machine's.

    A peer on this machine gets the others too, since most do not send to a loopback address.
    """
    if interface is None:
        return get_host_addresses(use_ipv4=True, use_ipv6=True) + ["127.0.0.1"] * with_loopback
    with suppress(ValueError):
        return [str(ip_address(interface))]
    adapters = [a for a in ifaddr.get_adapters() if interface in (a.name, a.nice_name)]
    found = [entry.ip for adapter in adapters for entry in adapter.ips]
    # An IPv6 address comes with its flow and scope; one that has a scope is link-local.
    usable = [
        ip if isinstance(ip, str) else ip[0] for ip in found if isinstance(ip, str) or not ip[2]
    ]
    if not usable:
        raise LivedecError(f"this machine has no interface {interface!r} with an address")
    return usable


class IceAgent(Connection):
    """Gives each datagram from the peer, except ICE's own, to `take` as soon as it is read."""

    def __init__(self, addresses: Sequence[str], take: Callable[[Datagram], None]) -> None:
        super().__init__(ice_controlling=False)
        self._addresses, self._take = list(addresses), take
        self._origin: tuple[StunProtocol, Address] | None = None

    async def gather(self, servers: Sequence[IceServer]) -> list[Candidate]:
        self._use(servers)
        await self.gather_candidates()
        return self.local_candidates

    async def gather_more(self, servers: Sequence[IceServer]) -> list[Candidate]:
        """Ask servers that were named after `gather`. Call it before `connect`."""
        self._use(servers)
        # A reflexive candidate needs sockets of its own; a relay does not.
        return await self._gather_on(self._addresses if self.stun_server else [])

    async def add_candidates(self, lines: Sequence[str]) -> None:
        """Names, as browsers give to hide an address, are skipped: no lookup leaves this machine.

        Such a peer knows livedec's addresses, and its first check shows its own.
        """
        for line in lines:
            try:
                candidate = Candidate.from_sdp(line)
                host = ip_address(candidate.host)
            except ValueError:
                continue
            is_unicast = not (host.is_multicast or host.is_unspecified)
            is_usable = candidate.component == _RTP_COMPONENT and 0 < candidate.port <= 0xFFFF
            if is_unicast and is_usable and len(self.remote_candidates) < MAX_CANDIDATES:
                await self.add_remote_candidate(candidate)

    # What aioice calls

    async def get_component_candidates(
        self, component: int, addresses: list[str], timeout: int = _SERVER_PATIENCE_S
    ) -> list[Candidate]:
        return await self._gather_on(self._addresses)

    def pair_data_received(self, protocol: StunProtocol, addr: Address, size: int) -> None:
        self._origin = protocol, addr

    def data_received(self, data: bytes, component: int) -> None:
        assert self._origin is not None
        protocol, sender = self._origin
        local = protocol.local_candidate
        self._take(Datagram(_arrival_s(protocol), data, sender, (local.host, local.port)))

    def _use(self, servers: Sequence[IceServer]) -> None:
        """aioice takes one server of each kind. Over UDP, a relay adds the least delay."""
        stun = [server for server in servers if not server.is_relay]
        relays = [server for server in servers if server.is_relay]
        self.stun_server = stun[0].address if stun else None
        self.turn_server = None
        if relays:
            relay = min(relays, key=lambda server: server.transport != "udp")
            self.turn_server, self.turn_transport = relay.address, relay.transport
            self.turn_username, self.turn_password = relay.username, relay.password
            self.turn_ssl = relay.uses_tls

    async def _gather_on(self, addresses: list[str]) -> list[Candidate]:
        candidates = await super().get_component_candidates(
            _RTP_COMPONENT, addresses, _SERVER_PATIENCE_S
        )
        for protocol in self._protocols:
            if protocol.local_candidate.type == "host":
                enlarge_buffer(protocol.transport.get_extra_info("socket"))
        kinds = {candidate.type for candidate in candidates}
        for server, kind in ((self.stun_server, "srflx"), (self.turn_server, "relay")):
            if server and kind not in kinds:
                log.warning("the ICE server %s gave no address", format_address(server))
        return candidates


def _arrival_s(protocol: StunProtocol) -> float:
    """The kernel's time, where it keeps one: this thread may have had to wait for Python's lock."""
    if sys.platform == "linux" and protocol.local_candidate.type == "host":
        from fcntl import ioctl

        with suppress(OSError):
            sock = protocol.transport.get_extra_info("socket")
            seconds, micros = _TIMEVAL.unpack(ioctl(sock, _SIOCGSTAMP, bytes(_TIMEVAL.size)))
            return steady_time() - max(0.0, time.time() - seconds - micros / 1e6)
    return steady_time()

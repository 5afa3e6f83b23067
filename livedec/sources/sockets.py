"""A UDP socket that tells when each datagram arrived, and how many the kernel dropped."""

import socket
import struct
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from ipaddress import ip_address
from typing import NamedTuple

from livedec.errors import LivedecError, Warnings, log
from livedec.sources.limits import SOCKET_BUFFER_BYTES
from livedec.sources.live import read_both_clocks, steady_time
from livedec.sources.multicast import bind_and_join
from livedec.sources.source import Address, Datagram, format_address
from livedec.sources.urls import parse_host_and_port

_LINUX = sys.platform == "linux"
_SO_TIMESTAMP, _SO_MEMINFO = 29, 55  # Linux's numbers; the socket module lacks them
_TIMEVAL = struct.Struct("@ll")
_MEMINFO_DROPS = struct.Struct("@32xI")
_LARGEST_DATAGRAM = 1 << 16
_IPV4_IN_IPV6 = "::ffff:"  # how a socket that takes both shows an IPv4 address
_BATCH = 4096  # datagrams read in one go, so that a flood cannot stop the decoding


class SenderFilter(NamedTuple):
    """The numeric hosts whose packets are taken."""

    only: frozenset[str] = frozenset()  # empty for any
    blocked: frozenset[str] = frozenset()

    @classmethod
    def of(cls, only: Iterable[str], blocked: Iterable[str], like: str) -> "SenderFilter":
        """Names are looked up, in the IP version of the host `like` where they have it."""
        try:
            return cls(
                *(frozenset(numeric_host(h, like) for h in hosts) for hosts in (only, blocked))
            )
        except OSError as error:
            raise LivedecError(f"a sender's name was not found: {error.strerror}") from None

    def admits(self, host: str) -> bool:
        host = host.removeprefix(_IPV4_IN_IPV6)
        return host not in self.blocked and (not self.only or host in self.only)


class UdpSocket:
    def __init__(
        self, address: Address, interface: str | None = None, senders: SenderFilter | None = None
    ) -> None:
        """Bind to a numeric address. A multicast group is joined, on `interface` if given."""
        host = ip_address(address[0])
        family = socket.AF_INET if host.version == 4 else socket.AF_INET6
        self._socket = sock = socket.socket(family, socket.SOCK_DGRAM)
        self._dropped = 0
        self._next_check = 0.0
        self._filter = senders if senders and any(senders) else None
        self._warnings = Warnings()
        try:
            enlarge_buffer(sock)
            if _LINUX:
                sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
            if host.is_multicast:
                bind_and_join(sock, host, address[1], interface, senders.only if senders else ())
            else:
                if host.version == 6:
                    sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
                sock.bind(socket.getaddrinfo(*address, family, socket.SOCK_DGRAM)[0][4])
            sock.setblocking(False)
        except BaseException:
            sock.close()
            raise
        self.address: Address = address[0], sock.getsockname()[1]

    def fileno(self) -> int:
        return self._socket.fileno()

    def drain(self) -> Iterator[Datagram]:
        for _ in range(_BATCH):
            try:
                datagram = self._receive()
            except BlockingIOError:
                break
            except ConnectionError:  # an ICMP error about something that was sent
                continue
            if self._filter is None or self._filter.admits(datagram.source[0]):
                yield datagram
        if (now := steady_time()) > self._next_check:
            self._next_check = now + (10 if self._report_drops() else 1)

    def send(self, data: bytes, address: Address, may_broadcast: bool = False) -> None:
        """A failure is told once, and stops nothing."""
        host, port = address
        if self._socket.family == socket.AF_INET6 and ":" not in host:
            host = _IPV4_IN_IPV6 + host
        try:
            if may_broadcast:
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            self._socket.sendto(data, (host, port))
        except OSError as error:
            self._warnings.once("cannot send to %s: %s", format_address(address), error.strerror)

    def let_others_bind(self) -> None:
        """On Linux, a program that binds with SO_REUSEADDR, as GStreamer does, then succeeds."""
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)

    def close(self) -> None:
        self._report_drops()
        self._socket.close()

    def _receive(self) -> Datagram:
        if not _LINUX:
            payload, sender = self._socket.recvfrom(_LARGEST_DATAGRAM)
            return Datagram(steady_time(), payload, sender[:2], self.address)
        payload, notes, _, sender = self._socket.recvmsg(_LARGEST_DATAGRAM, 64)
        arrival_s, wall_s = read_both_clocks()
        if notes and len(notes[0][2]) == _TIMEVAL.size:
            seconds, micros = _TIMEVAL.unpack(notes[0][2])
            arrival_s -= max(0.0, wall_s - seconds - micros / 1e6)
        return Datagram(arrival_s, payload, sender[:2], self.address)

    def _report_drops(self) -> bool:
        if not _LINUX:
            return False
        try:
            info = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_DROPS.size)
            (dropped,) = _MEMINFO_DROPS.unpack(info)
        except (OSError, struct.error):
            return False
        if dropped == self._dropped:
            return False
        log.warning(
            "this machine, not the network, has dropped %d packets: the kernel's socket buffer was"
            " full (`sysctl -w net.core.rmem_max=%d` allows a larger one)",
            dropped,
            SOCKET_BUFFER_BYTES,
        )
        self._dropped = dropped
        return True


def enlarge_buffer(sock: socket.socket) -> None:
    """Linux grants what it can of a request; other systems refuse one that is too large."""
    for halvings in range(8):
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES >> halvings)
            return


def numeric_host(host: str, like: str = "0.0.0.0") -> str:
    """Of a name's addresses, one of the same IP version as `like`, if it has one."""
    with suppress(ValueError):
        return str(ip_address(host))
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_DGRAM)
    except UnicodeError:
        raise LivedecError(f"{host!r} is not a host name") from None
    family = socket.AF_INET6 if ":" in like else socket.AF_INET
    return str(min(found, key=lambda entry: entry[0] != family)[4][0])


def feedback_target(host_and_port: str, sock: UdpSocket) -> Address:
    """The numeric address that the user gave, which `sock` must be able to send to."""
    host, port = parse_host_and_port(host_and_port)
    local = sock.address[0]
    try:
        host = numeric_host(host, like=local)
    except OSError as error:
        raise LivedecError(f"cannot send feedback to {host_and_port}: {error.strerror}") from None
    if (":" in host) != (":" in local) and local != "::":
        raise LivedecError(
            f"cannot send feedback to {host_and_port} from {local}: the IP versions differ"
        )
    return host, port

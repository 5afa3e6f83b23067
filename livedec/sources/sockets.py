"""A UDP socket that tells when each datagram arrived, and how many the kernel dropped."""

import socket
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address

from livedec.errors import LivedecError, log
from livedec.sources.limits import SOCKET_BUFFER_BYTES
from livedec.sources.live import steady_time
from livedec.sources.source import Address, Datagram

_LINUX = sys.platform == "linux"
_SO_TIMESTAMP, _SO_MEMINFO = 29, 55  # Linux's numbers; the socket module lacks them
_TIMEVAL = struct.Struct("@ll")
_MEMINFO_DROPS = struct.Struct("@32xI")
_LARGEST_DATAGRAM = 1 << 16
_BATCH = 4096  # datagrams read in one go, so that a flood cannot stop the decoding


class UdpSocket:
    def __init__(self, address: Address, interface: str | None = None) -> None:
        """Bind to a numeric address. A multicast group is joined, on `interface` if given."""
        host = ip_address(address[0])
        family = socket.AF_INET if host.version == 4 else socket.AF_INET6
        self._socket = sock = socket.socket(family, socket.SOCK_DGRAM)
        self._dropped = 0
        self._next_check = 0.0
        try:
            _enlarge_buffer(sock)
            if _LINUX:
                sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
            if host.is_multicast:
                _join(sock, host, address[1], interface)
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
                yield self._receive()
            except BlockingIOError:
                break
            except ConnectionError:  # an ICMP error about something that was sent
                continue
        if (now := steady_time()) > self._next_check:
            self._next_check = now + (10 if self._report_drops() else 1)

    def send(self, data: bytes, address: Address) -> None:
        with suppress(OSError):
            self._socket.sendto(data, address)

    def close(self) -> None:
        self._report_drops()
        self._socket.close()

    def _receive(self) -> Datagram:
        if not _LINUX:
            payload, sender = self._socket.recvfrom(_LARGEST_DATAGRAM)
            return Datagram(steady_time(), payload, sender[:2], self.address)
        payload, notes, _, sender = self._socket.recvmsg(_LARGEST_DATAGRAM, 64)
        waited = 0.0
        if notes and len(notes[0][2]) == _TIMEVAL.size:
            seconds, micros = _TIMEVAL.unpack(notes[0][2])
            waited = max(0.0, time.time() - seconds - micros / 1e6)
        return Datagram(steady_time() - waited, payload, sender[:2], self.address)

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


def _enlarge_buffer(sock: socket.socket) -> None:
    """Linux grants what it can of a request; other systems refuse one that is too large."""
    for halvings in range(8):
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES >> halvings)
            return


def _join(
    sock: socket.socket, group: IPv4Address | IPv6Address, port: int, interface: str | None
) -> None:
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    # Bound to the group, the socket hears no other group on the same port. Windows forbids it.
    host = "" if sys.platform == "win32" else str(group)
    if isinstance(group, IPv6Address):
        index = _interface_index(interface or group.scope_id)
        sock.bind((host.partition("%")[0], port, 0, index))
        request = group.packed + struct.pack("@I", index)
        sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, request)
        return
    try:
        request = group.packed + IPv4Address(interface or 0).packed
    except ValueError:
        request = group.packed + bytes(4) + struct.pack("@i", _interface_index(interface))
    sock.bind((host, port))
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)


def _interface_index(name: str | None) -> int:
    try:
        return socket.if_nametoindex(name) if name else 0
    except OSError:
        known = ", ".join(known for _, known in socket.if_nameindex())
        raise LivedecError(f"there is no network interface {name!r}; there are: {known}") from None

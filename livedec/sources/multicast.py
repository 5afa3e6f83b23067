"""Join a multicast group, for any sender or for named ones (RFC 3678, RFC 4607)."""

import socket
import struct
import sys
from collections.abc import Collection
from ipaddress import IPv4Address, IPv6Address, ip_address

from livedec.errors import LivedecError

IpAddress = IPv4Address | IPv6Address

# The socket module lacks these numbers.
_IP_ADD_SOURCE_MEMBERSHIP = {"win32": 15, "darwin": 70}
_LINUX_IP_ADD_SOURCE_MEMBERSHIP, _LINUX_MCAST_JOIN_SOURCE_GROUP = 39, 46
_SOCKADDR_STORAGE_BYTES = 128


def bind_and_join(
    sock: socket.socket,
    group: IpAddress,
    port: int,
    interface: str | None,
    senders: Collection[str] = (),
) -> None:
    """`interface` is a name or an IPv4 address. With no `senders`, every sender is asked for."""
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    # Bound to the group, the socket hears no other group on the same port. Windows forbids it.
    host = "" if sys.platform == "win32" else str(group).partition("%")[0]
    sources = [ip_address(sender) for sender in senders]
    if any(source.version != group.version for source in sources):
        raise LivedecError(f"the senders to {group} must have IPv{group.version} addresses too")
    if isinstance(group, IPv6Address):
        index = _interface_index(interface or group.scope_id)
        sock.bind((host, port, 0, index))
        _join_by_index(sock, group, index, sources)
        return
    sock.bind((host, port))
    try:
        local = IPv4Address(interface or 0)
    except ValueError:
        if sys.platform == "win32":
            raise LivedecError(
                f"on Windows, give the interface's IPv4 address in place of {interface!r};"
                " `ipconfig` shows it"
            ) from None
        _join_by_index(sock, group, _interface_index(interface), sources)
    else:
        _join_by_address(sock, group, local, sources)


def _join_by_address(
    sock: socket.socket, group: IPv4Address, local: IPv4Address, sources: list[IpAddress]
) -> None:
    if not sources:
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group.packed + local.packed)
    for source in sources:
        # The fields of ip_mreq_source are in another order on Linux.
        if sys.platform == "linux":
            option, fields = _LINUX_IP_ADD_SOURCE_MEMBERSHIP, (group, local, source)
        elif sys.platform in _IP_ADD_SOURCE_MEMBERSHIP:
            option, fields = _IP_ADD_SOURCE_MEMBERSHIP[sys.platform], (group, source, local)
        else:
            raise LivedecError(f"source-specific multicast is not supported on {sys.platform}")
        sock.setsockopt(socket.IPPROTO_IP, option, b"".join(field.packed for field in fields))


def _join_by_index(
    sock: socket.socket, group: IpAddress, index: int, sources: list[IpAddress]
) -> None:
    level = socket.IPPROTO_IP if group.version == 4 else socket.IPPROTO_IPV6
    if sources and sys.platform != "linux":
        raise LivedecError(
            "on this system, source-specific multicast needs an IPv4 group,"
            " and an interface that is given by its address"
        )
    if sources:
        for source in sources:
            group_source_req = struct.pack("@I0P", index) + _sockaddr(group) + _sockaddr(source)
            sock.setsockopt(level, _LINUX_MCAST_JOIN_SOURCE_GROUP, group_source_req)
    elif group.version == 6:
        sock.setsockopt(level, socket.IPV6_JOIN_GROUP, group.packed + struct.pack("@I", index))
    else:
        ip_mreqn = group.packed + bytes(4) + struct.pack("@i", index)
        sock.setsockopt(level, socket.IP_ADD_MEMBERSHIP, ip_mreqn)


def _sockaddr(host: IpAddress) -> bytes:
    """Linux's sockaddr_storage, with no port."""
    if host.version == 4:
        front = struct.pack("@H2x", socket.AF_INET)
    else:
        front = struct.pack("@H6x", socket.AF_INET6)
    return (front + host.packed).ljust(_SOCKADDR_STORAGE_BYTES, b"\0")


def _interface_index(name: str | None) -> int:
    try:
        return socket.if_nametoindex(name) if name else 0
    except OSError:
        known = ", ".join(known for _, known in socket.if_nameindex())
        raise LivedecError(f"there is no network interface {name!r}; there are: {known}") from None

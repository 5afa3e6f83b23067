"""Where the inner IP packet starts in the tunnels that switches and routers mirror through.

Each function gives that offset, or None if the bytes are not such a tunnel or carry no IP.
"""

from livedec.sources.capture.link import ETHERNET, IP_OFFSETS, after_ethertype

_IP_IN_IP, _IPV6_IN_IP, _GRE, _ETHER_IP = 4, 41, 47, 97
_GRE_IN_UDP_PORT, _GENEVE_PORT = 4754, 6081
_VXLAN_PORTS = (4789, 4790, 8472)  # the last is Linux's default
UDP_PORTS = (_GRE_IN_UDP_PORT, _GENEVE_PORT, *_VXLAN_PORTS)

_BRIDGED_ETHERNET, _ERSPAN_I_OR_II, _ERSPAN_III = b"\x65\x58", b"\x88\xbe", b"\x22\xeb"
_GRE_CHECKSUM, _GRE_ROUTING, _GRE_KEY, _GRE_SEQUENCE = 0x80, 0x40, 0x20, 0x10
_ERSPAN_IP_FRAME = 2
_VXLAN_HAS_ID, _VXLAN_HAS_PROTOCOL = 0x08, 0x04
_VXLAN_IP_PROTOCOLS = (1, 2)
_TZSP_STARTS = (b"\1\0\0", b"\1\1\0")  # version 1; a packet received, or sent
_TZSP_LINK_TYPES = {1: ETHERNET, 18: 105}  # the second is 802.11
_TZSP_PADDING, _TZSP_END = 0, 1
_SHORTEST_HEADER = 8


def ip_offset_in_ip(protocol: int, data: bytes) -> int | None:
    if protocol in (_IP_IN_IP, _IPV6_IN_IP):
        return 0
    if protocol == _ETHER_IP:
        return _ethernet(data, 2)
    return _gre(data) if protocol == _GRE and len(data) >= _SHORTEST_HEADER else None


def ip_offset_in_udp(payload: bytes, port: int) -> int | None:
    """VXLAN and TZSP are often moved to other ports, so they are also known by their headers."""
    if len(payload) < _SHORTEST_HEADER:
        return None
    if payload.startswith(_TZSP_STARTS):
        at = _tzsp(payload)
    elif port in _VXLAN_PORTS or payload.startswith(b"\x08\0\0\0"):
        at = _vxlan(payload)
    elif port == _GENEVE_PORT:
        at = _geneve(payload)
    elif port == _GRE_IN_UDP_PORT:
        at = _gre(payload)
    else:
        return None
    # Media may be sent to one of these ports too, and must then be left alone.
    return at if at is not None and at < len(payload) and payload[at] >> 4 in (4, 6) else None


def _ethernet(data: bytes, at: int) -> int | None:
    return after_ethertype(data, at + 12, at + 14)


def _gre(data: bytes) -> int | None:
    """RFC 2784 and RFC 2890, with ERSPAN (draft-foschiano-erspan) inside."""
    flags, version, kind = data[0], data[1] & 7, data[2:4]
    if version or flags & _GRE_ROUTING:
        return None
    at = 4 + sum(4 for field in (_GRE_CHECKSUM, _GRE_KEY, _GRE_SEQUENCE) if flags & field)
    if kind == _BRIDGED_ETHERNET:
        return _ethernet(data, at)
    if kind == _ERSPAN_I_OR_II:
        # Type I has neither a sequence number nor a header of its own.
        return _ethernet(data, at + 8 if flags & _GRE_SEQUENCE else at)
    if kind == _ERSPAN_III:
        return _erspan_iii(data, at)
    return after_ethertype(data, 2, at)


def _erspan_iii(data: bytes, at: int) -> int | None:
    flags = int.from_bytes(data[at + 10 : at + 12])
    frame_type, has_subheader = flags >> 10 & 0x1F, flags & 1
    at += 20 if has_subheader else 12
    return at if frame_type == _ERSPAN_IP_FRAME else _ethernet(data, at)


def _vxlan(payload: bytes) -> int | None:
    """RFC 7348, and its extension that names the next protocol (GPE)."""
    if not payload[0] & _VXLAN_HAS_ID:
        return None
    is_ip = payload[0] & _VXLAN_HAS_PROTOCOL and payload[3] in _VXLAN_IP_PROTOCOLS
    return 8 if is_ip else _ethernet(payload, 8)


def _geneve(payload: bytes) -> int | None:
    """RFC 8926."""
    version, option_words = payload[0] >> 6, payload[0] & 0x3F
    if version:
        return None
    at = 8 + 4 * option_words
    if payload[2:4] == _BRIDGED_ETHERNET:
        return _ethernet(payload, at)
    return after_ethertype(payload, 2, at)


def _tzsp(payload: bytes) -> int | None:
    """The TaZmen Sniffer Protocol of MikroTik's routers: a header, tagged fields, a frame."""
    if (link_type := _TZSP_LINK_TYPES.get(payload[3])) is None:
        return None
    at = 4
    while at + 1 < len(payload) and payload[at] != _TZSP_END:
        at += 1 if payload[at] == _TZSP_PADDING else 2 + payload[at + 1]
    inner = IP_OFFSETS[link_type](payload[at + 1 :])
    return None if inner is None else at + 1 + inner

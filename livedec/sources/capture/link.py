"""Where the IP packet starts in a captured frame, for each link type of tcpdump's registry."""

from collections.abc import Callable

ETHERNET = 1
_IP = (b"\x08\x00", b"\x86\xdd")
_VLAN = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_PPPOE, _MPLS = b"\x88\x64", b"\x88\x47"
_SNAP = b"\xaa\xaa\x03\0\0\0"


def after_ethertype(frame: bytes, type_at: int, at: int) -> int | None:
    """Where IP starts, given where an EtherType stands and where what it announces starts."""
    kind = frame[type_at : type_at + 2]
    while kind not in _IP:
        if kind in _VLAN:
            kind, at = frame[at + 2 : at + 4], at + 4
        elif kind == _PPPOE:
            return at + 8
        elif kind == _MPLS and at + 4 < len(frame):
            kind, at = _IP[0] if frame[at + 2] & 1 else _MPLS, at + 4
        else:
            return None
    return at


def _wifi(frame: bytes, at: int) -> int | None:
    """An unencrypted 802.11 data frame, whose header's size depends on several flags."""
    snap = frame.find(_SNAP, at + 24, at + 44)
    return after_ethertype(frame, snap + 6, snap + 8) if snap >= 0 else None


#: Each gives the offset of the IP header, or None if the frame holds something else.
IP_OFFSETS: dict[int, Callable[[bytes], int | None]] = {
    0: lambda frame: 4,  # BSD loopback
    ETHERNET: lambda frame: after_ethertype(frame, 12, 14),
    12: lambda frame: 0,  # raw IP, as most systems number it
    14: lambda frame: 0,  # raw IP, as OpenBSD does
    101: lambda frame: 0,  # raw IP
    105: lambda frame: _wifi(frame, 0),
    108: lambda frame: 4,  # OpenBSD loopback
    113: lambda frame: after_ethertype(frame, 14, 16),  # Linux cooked
    127: lambda frame: _wifi(frame, int.from_bytes(frame[2:4], "little")),  # radiotap
    228: lambda frame: 0,  # raw IPv4
    229: lambda frame: 0,  # raw IPv6
    276: lambda frame: after_ethertype(frame, 0, 20),  # Linux cooked v2
}

"""Build captured frames and capture files byte by byte, apart from the package's own writer."""

import struct
from ipaddress import ip_address

CAMERA, VIEWER = ("10.0.0.1", 6970), ("10.0.0.2", 5004)
CAMERA_V6, VIEWER_V6 = ("fd00::1", 6970), ("fd00::2", 5004)
ICMP, TCP, UDP = 1, 6, 17
RAW_IP = 101
EPOCH = 1_700_000_000


def ip(protocol, data, source=CAMERA, destination=VIEWER, fragment=None):
    """`fragment` is (identity, offset, whether more follow)."""
    hosts = ip_address(source[0]).packed + ip_address(destination[0]).packed
    identity, offset, more = fragment or (0, 0, False)
    if len(hosts) == 8:
        flags = more << 13 | offset // 8
        header = struct.pack(">BxHHHBB2x", 0x45, 20 + len(data), identity, flags, 64, protocol)
        return header + hosts + data
    if fragment:
        protocol, data = 44, struct.pack(">BxHI", protocol, offset | more, identity) + data
    return struct.pack(">B3xHBB", 0x60, len(data), protocol, 64) + hosts + data


def udp_segment(payload, source=CAMERA, destination=VIEWER):
    return struct.pack(">HHH2x", source[1], destination[1], 8 + len(payload)) + payload


def udp(payload, *ends):
    return ip(UDP, udp_segment(payload, *ends), *ends)


def tcp(payload, sequence_number, source=CAMERA, destination=VIEWER):
    fields = source[1], destination[1], sequence_number % 2**32, 0x50, 0x18
    return ip(TCP, struct.pack(">HHI4xBB6x", *fields) + payload, source, destination)


def fragments(payload, size, identity, *ends):
    data = udp_segment(payload, *ends)
    return [
        ip(UDP, data[at : at + size], *ends, fragment=(identity, at, at + size < len(data)))
        for at in range(0, len(data), size)
    ]


def _ethertype(packet):
    return b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"


def _wifi(packet):
    return b"\x88\x01" + bytes(24) + b"\xaa\xaa\x03\0\0\0" + _ethertype(packet) + packet


#: Name to link type, and to a function that wraps an IP packet.
LINKS = {
    "ethernet": (1, lambda p: bytes(12) + _ethertype(p) + p),
    "ethernet_with_trailer": (1, lambda p: bytes(12) + _ethertype(p) + p + b"\xde\xad\xbe\xef"),
    "vlan": (1, lambda p: bytes(12) + b"\x81\0\0\7" + _ethertype(p) + p),
    "double_vlan": (1, lambda p: bytes(12) + b"\x88\xa8\0\1\x81\0\0\7" + _ethertype(p) + p),
    "pppoe": (1, lambda p: bytes(12) + b"\x88\x64\x11\0\0\1\0\0\0\x21" + p),
    "mpls": (1, lambda p: bytes(12) + b"\x88\x47\0\1\0\x40\0\2\1\x40" + p),
    "cooked_v1": (113, lambda p: bytes(14) + _ethertype(p) + p),
    "cooked_v2": (276, lambda p: _ethertype(p) + bytes(18) + p),
    "bsd_loopback": (0, lambda p: b"\2\0\0\0" + p),
    "openbsd_loopback": (108, lambda p: b"\0\0\0\2" + p),
    "raw_ip": (RAW_IP, lambda p: p),
    "wifi": (105, _wifi),
    "radiotap": (127, lambda p: b"\0\0\x08\0\0\0\0\0" + _wifi(p)),
}


def pcap(records, link_type=RAW_IP, order="<", nano=False, snap=1 << 18):
    """`records` are (seconds, frame) pairs."""
    magic, ticks = (0xA1B23C4D, 10**9) if nano else (0xA1B2C3D4, 10**6)
    parts = [struct.pack(order + "IHH8xII", magic, 2, 4, snap, link_type)]
    for time, frame in records:
        seconds, fraction = divmod(round(time * ticks), ticks)
        sizes = len(frame[:snap]), len(frame)
        parts += [struct.pack(order + "4I", EPOCH + seconds, fraction, *sizes), frame[:snap]]
    return b"".join(parts)


def pcapng(records, interfaces, order="<"):
    """`records` are (seconds, interface, frame); `interfaces` are (link type, decimal places)."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    parts = [block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))]
    for link_type, places in interfaces:
        parts.append(block(1, struct.pack(order + "H6xHHB7x", link_type, 9, 1, places)))
    parts.append(block(4, bytes(4)))  # name resolution
    for time, index, frame in records:
        per_second = 10 ** interfaces[index][1]
        ticks = EPOCH * per_second + round(time * per_second)
        fields = index, *divmod(ticks, 2**32), len(frame), len(frame)
        parts.append(block(6, struct.pack(order + "5I", *fields) + frame))
    return b"".join(parts)


def rtpdump(arrivals):
    parts = [b"#!rtpplay1.0 10.0.0.2/5004\n", struct.pack(">I12x", EPOCH)]
    for time, data in arrivals:
        parts += [struct.pack(">HHI", len(data) + 8, len(data), round(time * 1e3)), data]
    return b"".join(parts)


def interleaved(datagrams, channel=0):
    return b"".join(struct.pack(">cBH", b"$", channel, len(data)) + data for data in datagrams)


def records(packets, *ends):
    """Sent RTP packets as raw IP records."""
    return [(packet.time, udp(packet.rtp.serialize(), *ends)) for packet in packets]


def merged(*lists):
    return sorted((record for some in lists for record in some), key=lambda record: record[0])


def saved(folder, data, name="capture.pcap"):
    (folder / name).write_bytes(data)
    return folder / name


def pieces(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


ethernet = LINKS["vlan"][1]


def gre(header, inner):
    return ip(47, bytes.fromhex(header) + inner)


def in_udp(port, header, inner):
    return udp(bytes.fromhex(header) + inner, ("10.1.1.1", 999), ("10.1.1.2", port))


TUNNELS = {
    "ip in ip": lambda p: ip(4, p),
    "gre": lambda p: gre("00000800", p),
    "gre with every field": lambda p: gre("b0000800" + "11" * 12, p),
    "gre bridge": lambda p: gre("20006558 00000001", ethernet(p)),
    "erspan 1": lambda p: gre("000088be", ethernet(p)),
    "erspan 2": lambda p: gre("100088be 00000001 1001000100000000", ethernet(p)),
    "erspan 3": lambda p: gre("100022eb 00000001 20010001 00000000 00000000", ethernet(p)),
    "erspan 3 of ip with a subheader": lambda p: gre("000022eb" + "20" * 10 + "0801" + "11" * 8, p),
    "vxlan": lambda p: in_udp(4789, "08000000 00000100", ethernet(p)),
    "vxlan with a group policy": lambda p: in_udp(8472, "88000001 00000100", ethernet(p)),
    "vxlan on another port": lambda p: in_udp(250, "08000000 00000100", ethernet(p)),
    "geneve": lambda p: in_udp(6081, "01006558 00000100 01020300", ethernet(p)),
    "tzsp": lambda p: in_udp(37008, "01000001 00 2902 0101 01", ethernet(p)),
}


def padded(data):
    return data + bytes(-len(data) % 4)


def channel_data(data):
    return struct.pack(">HH", 0x4001, len(data)) + data


def indication(data, kind=0x17):
    body = bytes.fromhex("00120008") + bytes(8) + padded(struct.pack(">HH", 0x13, len(data)) + data)
    return struct.pack(">HHI12x", kind, len(body), 0x2112A442) + body


FRAMINGS = {
    "rfc 4571": lambda data: len(data).to_bytes(2) + data,
    "turn channel": lambda data: padded(channel_data(data)),
    "turn indication": indication,
    "interleaved": lambda data: interleaved([data], 200),
}

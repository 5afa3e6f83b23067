"""The records of capture files: pcap, pcapng and rtpdump."""

import struct
from collections.abc import Callable, Iterator

from livedec.sources.limits import MAX_INTERFACES, MAX_RECORD_BYTES
from livedec.sources.source import Datagram, Shortened

Read = Callable[[int], bytes]
Record = tuple[float, int, bytes]  # time, link type, frame

#: Magic number to byte order and ticks a second.
PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e6),
    b"\xa1\xb2\xc3\xd4": (">", 1e6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e9),
    b"\xa1\xb2\x3c\x4d": (">", 1e9),
}
PCAPNG_MAGIC = b"\n\r\r\n"
RTPDUMP_MAGIC = b"#!rt"

_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_TIME_RESOLUTION, _TIME_OFFSET = 9, 14
_RTPDUMP_RECORD = struct.Struct(">HHI")
_CUT_OFF = "is cut off in the middle of a packet"


class DamagedCaptureError(Exception):
    """The rest of the file cannot be read. The message continues "The file ..."."""


def read_pcap(magic: bytes, read: Read) -> Iterator[Record]:
    """Like the other readers, this takes the file's first four bytes and a way to read on."""
    order, ticks = PCAP_MAGICS[magic]
    link_type = struct.unpack(order + "16xI", _exactly(read, 20))[0] & 0xFFFF
    unpack = struct.Struct(order + "III4x").unpack
    while header := read(16):
        if len(header) < 16:
            raise DamagedCaptureError(_CUT_OFF)
        seconds, fraction, size = unpack(header)
        yield seconds + fraction / ticks, link_type, _exactly(read, size)


def read_pcapng(magic: bytes, read: Read) -> Iterator[Record]:
    interfaces: list[tuple[int, int, int]] = []
    time = 0.0
    for order, kind, body in _blocks(magic, read):
        try:
            if kind in (_PACKET, _OLD_PACKET):
                layout = "IIII" if kind == _PACKET else "H2xIII"
                index, high, low, size = struct.unpack_from(order + layout, body)
                link_type, ticks, offset = interfaces[index]
                seconds, fraction = divmod(high << 32 | low, ticks)
                time = offset + seconds + fraction / ticks
                yield time, link_type, body[20:-4][:size]
            elif kind == _SIMPLE_PACKET:
                size = struct.unpack_from(order + "I", body)[0]
                yield time, interfaces[0][0], body[4:-4][:size]
            elif kind == _INTERFACE and len(interfaces) < MAX_INTERFACES:
                interfaces.append(_interface(order, body[:-4]))
            elif kind == int.from_bytes(PCAPNG_MAGIC):
                interfaces.clear()
        except (struct.error, IndexError):
            raise DamagedCaptureError("has a malformed block") from None


def read_rtpdump(read: Read) -> Iterator[Datagram]:
    line = b""
    while not line.endswith(b"\n"):
        line += _exactly(read, 1)
        if len(line) > 256:
            raise DamagedCaptureError("has a malformed header")
    host, _, port = line.strip().partition(b" ")[2].rpartition(b"/")
    address = host.decode("ascii", "replace"), int(port) if port.isdigit() else 0
    address = address if address[0].isprintable() else ("", 0)
    start = int.from_bytes(_exactly(read, 16)[:4])
    while header := read(_RTPDUMP_RECORD.size):
        if len(header) < _RTPDUMP_RECORD.size:
            raise DamagedCaptureError(_CUT_OFF)
        size, sent_size, offset_ms = _RTPDUMP_RECORD.unpack(header)
        payload = _exactly(read, size - _RTPDUMP_RECORD.size)
        kind = Shortened if sent_size > len(payload) else Datagram
        yield kind(start + offset_ms / 1e3, payload, ("", 0), address)


def _blocks(magic: bytes, read: Read) -> Iterator[tuple[str, int, bytes]]:
    """The byte order, type and body of each block. The body ends with its length field."""
    order, header = "<", magic + _exactly(read, 4)
    while header:
        if len(header) < 8:
            raise DamagedCaptureError(_CUT_OFF)
        taken = 8
        if header.startswith(PCAPNG_MAGIC):
            order, taken = _BYTE_ORDERS.get(_exactly(read, 4), ""), 12
            if not order:
                raise DamagedCaptureError("has a malformed section header")
        kind, size = struct.unpack(order + "II", header)
        yield order, kind, _exactly(read, size - taken)
        header = read(8)


def _interface(order: str, body: bytes) -> tuple[int, int, int]:
    """An interface's link type, ticks a second, and time offset."""
    ticks, offset, at = 10**6, 0, 8
    while at + 4 < len(body):
        code, size = struct.unpack_from(order + "HH", body, at)
        if code == _TIME_RESOLUTION:
            ticks = (2 if body[at + 4] & 0x80 else 10) ** (body[at + 4] & 0x7F)
        elif code == _TIME_OFFSET:
            offset = struct.unpack_from(order + "q", body, at + 4)[0]
        at += 4 + (size + 3 & ~3)
    return struct.unpack_from(order + "H", body)[0], ticks, offset


def _exactly(read: Read, size: int) -> bytes:
    if not 0 <= size <= MAX_RECORD_BYTES:
        raise DamagedCaptureError("has a record of impossible length")
    data = read(size)
    if len(data) < size:
        raise DamagedCaptureError(_CUT_OFF)
    return data

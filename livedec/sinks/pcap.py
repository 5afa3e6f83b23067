"""Write datagrams as a pcap file of Ethernet frames."""

import os
import struct
from collections.abc import Sequence
from functools import lru_cache
from ipaddress import ip_address
from typing import Self

from livedec.media.payload_format import PayloadFormat
from livedec.sinks.byte_output import BatchedFile
from livedec.sources.capture.ip import UDP
from livedec.sources.capture.link import ETHERNET
from livedec.sources.capture.traffic import SAP_PORT
from livedec.sources.sdp import format_sdp
from livedec.sources.source import Address, Datagram

_SNAP_LENGTH = 1 << 18
_HOP_LIMIT = 64
_SAP_HEADER = b"\x20\0\0\1\x7f\0\0\1application/sdp\0"


class PcapWriter:
    def __init__(self, path: str | os.PathLike[str] | BatchedFile) -> None:
        self._file = path if isinstance(path, BatchedFile) else open(path, "wb")  # noqa: SIM115
        self._file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, _SNAP_LENGTH, ETHERNET))

    def write(self, datagram: Datagram) -> None:
        """Its arrival time is kept to the microsecond."""
        frame = _frame(datagram)
        seconds, micros = divmod(max(0, round(datagram.arrival * 1e6)), 10**6)
        header = struct.pack("<IIII", seconds & 0xFFFF_FFFF, micros, len(frame), len(frame))
        self._file.write(header + frame)

    def describe(self, formats: Sequence[PayloadFormat], following: Datagram) -> None:
        """Store the formats of the stream that `following` is from, as a SAP announcement."""
        arrival, _, source, destination = following
        sdp = format_sdp(formats, _filled(destination)).encode()
        self.write(Datagram(arrival, _SAP_HEADER + sdp, source, (destination[0], SAP_PORT)))

    def flush(self) -> None:
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _frame(datagram: Datagram) -> bytes:
    source, destination = _filled(datagram.source), _filled(datagram.destination)
    hosts, size = _hosts(source[0], destination[0]), 8 + len(datagram.payload)
    udp = struct.pack(">HHH", source[1], destination[1], _length(size))
    if len(hosts) == 8:
        ip = struct.pack(">BxH2xHBB", 0x45, _length(20 + size), 0x4000, _HOP_LIMIT, UDP)
        headers = b"\x08\x00" + ip + _checksum(ip + hosts) + hosts + udp + b"\0\0"
    else:
        ip = struct.pack(">B3xHBB", 0x60, _length(size), UDP, _HOP_LIMIT)
        checksum = _checksum(hosts + struct.pack(">II", size, UDP) + udp + datagram.payload)
        headers = b"\x86\xdd" + ip + hosts + udp + checksum
    return bytes(12) + headers + datagram.payload


def _filled(address: Address) -> Address:
    return address[0] or "127.0.0.1", address[1] or 5004


def _length(size: int) -> int:
    """A packet that came over TCP can be too long for the field; zero then means "the rest"."""
    return size if size <= 0xFFFF else 0


@lru_cache(maxsize=64)
def _hosts(source: str, destination: str) -> bytes:
    """Both addresses, packed, in one IP version."""
    packed = [_packed(source), _packed(destination)]
    if len(packed[0]) != len(packed[1]):
        packed = [(bytes(10) + b"\xff\xff" + host)[-16:] for host in packed]
    return b"".join(packed)


def _packed(host: str) -> bytes:
    try:
        return ip_address(host).packed
    except ValueError:
        return b"\x7f\0\0\1"


def _checksum(data: bytes) -> bytes:
    """RFC 1071: a ones' complement sum of 16-bit words is the remainder modulo 0xFFFF."""
    return (0xFFFF - int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)

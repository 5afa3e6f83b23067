"""From captured frames to datagrams and session descriptions. Other traffic is dropped."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from ipaddress import ip_address
from typing import NamedTuple

from livedec.sources.capture import tcp
from livedec.sources.capture.ip import TCP, UDP, IpReader
from livedec.sources.capture.link import IP_OFFSETS
from livedec.sources.capture.records import DamagedCaptureError, Record
from livedec.sources.messages import Interleaved
from livedec.sources.sdp import Media, parse_sdp
from livedec.sources.source import Address, Datagram, Shortened

SAP_PORT = 9875  # RFC 2974
_SIP = re.compile(rb"SIP/2\.0 |[A-Z]{3,9} sips?:")
_UDP_HEADER = 8


class CapturedSdp(NamedTuple):
    arrival: float
    media: list[Media]
    source: Address
    destination: Address


class Dissector:
    def __init__(self) -> None:
        self.unknown_link_type: int | None = None
        self.shortened = False  # whether the snap length cut any packet
        self._ip, self._tcp = IpReader(), tcp.TcpReader()

    def read(self, records: Iterable[Record]) -> Iterator[Datagram | CapturedSdp]:
        read_ip, time = self._ip.read, 0.0
        try:
            for time, link_type, frame in records:
                if link_type not in IP_OFFSETS:
                    self.unknown_link_type = link_type
                    continue
                at = IP_OFFSETS[link_type](frame)
                if at is None or (packet := read_ip(frame, at, time)) is None:
                    continue
                protocol, hosts, data, missing = packet
                if missing:
                    self.shortened = True
                if protocol == UDP and len(data) > _UDP_HEADER:
                    source, destination = _ends(hosts, data[:4])
                    payload = data[_UDP_HEADER : data[4] << 8 | data[5] or None]
                    if destination[1] == SAP_PORT or (data[8] < 0x80 and _SIP.match(payload)):
                        yield from _descriptions(time, payload, source, destination)
                    yield (Shortened if missing else Datagram)(time, payload, source, destination)
                elif protocol == TCP and len(data) >= tcp.HEADER.size:
                    yield from _from_tcp(self._tcp.read(_ends(hosts, data[:4]), data, time), time)
        except DamagedCaptureError:
            yield from _from_tcp(self._tcp.flush(), time)
            raise
        yield from _from_tcp(self._tcp.flush(), time)


@lru_cache(maxsize=1024)
def _ends(hosts: bytes, ports: bytes) -> tcp.Ends:
    half = len(hosts) // 2
    source = str(ip_address(hosts[:half])), int.from_bytes(ports[:2])
    return source, (str(ip_address(hosts[half:])), int.from_bytes(ports[2:]))


def _from_tcp(items: Iterable[tcp.Item], time: float) -> Iterator[Datagram | CapturedSdp]:
    for ends, item in items:
        if isinstance(item, Interleaved):
            yield Datagram(time, item.payload, *ends)
        else:
            yield from _descriptions(time, item.body, *ends)


def _descriptions(
    time: float, data: bytes, source: Address, destination: Address
) -> Iterator[CapturedSdp]:
    if (at := data.find(b"v=0")) >= 0 and (media := parse_sdp(data[at:])):
        yield CapturedSdp(time, media, source, destination)

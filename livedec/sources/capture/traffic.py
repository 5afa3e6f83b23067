"""From captured frames to datagrams and session descriptions. Other traffic is dropped."""

import re
import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from ipaddress import ip_address
from typing import NamedTuple

from livedec.sources.capture import tcp, tunnels
from livedec.sources.capture.ip import TCP, UDP, V4_FRAGMENT_BITS, IpReader
from livedec.sources.capture.link import ETHERNET, IP_OFFSETS
from livedec.sources.capture.records import DamagedCaptureError, Record
from livedec.sources.capture.turn import TurnReader
from livedec.sources.limits import MAX_CONNECTIONS, MAX_TUNNEL_DEPTH
from livedec.sources.messages import Interleaved
from livedec.sources.sdp import Media, parse_sdp
from livedec.sources.signatures import is_transport_stream
from livedec.sources.source import Address, Datagram, Shortened

SAP_PORT = 9875  # RFC 2974
_SIP = re.compile(rb"SIP/2\.0 |[A-Z]{3,9} sips?:")
_UDP_HEADER = 8
_RTP_VERSION_2 = 0x80  # every header that wraps media, and all text, begins with a lower byte
_SPECIAL_PORTS = frozenset({SAP_PORT, *tunnels.UDP_PORTS})

#: Ethernet, IPv4 and UDP: EtherType with version and header length, total length, fragment flags,
#: protocol, hosts, ports, UDP length, and the payload's first byte.
_USUAL_HEADERS = struct.Struct(">12x3sxH2xHxB2x8s4sH2xB")
_IPV4_WITHOUT_OPTIONS = b"\x08\x00\x45"
_ETHERNET_HEADER, _IPV4_HEADER = 14, 20


class CapturedSdp(NamedTuple):
    arrival: float
    media: list[Media]
    source: Address
    destination: Address


class Dissector:
    def __init__(self) -> None:
        self.unknown_link_type: int | None = None
        self.shortened = False  # whether the snap length cut any packet
        self.tcp_hosts_and_ports: set[tcp.Ends] = set()  # that packets were sent between
        self._ip, self._tcp, self._turn = IpReader(), tcp.TcpReader(), TurnReader()

    def read(self, records: Iterable[Record]) -> Iterator[Datagram | CapturedSdp]:
        read_ip, time = self._ip.read, 0.0
        try:
            for time, link_type, frame in records:
                if link_type == ETHERNET and (datagram := _plain_rtp(time, frame)):
                    yield datagram
                    continue
                if link_type not in IP_OFFSETS:
                    self.unknown_link_type = link_type
                    continue
                at, depth = IP_OFFSETS[link_type](frame), 0
                # Once for a plain packet, and once more for each tunnel around it.
                while at is not None and (packet := read_ip(frame, at, time)) is not None:
                    protocol, hosts, data, missing = packet
                    if missing:
                        self.shortened = True
                    if protocol == UDP and len(data) > _UDP_HEADER:
                        source, destination = _ends(hosts, data[:4])
                        frame = data[_UDP_HEADER : data[4] << 8 | data[5] or None]
                        kind = Shortened if missing else Datagram
                        is_plain = data[8] >= _RTP_VERSION_2 or is_transport_stream(frame)
                        if is_plain and destination[1] not in _SPECIAL_PORTS:
                            yield kind(time, frame, source, destination)
                            break
                        at = tunnels.ip_offset_in_udp(frame, destination[1])
                        if at is None:
                            yield from self._unwrap(kind(time, frame, source, destination), missing)
                    elif protocol == TCP and len(data) >= tcp.HEADER.size:
                        yield from self._from_tcp(
                            self._tcp.read(_ends(hosts, data[:4]), data, time), time
                        )
                        break
                    else:
                        frame, at = data, tunnels.ip_offset_in_ip(protocol, data)
                    depth += 1
                    if depth > MAX_TUNNEL_DEPTH:
                        break
        except DamagedCaptureError:
            yield from self._from_tcp(self._tcp.flush(), time)
            raise
        yield from self._from_tcp(self._tcp.flush(), time)

    def _from_tcp(self, items: Iterable[tcp.Item], time: float) -> Iterator[Datagram | CapturedSdp]:
        for ends, item in items:
            if isinstance(item, Interleaved | bytes):
                if len(self.tcp_hosts_and_ports) < MAX_CONNECTIONS:
                    self.tcp_hosts_and_ports.add(ends)
                yield Datagram(time, item if isinstance(item, bytes) else item.payload, *ends)
            else:
                yield from _descriptions(time, item.body, *ends)

    def _unwrap(self, datagram: Datagram, missing_bytes: int) -> Iterator[Datagram | CapturedSdp]:
        """A datagram that is neither plain media nor a tunnel: signalling, TURN or a bitstream."""
        time, payload, source, destination = datagram
        if destination[1] == SAP_PORT or _SIP.match(payload):
            yield from _descriptions(time, payload, source, destination)
        relayed = self._turn.read((source, destination), payload, missing_bytes)
        yield datagram if relayed is None else datagram._replace(payload=relayed)


def _plain_rtp(time: float, frame: bytes) -> Datagram | None:
    """A short cut for what nearly every frame is. None leaves it to the general way."""
    if len(frame) < _USUAL_HEADERS.size:
        return None
    kind, size, flags, protocol, hosts, ports, udp_size, first = _USUAL_HEADERS.unpack_from(frame)
    end = _ETHERNET_HEADER + size
    if (
        kind != _IPV4_WITHOUT_OPTIONS
        or protocol != UDP
        or flags & V4_FRAGMENT_BITS
        or first < _RTP_VERSION_2
        or udp_size != size - _IPV4_HEADER
        or not _USUAL_HEADERS.size <= end <= len(frame)
    ):
        return None
    source, destination = _ends(hosts, ports)
    if destination[1] in _SPECIAL_PORTS:
        return None
    return Datagram(time, frame[_USUAL_HEADERS.size - 1 : end], source, destination)


@lru_cache(maxsize=1024)
def _ends(hosts: bytes, ports: bytes) -> tcp.Ends:
    half = len(hosts) // 2
    source = str(ip_address(hosts[:half])), int.from_bytes(ports[:2])
    return source, (str(ip_address(hosts[half:])), int.from_bytes(ports[2:]))


def _descriptions(
    time: float, data: bytes, source: Address, destination: Address
) -> Iterator[CapturedSdp]:
    if (at := data.find(b"v=0")) >= 0 and (media := parse_sdp(data[at:])):
        yield CapturedSdp(time, media, source, destination)

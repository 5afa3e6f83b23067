"""Turn coded video into an RTP stream with a sending time for each packet."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from livedec.lab.sender.coded import AccessUnit, CodedVideo
from livedec.lab.sender.encode import PAYLOAD_BYTES
from livedec.lab.sender.transport_stream import multiplex
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.transport_stream import PACKET_BYTES, PACKETS_PER_DATAGRAM, TRANSPORT_STREAM
from livedec.rtp.formats import RTP_FORMATS
from livedec.rtp.packet import RtpPacket

_DYNAMIC_TYPE = 96
_BURST_SHARE = 0.25  # a picture's packets leave within this part of its period


@dataclass(frozen=True)
class Packing:
    transport_stream: bool = False
    #: The most in one packet: by default 1200, or seven transport packets.
    payload_bytes: int | None = None
    ssrc: int = 0x11FEDEC0
    first_sequence: int = 0
    first_timestamp: int = 0

    def format_name(self, codec: str) -> str:
        return TRANSPORT_STREAM if self.transport_stream else codec

    def payload_type(self, codec: str) -> int:
        return RTP_FORMATS[self.format_name(codec)].static_payload_type or _DYNAMIC_TYPE


class SentPacket(NamedTuple):
    time: float  # seconds from the first packet
    picture: int  # in sending order
    rtp: RtpPacket
    is_fec: bool = False
    port_offset: int = 0  # from the port of the video


def packetize(video: CodedVideo, packing: Packing | None = None) -> Iterator[SentPacket]:
    packing = packing or Packing()
    sequence, origin = packing.first_sequence, None
    payload_type = packing.payload_type(video.codec)
    for picture, (unit, parts) in enumerate(_cut_pictures(video, packing)):
        origin = unit.dts if origin is None else origin
        # A transport stream's RTP clock tells when it was sent (RFC 2250, section 2).
        ticks = unit.dts - origin if packing.transport_stream else unit.pts
        timestamp = (packing.first_timestamp + ticks) & 0xFFFF_FFFF
        for index, part in enumerate(parts):
            marker = index == len(parts) - 1 and not packing.transport_stream
            rtp = RtpPacket(marker, payload_type, sequence & 0xFFFF, timestamp, packing.ssrc, part)
            spread = _BURST_SHARE * index / len(parts) / video.rate
            yield SentPacket((unit.dts - origin) / CLOCK_RATE + spread, picture, rtp)
            sequence += 1


def _cut_pictures(video: CodedVideo, packing: Packing) -> Iterator[tuple[AccessUnit, list[bytes]]]:
    if packing.transport_stream:
        pictures, usual_bytes = multiplex(video), PACKETS_PER_DATAGRAM * PACKET_BYTES
    else:
        pictures, usual_bytes = ((unit, unit.data) for unit in video.units), PAYLOAD_BYTES
    rtp_format = RTP_FORMATS[packing.format_name(video.codec)]
    for unit, data in pictures:
        yield unit, rtp_format.packetize(data, packing.payload_bytes or usual_bytes)

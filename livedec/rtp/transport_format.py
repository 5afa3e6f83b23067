"""A transport stream in RTP (RFC 2250, section 2): whole transport packets, and no header."""

from collections.abc import Iterable, Sequence

from livedec.bytestream.recognise import codec_of_byte_stream
from livedec.bytestream.transport_reader import TransportReader
from livedec.codecs.rtp_format import (
    Depacketizer,
    FragmentPolicy,
    Packet,
    RtpFormat,
    mostly,
    split_every,
)
from livedec.errors import Warnings
from livedec.media.transport_stream import PACKET_BYTES, is_transport_stream
from livedec.media.units import UnitEvent

PAYLOAD_TYPE = 33


class TransportFormat(RtpFormat):
    encoding_name = "MP2T"
    static_payload_type = PAYLOAD_TYPE

    def recognises(self, packets: Sequence[Packet]) -> bool:
        return mostly([is_transport_stream(packet.payload) for packet in packets])

    def opens_stream(self, payload: bytes) -> bool:
        return codec_of_byte_stream(payload) is not None

    def depacketizer(self, warnings: Warnings) -> "TransportDepacketizer":
        return TransportDepacketizer(warnings)

    def packetize(self, picture: bytes, limit_bytes: int) -> list[bytes]:
        """`picture` is already in transport packets."""
        return split_every(picture, limit_bytes - limit_bytes % PACKET_BYTES)

    def join_plainly(self, packets: Iterable[Packet], policy: FragmentPolicy) -> bytes:
        return b"".join(packet.payload for packet in packets)


class TransportDepacketizer(Depacketizer):
    """Its events begin with `VideoBegins`, once the stream has shown which codec it holds."""

    def __init__(self, warnings: Warnings, program: int | None = None) -> None:
        self._reader = TransportReader(warnings, program)

    def expects(self, payload: bytes) -> bool:
        return is_transport_stream(payload)

    def read(self, packet: Packet) -> list[UnitEvent]:
        return self._reader.read(packet.payload)

    def read_marker(self) -> list[UnitEvent]:
        return []  # here it means a jump in the timestamps, and says nothing of pictures

    def lose(self, packets: int) -> list[UnitEvent]:
        self._reader.lose(packets)
        return []

    def end(self) -> list[UnitEvent]:
        return self._reader.end()

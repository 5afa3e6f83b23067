"""A program stream in RTP, as GB/T 28181 cameras send it: packs cut anywhere, and no header."""

from collections.abc import Iterable, Sequence

from livedec.bytestream.program_reader import ProgramReader
from livedec.bytestream.recognise import codec_of_byte_stream
from livedec.codecs.rtp_format import Depacketizer, FragmentPolicy, Packet, RtpFormat, split_every
from livedec.errors import Warnings
from livedec.media.program_stream import SYSTEM_START_CODE, starts_with_pack
from livedec.media.units import Loss, Marker, UnitEvent
from livedec.rtp.packet import TIMESTAMP_BITS

_MARKERS_TO_TRUST = 3  # that a picture must have followed, before one may end a unit


class ProgramFormat(RtpFormat):
    encoding_name = "MP2P"
    other_encoding_names = ("PS", "MP1S")

    def recognises(self, packets: Sequence[Packet]) -> bool:
        return any(starts_with_pack(packet.payload) for packet in packets)

    def opens_stream(self, payload: bytes) -> bool:
        return starts_with_pack(payload) and codec_of_byte_stream(payload) is not None

    def depacketizer(self, warnings: Warnings) -> "ProgramDepacketizer":
        return ProgramDepacketizer(warnings)

    def packetize(self, picture: bytes, limit_bytes: int) -> list[bytes]:
        """`picture` is already in packs."""
        return split_every(picture, limit_bytes)

    def join_plainly(self, packets: Iterable[Packet], policy: FragmentPolicy) -> bytes:
        return b"".join(packet.payload for packet in packets)


class ProgramDepacketizer(Depacketizer):
    """Its events begin with `VideoBegins`, once the stream has shown which codec it holds."""

    def __init__(self, warnings: Warnings) -> None:
        self._reader = ProgramReader(warnings, losses_are_known=True)
        self._lost_packets = 0  # since the last one that came
        self._markers = 0
        #: From the RTP timestamp to the PTS, for the last two pictures. If they are equal, a
        #: picture whose PES header was lost can still be timed.
        self._offsets_ticks: tuple[int | None, int | None] = None, None

    def expects(self, payload: bytes) -> bool:
        return self._reader.is_inside_packet or SYSTEM_START_CODE.match(payload) is not None

    def read(self, packet: Packet) -> list[UnitEvent]:
        events = self._read_loss(self._timestamp_of(packet)) if self._lost_packets else []
        before = self._reader.timestamp
        events += self._reader.read(packet.payload)
        if (timestamp := self._reader.timestamp) is not None and timestamp != before:
            offset_ticks = (timestamp - packet.timestamp) % 2**TIMESTAMP_BITS
            self._offsets_ticks = self._offsets_ticks[1], offset_ticks
        return events

    def read_marker(self) -> list[UnitEvent]:
        """Some senders mark each pack, wherever in a picture it ends."""
        reader = self._reader
        if not reader.is_between_packets:
            return []
        reader.expect_picture()
        self._markers += 1
        if self._markers > _MARKERS_TO_TRUST and reader.aligns_pictures:
            return [*reader.end(), Marker()]
        return []

    def lose(self, packets: int) -> list[UnitEvent]:
        self._lost_packets += packets
        return []

    def end(self) -> list[UnitEvent]:
        return (self._read_loss(None) if self._lost_packets else []) + self._reader.end()

    def _read_loss(self, next_timestamp: int | None) -> list[UnitEvent]:
        packets, self._lost_packets = self._lost_packets, 0
        return [*self._reader.lose(next_timestamp), Loss(packets, max_lost_pictures=packets)]

    def _timestamp_of(self, packet: Packet) -> int | None:
        earlier, later = self._offsets_ticks
        if later is None or earlier != later:
            return None
        return int((packet.timestamp + later) % 2**TIMESTAMP_BITS)

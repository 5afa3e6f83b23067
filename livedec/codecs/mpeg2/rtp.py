"""MPEG-2 video directly in RTP (RFC 2250, section 3): a header of 32 bits, then the byte stream."""

from collections.abc import Iterable

from livedec.codecs.mpeg2 import syntax
from livedec.codecs.rtp_format import Depacketizer, FragmentPolicy, Packet, RtpFormat, split_every
from livedec.errors import Warnings
from livedec.media.annexb import START_CODE, split_units
from livedec.media.start_code_reader import StartCodeReader
from livedec.media.units import Loss, Marker, UnitEvent

_HEADER_BYTES = _EXTENSION_BYTES = 4
_MUST_BE_ZERO, _HAS_EXTENSION = 0xF8, 0x04  # MBZ and T, in the header's first byte
_HAS_MORE_EXTENSIONS, _HAS_COMPOSITE_DISPLAY = 1 << 30, 1  # E and D, in the extension
_HAS_SEQUENCE_HEADER, _BEGINS_SLICE, _ENDS_SLICE = 0x20, 0x10, 0x08  # S, B and E, in its third
_P_PICTURE, _B_PICTURE = 2, 3  # picture_coding_type


class Mpeg2Format(RtpFormat):
    encoding_name = "MPV"
    static_payload_type = 32

    def opens_stream(self, payload: bytes) -> bool:
        video = _video_bytes(payload) if payload else b""
        return video.startswith(START_CODE) and any(
            map(syntax.is_sequence_header, split_units(video))
        )

    def depacketizer(self, warnings: Warnings) -> "Mpeg2Depacketizer":
        return Mpeg2Depacketizer(warnings)

    def packetize(self, picture: bytes, limit_bytes: int) -> list[bytes]:
        """As many whole slices as fit in each packet; a longer slice is cut into several."""
        units = [unit for unit in picture.split(START_CODE)[1:] if unit]
        video_limit_bytes, picture_fields = limit_bytes - _HEADER_BYTES, _picture_fields(units)
        payloads = []
        for run in _runs_of_slices(units, video_limit_bytes):
            pieces = split_every(run, video_limit_bytes)
            for index, piece in enumerate(pieces):
                flags = _ENDS_SLICE if index == len(pieces) - 1 else 0
                if index == 0:
                    flags |= _BEGINS_SLICE
                    flags |= _HAS_SEQUENCE_HEADER if run[len(START_CODE)] == syntax.SEQUENCE else 0
                payloads.append((picture_fields | flags << 8).to_bytes(_HEADER_BYTES) + piece)
        return payloads

    def join_plainly(self, packets: Iterable[Packet], policy: FragmentPolicy) -> bytes:
        return b"".join(_video_bytes(packet.payload) for packet in packets)


class Mpeg2Depacketizer(Depacketizer):
    def __init__(self, warnings: Warnings) -> None:
        self._reader = StartCodeReader(warnings, syntax.SLICES)
        self._slice_has_ended = False  # by the last packet's E bit, so a loss now cuts nothing

    def expects(self, payload: bytes) -> bool:
        return not payload[0] & _MUST_BE_ZERO

    def read(self, packet: Packet) -> list[UnitEvent]:
        self._reader.next_timestamp = packet.timestamp
        self._slice_has_ended = len(packet.payload) > 2 and packet.payload[2] & _ENDS_SLICE != 0
        return self._reader.read(_video_bytes(packet.payload))

    def read_marker(self) -> list[UnitEvent]:
        return [*self._reader.end(), Marker()]

    def lose(self, packets: int) -> list[UnitEvent]:
        events = self._reader.end(is_cut=not self._slice_has_ended)
        return [*events, Loss(packets, max_lost_pictures=packets)]

    def end(self) -> list[UnitEvent]:
        return self._reader.end()


def _video_bytes(payload: bytes) -> bytes:
    """What follows the header, and the extensions of section 3.4.1."""
    if not payload[0] & _HAS_EXTENSION:
        return payload[_HEADER_BYTES:]
    at = _HEADER_BYTES + _EXTENSION_BYTES
    extension = int.from_bytes(payload[_HEADER_BYTES:at])
    if extension & _HAS_COMPOSITE_DISPLAY:
        at += _EXTENSION_BYTES
    if extension & _HAS_MORE_EXTENSIONS and at < len(payload):
        at += _EXTENSION_BYTES * payload[at]  # their first byte counts their 32-bit words
    return payload[at:]


def _runs_of_slices(units: list[bytes], limit_bytes: int) -> list[bytes]:
    """The units with their start codes, in runs that fit. Headers stay with the first slice."""
    runs, has_slice = [b""], False
    for unit in units:
        if has_slice and len(runs[-1]) + len(START_CODE) + len(unit) > limit_bytes:
            runs.append(b"")
        runs[-1] += START_CODE + unit
        has_slice |= unit[0] in syntax.SLICES
    return runs


def _picture_fields(units: list[bytes]) -> int:
    """What every packet repeats of the picture header, placed as in section 3.4."""
    header = next((unit for unit in units if unit[0] == syntax.PICTURE), b"")
    bits = int.from_bytes(header[1:6].ljust(5, b"\0"))
    temporal_reference, picture_coding_type = bits >> 30, bits >> 27 & 0x07
    # After vbv_delay, each is a full_pel flag and an f_code.
    forward = bits >> 7 & 0x0F if picture_coding_type >= _P_PICTURE else 0
    backward = bits >> 3 & 0x0F if picture_coding_type >= _B_PICTURE else 0
    return temporal_reference << 16 | picture_coding_type << 8 | backward << 4 | forward

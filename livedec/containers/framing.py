"""How one packet of a container is cut into units."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from livedec.codecs.record import Codec
from livedec.media.annexb import EITHER_START_CODE, START_CODE, split_units
from livedec.media.limits import MAX_PICTURE_BYTES, MAX_PICTURE_UNITS


class Split(NamedTuple):
    units: list[bytes]
    is_cut: bool = False  # the last unit lacks its end


@dataclass(frozen=True)
class Framing:
    """What a stream's extradata says."""

    codec: Codec
    length_bytes: int | None = None  # in front of each unit; None where they have start codes
    parameter_sets: tuple[bytes, ...] = ()

    @classmethod
    def parse(cls, codec: Codec, extradata: bytes) -> Self:
        if codec.byte_stream is None or not extradata:
            return cls(codec)
        read_configuration = codec.byte_stream.read_configuration
        if read_configuration is None or extradata.startswith(EITHER_START_CODE):
            return cls(codec, None, tuple(split_units(extradata)))
        return cls(codec, *read_configuration(extradata))

    def split(self, packet: bytes) -> Split:
        packet = packet[:MAX_PICTURE_BYTES]
        if self.codec.byte_stream is None:
            return Split([packet])
        if self.length_bytes is not None:
            split = _split_by_lengths(packet, self.length_bytes)
            # A length of 256 to 511 looks like a start code too, so lengths that add up win.
            if not (split.is_cut and packet.startswith(EITHER_START_CODE)):
                return split
        # MPEG-2's headers can end in zeros, so none is taken off.
        return Split(packet.split(START_CODE)[1 : MAX_PICTURE_UNITS + 1])


def _split_by_lengths(packet: bytes, length_bytes: int) -> Split:
    units: list[bytes] = []
    end = 0
    while end + length_bytes < len(packet) and len(units) < MAX_PICTURE_UNITS:
        start = end + length_bytes
        end = start + int.from_bytes(packet[end:start])
        # Some muxers put several units, with start codes between them, behind one length.
        units += packet[start:end].split(START_CODE)
    return Split(units, is_cut=end > len(packet))

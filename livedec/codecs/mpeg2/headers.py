"""MPEG-2 video headers (ITU-T H.262, 6.2): reading them, and making up a blank picture."""

from collections.abc import Hashable
from dataclasses import dataclass

from livedec.codecs.mpeg2.syntax import EXTENSION, PICTURE
from livedec.codecs.planning.layout import Layout
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter

INTRA, P, B = 1, 2, 3
SEQUENCE_EXTENSION, DISPLAY_EXTENSION, CODING_EXTENSION = 1, 2, 8
ORDER_BITS = 10
_FRAME = 3


@dataclass(eq=False)
class PictureHeader:
    layout: Layout
    temporal_reference: int
    kind: int
    parity: int | None = None
    extension: bytes | None = None  # MPEG-1 has none


@dataclass(slots=True)
class Slice:
    picture: PictureHeader
    start: int

    @property
    def identity(self) -> Hashable:
        return self.picture

    @property
    def parity(self) -> int | None:
        return self.picture.parity


def read_layout(sequence: bytes, extension: bytes | None) -> Layout:
    reader = BitReader(sequence[1:4])
    width, height, low_delay = reader.bits(12), reader.bits(12), False
    if extension is not None:
        reader = BitReader(extension[1:7])
        reader.bits(15)
        width, height = reader.bits(2) << 12 | width, reader.bits(2) << 12 | height
        low_delay = reader.bits(22) & 1 == 1
    if not width or not height:
        raise BadSyntaxError
    return Layout(width, height, reordering=0 if low_delay else 1)


def read_picture(unit: bytes, layout: Layout) -> PictureHeader:
    reader = BitReader(unit[1:5])
    header = PictureHeader(layout, reader.bits(ORDER_BITS), reader.bits(3))
    reader.bits(16)
    if header.kind not in (INTRA, P, B):
        raise BadSyntaxError
    return header


def read_coding_extension(unit: bytes, header: PictureHeader) -> None:
    if len(unit) < 6 or not unit[3] & 3:
        raise BadSyntaxError
    header.extension = unit
    header.parity = None if unit[3] & 3 == _FRAME else (unit[3] & 3) - 1


def write_stand_in(header: PictureHeader) -> list[bytes]:
    """An intra picture whose one slice is invalid: the decoder opens it and leaves it blank."""
    writer = BitWriter()
    writer.bits(PICTURE, 8)
    writer.bits(header.temporal_reference, ORDER_BITS)
    writer.bits(header.kind, 3)
    writer.bits(-1, 16)
    writer.bits(0x11, 4 * (header.kind - 1))
    units = [writer.raw() + b"\0"]
    if header.extension is not None:
        structure = _FRAME if header.parity is None else header.parity + 1
        units.append(bytes([EXTENSION, 0x81, 0x11, 0x10 | structure]) + header.extension[4:6])
    return [*units, b"\x01\x08\x00\x10\x00\x10"]

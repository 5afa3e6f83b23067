"""MPEG-2 video headers (ITU-T H.262, 6.2): reading them, and making up a blank picture.

A unit starts with the last byte of its start code, which says what it is.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from livedec.codecs.mpeg2.syntax import EXTENSION, PICTURE
from livedec.codecs.planning.layout import Layout
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter

INTRA, P, B = 1, 2, 3  # picture_coding_type (Table 6-12)
#: extension_start_code_identifier (Table 6-2)
SEQUENCE_EXTENSION, DISPLAY_EXTENSION, CODING_EXTENSION = 1, 2, 8
ORDER_BITS = 10  # the length of temporal_reference

_TOP_FIELD, _BOTTOM_FIELD, _FRAME = 1, 2, 3  # picture_structure (Table 6-14)
_PARITIES = {_TOP_FIELD: 0, _BOTTOM_FIELD: 1, _FRAME: None}
_STRUCTURES = {parity: structure for structure, parity in _PARITIES.items()}
#: The bytes of a picture coding extension from top_field_first to composite_display_flag.
_CODING_FLAGS = slice(4, 6)
_F_CODES = slice(1, 4)  # after four bits of its identifier, and before four of other fields
_BLOCKS_PER_BYTE = 40  # FFmpeg wants at least one byte for every 48
_UNKNOWN_VBV_DELAY = 0xFFFF
#: Start codes can number 175 rows of macroblocks. Taller pictures need more bits.
_MAX_LINES_WITHOUT_EXTENSION = 2800
#: slice_vertical_position 1, quantiser_scale_code 1, and then a run of zeros that is no
#: macroblock_address_increment. The set bits keep the zeros from looking like a start code.
_INVALID_SLICE = b"\x01\x08\x00\x10\x00\x10"

#: The range of the vectors: across and down into the past, then the same into the future.
FCodes = tuple[int, ...]


@dataclass(frozen=True, eq=False)  # compared by identity: two pictures can have the same header
class PictureHeader:
    layout: Layout
    temporal_reference: int
    kind: int  # picture_coding_type
    parity: int | None = None  # 0 for a top field, 1 for a bottom field, None for a frame
    extension: bytes | None = None  # the picture coding extension; MPEG-1 has none


@dataclass(frozen=True, slots=True)
class Slice:
    picture: PictureHeader
    start: int  # the first macroblock of its row

    @property
    def identity(self) -> Hashable:
        """Equal in the slices of one picture."""
        return self.picture

    @property
    def parity(self) -> int | None:
        return self.picture.parity


def read_layout(sequence: bytes, extension: bytes | None) -> Layout:
    """sequence_header (6.2.2.1) and sequence_extension (6.2.2.3), which MPEG-1 lacks."""
    reader = BitReader(sequence[1:4])
    width = reader.u(12, "horizontal_size_value")
    height = reader.u(12, "vertical_size_value")
    low_delay = False
    if extension is not None:
        reader = BitReader(extension[1:7])
        reader.skip(4, "extension_start_code_identifier")
        reader.skip(8, "profile_and_level_indication")
        reader.flag("progressive_sequence")
        reader.skip(2, "chroma_format")
        width |= reader.u(2, "horizontal_size_extension") << 12
        height |= reader.u(2, "vertical_size_extension") << 12
        reader.skip(12, "bit_rate_extension")
        reader.flag("marker_bit")
        reader.skip(8, "vbv_buffer_size_extension")
        low_delay = reader.flag("low_delay")
    if width == 0 or height == 0:
        element = "horizontal_size" if width == 0 else "vertical_size"
        raise BadSyntaxError(f"{element} is 0, and must be at least 1")
    # Without low_delay there may be B pictures, each shown before one anchor that came earlier.
    return Layout(width, height, reordering=0 if low_delay else 1)


def read_picture(unit: bytes, layout: Layout) -> PictureHeader:
    """picture_header (6.2.3)."""
    reader = BitReader(unit[1:5])
    temporal_reference = reader.u(ORDER_BITS, "temporal_reference")
    kind = reader.u(3, "picture_coding_type")
    reader.skip(16, "vbv_delay")
    if kind not in (INTRA, P, B):
        raise BadSyntaxError(f"picture_coding_type is {kind}, and must be 1, 2 or 3")
    return PictureHeader(layout, temporal_reference, kind)


def with_coding_extension(header: PictureHeader, unit: bytes) -> PictureHeader:
    """The header, completed by the picture_coding_extension (6.2.3.1) that follows it."""
    reader = BitReader(unit[1 : _CODING_FLAGS.stop])
    reader.skip(4, "extension_start_code_identifier")
    reader.skip(16, "f_code")
    reader.skip(2, "intra_dc_precision")
    structure = reader.u(2, "picture_structure")
    reader.skip(10, "top_field_first to composite_display_flag")
    if structure not in _PARITIES:
        raise BadSyntaxError(f"picture_structure is {structure}, which is reserved")
    return replace(header, parity=_PARITIES[structure], extension=unit)


def read_f_codes(extension: bytes) -> FCodes:
    """From a picture coding extension that has been read once already."""
    first, second, third = extension[_F_CODES]
    return first & 0x0F, second >> 4, second & 0x0F, third >> 4


def with_f_codes(extension: bytes, f_codes: FCodes) -> bytes:
    first, _, third = extension[_F_CODES]
    packed = first & 0xF0 | f_codes[0], f_codes[1] << 4 | f_codes[2], f_codes[3] << 4 | third & 0x0F
    # Stuffing after the flags is left out, or equal extensions would differ by it.
    flags, rest = extension[_CODING_FLAGS], extension[_CODING_FLAGS.stop :].rstrip(b"\0")
    return extension[: _F_CODES.start] + bytes(packed) + flags + rest


def slice_row(unit: bytes, layout: Layout, is_mpeg1: bool = False) -> int:
    """mb_row (6.3.16): the row of macroblocks that a slice lies in, counted from zero."""
    row = unit[0] - 1  # slice_vertical_position is the last byte of the start code
    if layout.height > _MAX_LINES_WITHOUT_EXTENSION and not is_mpeg1:
        row += BitReader(unit[1:2]).u(3, "slice_vertical_position_extension") << 7
    return row


def write_stand_in(header: PictureHeader) -> list[bytes]:
    """A picture whose one slice is invalid: the decoder opens it and leaves it blank."""
    units = [write_picture(header)]
    if header.extension is not None:
        units.append(_write_coding_extension(header.parity, like=header.extension))
    return [*units, _INVALID_SLICE]


def long_enough(units: Sequence[bytes], layout: Layout) -> tuple[bytes, ...]:
    """With stuffing, if FFmpeg would refuse the picture as too short to skip all its blocks."""
    rows, columns = layout.blocks
    missing_bytes = rows * columns // _BLOCKS_PER_BYTE - sum(map(len, units))
    return (units[0] + bytes(missing_bytes), *units[1:]) if missing_bytes > 0 else tuple(units)


def write_picture(header: PictureHeader) -> bytes:
    writer = BitWriter()
    writer.u(8, picture_start_code=PICTURE)
    writer.u(ORDER_BITS, temporal_reference=header.temporal_reference)
    writer.u(3, picture_coding_type=header.kind)
    writer.u(16, vbv_delay=_UNKNOWN_VBV_DELAY)
    if header.kind in (P, B):
        writer.flag(full_pel_forward_vector=False)
        writer.u(3, forward_f_code=1)
    if header.kind == B:
        writer.flag(full_pel_backward_vector=False)
        writer.u(3, backward_f_code=1)
    writer.flag(extra_bit_picture=False)
    writer.u(8, zero_byte=0)  # stuffing, which may come before any start code
    return writer.raw()


def _write_coding_extension(parity: int | None, like: bytes) -> bytes:
    writer = BitWriter()
    writer.u(8, extension_start_code=EXTENSION)
    writer.u(4, extension_start_code_identifier=CODING_EXTENSION)
    writer.u(4, f_code_0_0=1, f_code_0_1=1, f_code_1_0=1, f_code_1_1=1)
    writer.u(2, intra_dc_precision=0, picture_structure=_STRUCTURES[parity])
    return writer.raw() + like[_CODING_FLAGS]

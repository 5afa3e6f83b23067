"""Open bitstream units (section 5.3 of the AV1 specification)."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from livedec.media.bits import BadSyntaxError

_FORBIDDEN_BIT, _EXTENSION_BIT, _HAS_SIZE_BIT = 0x80, 0x04, 0x02
_LONGEST_LEB128_BYTES = 8


class ObuType(IntEnum):
    SEQUENCE_HEADER = 1
    TEMPORAL_DELIMITER = 2
    FRAME_HEADER = 3
    FRAME = 6
    TILE_LIST = 8


class Obu(NamedTuple):
    header: bytes  # one byte, or two with the extension; obu_has_size_field is clear
    body: bytes

    @property
    def type(self) -> int:
        return self.header[0] >> 3

    @property
    def temporal_layer(self) -> int:
        return self.header[1] >> 5 if len(self.header) > 1 else 0

    @property
    def spatial_layer(self) -> int:
        return self.header[1] >> 3 & 3 if len(self.header) > 1 else 0

    def with_size(self) -> bytes:
        """As decoders and containers have it."""
        first = bytes([self.header[0] | _HAS_SIZE_BIT])
        return first + self.header[1:] + leb128(len(self.body)) + self.body


def read_obus(data: bytes, is_cut: bool = False) -> Iterator[Obu]:
    """One with no size field runs to the end. Raises `BadSyntaxError`."""
    at = 0
    while at < len(data):
        first = data[at]
        start = at + (2 if first & _EXTENSION_BIT else 1)
        if first & _FORBIDDEN_BIT or start > len(data):
            raise BadSyntaxError("an OBU's header is malformed")
        header = bytes([first & ~_HAS_SIZE_BIT]) + data[at + 1 : start]
        size, start = read_leb128(data, start) if first & _HAS_SIZE_BIT else (None, start)
        at = len(data) if size is None else start + size
        if at > len(data) and not is_cut:
            raise BadSyntaxError("obu_size is more than the data that is left")
        yield Obu(header, data[start:at])


def read_leb128(data: bytes, start: int) -> tuple[int, int]:
    """The number, and where it ends."""
    value = 0
    for index, byte in enumerate(data[start : start + _LONGEST_LEB128_BYTES]):
        value |= (byte & 0x7F) << 7 * index
        if not byte & 0x80:
            return value, start + index + 1
    raise BadSyntaxError("a length has no end")


def leb128(value: int) -> bytes:
    coded = bytearray()
    while value > 0x7F:
        coded.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*coded, value])

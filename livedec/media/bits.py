"""Reading and writing the bit fields of headers.

The methods are named after the descriptors in the standards' syntax tables (ITU-T H.264 and
H.265, 7.2): u(n) is an unsigned number of n bits, and ue(v) and se(v) are unsigned and signed
exponential-Golomb codes. Each call names its syntax element, so a parser can be checked against
its table line by line, and an error can say which element was wrong.
"""

import re

#: Some bits, as their value and their count.
BitString = tuple[int, int]

_NEEDS_ESCAPE = re.compile(b"\0\0(?=[\0-\3])")
_LARGEST_CODE = 2**32


class BadSyntaxError(Exception):
    """A header is cut short, out of range, or needs another that has not arrived."""


def unescape(data: bytes) -> bytes:
    """Take out each emulation_prevention_three_byte."""
    return data.replace(b"\0\0\3", b"\0\0")


def escape(data: bytes) -> bytes:
    """Put in an emulation_prevention_three_byte wherever the data looks like a start code."""
    return _NEEDS_ESCAPE.sub(b"\0\0\3", data)


def _cut_short(element: str) -> BadSyntaxError:
    return BadSyntaxError(f"the header ends before the end of {element}")


class BitReader:
    """Reads syntax elements in order. Give it a header and not a whole slice: the data is held
    as one integer, so each read takes time in proportion to its length.
    """

    __slots__ = ("_size", "_value", "left")

    def __init__(self, data: bytes) -> None:
        self._value = int.from_bytes(data)
        self._size = 8 * len(data)
        self.left = self._size  # bits not yet read

    @property
    def position(self) -> int:
        return self._size - self.left

    # These run for every slice, so they do not call one another.

    def u(self, count: int, element: str) -> int:
        left = self.left - count
        if left < 0:
            raise _cut_short(element)
        self.left = left
        return (self._value >> left) & ((1 << count) - 1)

    def flag(self, element: str) -> bool:
        left = self.left - 1
        if left < 0:
            raise _cut_short(element)
        self.left = left
        return (self._value >> left) & 1 == 1

    def ue(self, element: str, most: int = _LARGEST_CODE) -> int:
        """The code is the value plus one in binary, after one zero fewer than it has digits."""
        unread = self._value & ((1 << self.left) - 1)
        leading_zeros = self.left - unread.bit_length()
        left = self.left - 2 * leading_zeros - 1
        if left < 0:
            raise _cut_short(element)
        self.left = left
        value = (unread >> left) - 1
        if value > most:
            shown = value if value <= _LARGEST_CODE else "longer than 32 bits"
            raise BadSyntaxError(f"{element} is {shown}, and may be at most {most}")
        return value

    def se(self, element: str) -> int:
        """The codes 0, 1, 2, 3, 4 stand for 0, 1, -1, 2, -2."""
        code = self.ue(element)
        return (code + 1) // 2 if code & 1 else -(code // 2)

    def skip(self, count: int, elements: str) -> None:
        """Pass over bits without the cost of reading them."""
        if count > self.left:
            raise _cut_short(elements)
        self.left -= count

    def span(self, start: int, end: int) -> BitString:
        """The bits between two positions, for `BitWriter.bits`."""
        count = end - start
        return (self._value >> (self._size - end)) & ((1 << count) - 1), count


class BitWriter:
    """Writes syntax elements, given as keywords in their order: `writer.ue(slice_type=2)`."""

    def __init__(self) -> None:
        self._value = 0
        self._size = 0

    def u(self, count: int, /, **elements: int) -> None:
        for value in elements.values():
            self.bits(value, count)

    def flag(self, **elements: bool) -> None:
        self.u(1, **elements)

    def ue(self, **elements: int) -> None:
        self.unsigned(*elements.values())

    def se(self, **elements: int) -> None:
        for value in elements.values():
            self.unsigned(2 * value - 1 if value > 0 else -2 * value)

    def bits(self, value: int, count: int) -> None:
        """The lowest `count` bits of the value, so a counter wraps by itself."""
        self._value = (self._value << count) | (value & ((1 << count) - 1))
        self._size += count

    def unsigned(self, *values: int) -> None:
        """A ue(v) code for each value."""
        for value in values:
            self.bits(value + 1, 2 * (value + 1).bit_length() - 1)

    def ones(self, count: int) -> None:
        """That many set bits, and more up to the end of a byte."""
        self.bits(-1, count + -(self._size + count) % 8)

    def span(self) -> BitString:
        return self._value, self._size

    def raw(self) -> bytes:
        """What was written, with zeros up to the end of a byte."""
        padding = -self._size % 8
        return (self._value << padding).to_bytes((self._size + padding) // 8)

    def escaped(self) -> bytes:
        """What was written, as a NAL unit, which cannot end in a zero byte."""
        return escape(self.raw().rstrip(b"\0"))

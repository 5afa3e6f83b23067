"""Reading and writing the bit fields of headers."""

import re

_NEEDS_ESCAPE = re.compile(b"\0\0(?=[\0-\3])")


class BadSyntaxError(Exception):
    """A header is cut short, out of range, or needs another that has not arrived."""


def unescape(data: bytes) -> bytes:
    return data.replace(b"\0\0\3", b"\0\0")


def escape(data: bytes) -> bytes:
    return _NEEDS_ESCAPE.sub(b"\0\0\3", data)


class BitReader:
    def __init__(self, data: bytes) -> None:
        self._value = int.from_bytes(data)
        self._size = self.left = 8 * len(data)

    @property
    def position(self) -> int:
        return self._size - self.left

    def bits(self, count: int) -> int:
        if count > self.left:
            raise BadSyntaxError
        self.left -= count
        return self._value >> self.left & (1 << count) - 1

    def flag(self) -> bool:
        return self.bits(1) == 1

    def unsigned(self, most: int = 2**32) -> int:
        """An exponential-Golomb code, ue(v)."""
        zeros = self.left - (self._value & (1 << self.left) - 1).bit_length()
        value = self.bits(2 * zeros + 1) - 1
        if value > most:
            raise BadSyntaxError
        return value

    def signed(self) -> int:
        code = self.unsigned()
        return (code + 1) // 2 if code & 1 else -code // 2

    def skip_codes(self, count: int) -> None:
        for _ in range(count):
            self.unsigned()

    def span(self, start: int, end: int) -> tuple[int, int]:
        """The value and length of the bits between two positions, for `BitWriter.bits`."""
        return self._value >> self._size - end & (1 << end - start) - 1, end - start


class BitWriter:
    def __init__(self) -> None:
        self._value = self._size = 0

    def bits(self, value: int, count: int) -> None:
        self._value = self._value << count | value & (1 << count) - 1
        self._size += count

    def unsigned(self, *values: int) -> None:
        for value in values:
            self.bits(value + 1, 2 * (value + 1).bit_length() - 1)

    def ones(self, count: int) -> None:
        """That many set bits, and more up to the end of a byte."""
        self.bits(-1, count + -(self._size + count) % 8)

    def span(self) -> tuple[int, int]:
        return self._value, self._size

    def raw(self) -> bytes:
        return (self._value << -self._size % 8).to_bytes((self._size + 7) // 8)

    def escaped(self) -> bytes:
        return escape(self.raw().rstrip(b"\0"))

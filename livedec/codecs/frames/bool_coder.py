"""The binary arithmetic coder of VP8 and VP9 (RFC 6386, section 7), for their headers.

A probability is that of a zero, out of 256. Each call names its syntax element, as in `media.bits`.
"""

from collections.abc import Iterator, Mapping, Sequence

EVEN = 128
_FULL_RANGE = 255
_LEAST_RANGE = 128


class BoolReader:
    """Reads zeros past the end of the data, as decoders do. See `has_run_out`."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._value = int.from_bytes(data[:2].ljust(2, b"\0"))
        self._next_byte = 2
        self._spare_bits = 8  # of the value, below those that are compared with the range
        self._range = _FULL_RANGE

    @property
    def has_run_out(self) -> bool:
        """Whether anything that was read may depend on bytes that are not there."""
        return self._next_byte > len(self._data)

    def flag(self, element: str, probability: int = EVEN) -> bool:
        split = 1 + ((self._range - 1) * probability >> 8)
        is_set = self._value >> self._spare_bits >= split
        if is_set:
            self._value -= split << self._spare_bits
            self._range -= split
        else:
            self._range = split
        if self._range < _LEAST_RANGE:
            self._normalise()
        return is_set

    def literal(self, bits: int, element: str) -> int:
        value = 0
        for _ in range(bits):
            value = value << 1 | self.flag(element)
        return value

    def optional(self, bits: int, element: str) -> int | None:
        """A flag, and a literal if that is set."""
        return self.literal(bits, element) if self.flag(element) else None

    def updates(self, chances: Sequence[int], bits: int, element: str) -> Iterator[tuple[int, int]]:
        """A table of optional literals, whose flags have these probabilities: index and value."""
        for index, probability in enumerate(chances):
            if self.flag(element, probability):
                yield index, self.literal(bits, element)

    def _normalise(self) -> None:
        shift = 8 - self._range.bit_length()
        self._range <<= shift
        self._spare_bits -= shift
        if self._spare_bits < 0:
            byte = self._data[self._next_byte] if self._next_byte < len(self._data) else 0
            self._value = self._value << 8 | byte
            self._next_byte += 1
            self._spare_bits += 8


class BoolWriter:
    """If zero bytes follow what it wrote, every later flag reads as zero, at any probability."""

    def __init__(self) -> None:
        self._bottom = 0  # of the interval that is left; one integer, so carries need no care
        self._size_bits = 8
        self._range = _FULL_RANGE

    def flag(self, is_set: bool, probability: int = EVEN) -> None:
        split = 1 + ((self._range - 1) * probability >> 8)
        if is_set:
            self._bottom += split
            self._range -= split
        else:
            self._range = split
        if shift := 8 - self._range.bit_length():
            self._range <<= shift
            self._bottom <<= shift
            self._size_bits += shift

    def literal(self, bits: int, /, **elements: int) -> None:
        for value in elements.values():
            for place in reversed(range(bits)):
                self.flag(bool(value >> place & 1))

    def updates(self, chances: Sequence[int], bits: int, values: Mapping[int, int]) -> None:
        for index, probability in enumerate(chances):
            self.flag(index in values, probability)
            if index in values:
                self.literal(bits, value=values[index])

    def to_bytes(self) -> bytes:
        padding = -self._size_bits % 8
        return (self._bottom << padding).to_bytes((self._size_bits + padding) // 8)

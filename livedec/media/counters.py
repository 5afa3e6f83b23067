"""Counters that wrap round: sequence numbers, timestamps and picture order counts."""


def wrapped_difference(later: int, earlier: int, bits: int) -> int:
    """The shortest signed distance between two values of a counter that wraps.

    With 16 bits, from 65535 to 2 is +3. Exactly half the range counts as backwards.
    """
    half = 1 << bits - 1
    return (later - earlier + half) % (half * 2) - half


class Unwrapper:
    """Turns a counter that wraps into one that does not: 65535, 0, 1 into 65535, 65536, 65537.

    The low `bits` of each result are always the value that was given.
    """

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._last: int | None = None

    def unwrap(self, value: int) -> int:
        if self._last is not None:
            value = self._last + wrapped_difference(value, self._last, self._bits)
        self._last = value
        return value

"""Ways to spoil bytes. Headers come first in nearly everything, so most changes fall early."""

from random import Random

_HEADER_BYTES = 40
_TELLING_BYTES = (
    *(b"\0", b"\xff", b"\x7f", b"\x80", b"\0\0\1", b"\0" * 8, b"\xff" * 8, b"\x47", b"$"),
    *(b"\r\n", b"\r\n\r\n", b" ", b'"', b"=", b";", b",", b":", b"-1", b"9" * 30, b"nan"),
    "\u00b2\u0663".encode(),  # digits to str.isdigit; the first is none to int()
)


def mutated(data: bytes, random: Random, changes: int = 0) -> bytes:
    """With `changes` anywhere in it; by default a few, and most of them near its start."""
    spoiled = bytearray(data)
    for _ in range(changes or random.choice((1, 1, 1, 2, 3, 8))):
        reach = len(spoiled) if changes or random.random() < 0.4 else _HEADER_BYTES
        _change(spoiled, random.randint(0, min(reach, len(spoiled))), random)
    return bytes(spoiled)


def _change(data: bytearray, at: int, random: Random) -> None:
    length = random.choice((1, 1, 2, 4, 16, 200))
    match random.randrange(12):
        case 0 | 1 | 2 | 3 if at < len(data):
            data[at] ^= 1 << random.randrange(8)
        case 4 | 5:
            data[at : at + length] = random.randbytes(length)
        case 6 | 7:
            telling = random.choice(_TELLING_BYTES)
            data[at : at + len(telling)] = telling
        case 8:
            data[at:at] = random.choice(_TELLING_BYTES)
        case 9:
            del data[at : at + length]
        case 10:
            data[at:at] = data[max(0, at - length) : at]
        case _:
            del data[at:]

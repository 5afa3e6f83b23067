"""What every source yields."""

from typing import NamedTuple

Address = tuple[str, int]


class Datagram(NamedTuple):
    arrival: float  # seconds, on any one clock
    payload: bytes
    source: Address = ("", 0)
    destination: Address = ("", 0)

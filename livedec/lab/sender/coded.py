"""Compressed video on its way to the packetiser."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple


class AccessUnit(NamedTuple):
    """One picture's bytes, as FFmpeg's encoder gives them. Times are ticks of 90 kHz."""

    data: bytes
    pts: int
    dts: int
    key: bool


@dataclass(frozen=True)
class CodedVideo:
    """`units` are in decoding order, and may be readable only once."""

    codec: str
    width: int
    height: int
    rate: Fraction
    units: Iterable[AccessUnit]

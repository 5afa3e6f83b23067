"""One picture, ready for the decoder, with all that its headers tell."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from livedec.codecs.planning.coded import Reception

MAX_SIDE = 8192
MAX_PIXELS = 4096 * 4096
END = 1 << 30  # a position after every block


class TooLargeError(Exception):
    """A sequence header asks for pictures over the size limit."""


@dataclass(frozen=True)
class Layout:
    """What a sequence header fixes."""

    width: int
    height: int
    crop: tuple[int, int, int, int] = (0, 0, 0, 0)  # left, right, top, bottom
    references: int = 2
    #: How many pictures can come before one that is shown ahead of them; None if not stated.
    reordering: int | None = 0

    def __post_init__(self) -> None:
        if max(self.width, self.height) > MAX_SIDE or self.width * self.height > MAX_PIXELS:
            raise TooLargeError(f"{self.width}x{self.height}")

    @property
    def blocks(self) -> tuple[int, int]:
        return (self.height + 15) // 16, (self.width + 15) // 16


class Hole(NamedTuple):
    """A loss somewhere between two positions in decoding order."""

    start: int  # where the slice before the loss begins
    end: int  # where the slice after it begins
    cut: bool = False  # the slice before it lacks its end
    certain: bool = False  # all of the range is lost


@lru_cache(maxsize=4)
def raster_scan(rows: int, columns: int, paired: bool) -> np.ndarray:
    """Each block's position in decoding order. Interlaced coding takes two rows at a time."""
    return (np.arange(rows)[:, None] >> paired) * columns + np.arange(columns)


@dataclass(eq=False)
class Job:
    units: list[bytes]  # none for a picture that is only shown, never decoded
    layout: Layout
    #: Gives each block's position in decoding order, as the holes count it.
    scan: Callable[[], np.ndarray]
    order: int  # in display order, within its epoch
    new_epoch: bool = False  # every earlier picture is shown before it
    timestamp: int | None = None
    reference: bool = True
    intra: bool = False
    fields: bool = False  # coded as two fields
    intact_field: int | None = None  # the first field's parity, if only the second has holes
    holes: list[Hole] = field(default_factory=list)
    sequenced: bool = True  # False if loss can be anywhere
    made_up: bool = False  # stands in for a picture of which nothing could be decoded
    hidden: bool = False
    #: How many more pictures may have been lost just before it.
    room: int = 0
    restarted: bool = False
    reception: Reception = field(default_factory=Reception)
    lost_blocks: np.ndarray | None = None  # known once it has been decoded

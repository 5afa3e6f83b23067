"""The size and shape of a stream's pictures, and the order in which their blocks are coded."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from livedec.concealers.protocol import BLOCK

MAX_SIDE = 8192
MAX_PIXELS = 4096 * 4096


class TooLargeError(Exception):
    """A sequence header asks for pictures over the size limit."""


@dataclass(frozen=True)
class Layout:
    """What a sequence header fixes."""

    width: int
    height: int
    crop: tuple[int, int, int, int] = (0, 0, 0, 0)  # left, right, top, bottom
    #: The most reference pictures that the decoder keeps.
    references: int = 2
    #: How many pictures can come before one that is shown ahead of them; None if not stated.
    reordering: int | None = 0

    def __post_init__(self) -> None:
        if max(self.width, self.height) > MAX_SIDE or self.width * self.height > MAX_PIXELS:
            raise TooLargeError(f"{self.width}x{self.height}")

    @property
    def blocks(self) -> tuple[int, int]:
        """Rows and columns of 16x16 blocks."""
        return (self.height + BLOCK - 1) // BLOCK, (self.width + BLOCK - 1) // BLOCK


@lru_cache(maxsize=4)
def raster_scan(rows: int, columns: int, paired: bool) -> np.ndarray:
    """Each block's position in decoding order. Interlaced coding takes two rows at a time."""
    return (np.arange(rows)[:, None] >> paired) * columns + np.arange(columns)

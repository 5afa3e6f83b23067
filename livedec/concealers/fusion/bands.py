"""The grid of cells that fusion reasons on, and the bands of its rows that hold the loss."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from livedec.concealers.fusion.lanes import Floats
from livedec.concealers.protocol import BLOCK, CELL, Mask, MotionField

# Pictures with more blocks than this are analysed at half size, with one cell for each block.
MAX_FINE_BLOCKS = 1200
MAX_VECTOR = 1024.0  # in luma pixels
_CONTEXT_ROWS = 3


@dataclass(frozen=True, eq=False)
class Band:
    """Whole rows of cells: a hole with some of its surroundings."""

    scale: int  # luma pixels to one pixel of the analysis
    top: int
    lost: Mask

    @property
    def rows(self) -> slice:
        return slice(self.top, self.top + self.lost.shape[0])

    @property
    def side(self) -> int:
        """Of a cell, in luma pixels."""
        return CELL * self.scale

    @cached_property
    def near(self) -> Mask:
        """The lost cells and those that touch them."""
        return np.asarray(cv2.dilate(self.lost.view(np.uint8), np.ones((3, 3), np.uint8)), np.bool_)

    @cached_property
    def rim(self) -> Mask:
        return self.near & ~self.lost


def scale_of(blocks: Mask) -> int:
    return 2 if blocks.size > MAX_FINE_BLOCKS else 1


def cells_of(blocks: Mask) -> Mask:
    repeats = BLOCK // CELL // scale_of(blocks)
    return blocks.repeat(repeats, axis=0).repeat(repeats, axis=1)


def find_bands(lost_blocks: Mask) -> list[Band]:
    """Bands that do not overlap, from top to bottom. A taller hole gets more surroundings."""
    lost = cells_of(lost_blocks)
    edges = np.flatnonzero(np.diff(lost.any(axis=1), prepend=False, append=False))
    spans: list[tuple[int, int]] = []
    for first, stop in edges.reshape(-1, 2).tolist():
        margin = _CONTEXT_ROWS + (stop - first) // 8
        top = max(first - margin, 0)
        while spans and top < spans[-1][1]:
            top = min(top, spans.pop()[0])
        spans.append((top, stop + margin))
    return [Band(scale_of(lost_blocks), top, lost[top:stop]) for top, stop in spans]


def coded_motion(motion: MotionField, scale: int, span: float) -> tuple[Floats, Mask]:
    """A bitstream's vectors on the grid, stretched to `span` frame periods, and where they hold."""
    # As complex numbers, pairs are copied many times faster.
    pairs = np.ascontiguousarray(motion.vectors, np.float32).view(np.complex64)
    vectors = pairs[::scale, ::scale].copy().view(np.float32)
    stretch = span / (abs(motion.span) or 1.0)
    vectors = np.fmin(np.fmax(vectors * np.float32(stretch), -MAX_VECTOR), MAX_VECTOR)
    return vectors * np.float32(1 / scale), motion.inter[::scale, ::scale]

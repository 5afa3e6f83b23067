"""The grid of cells that fusion reasons on, and the bands of its rows that hold the loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from livedec.concealers.fusion.lanes import Floats
from livedec.concealers.protocol import BLOCK, CELL, Mask, MotionField, Plane
from livedec.kernel import lean_kernel

# Pictures with more blocks than this are analysed at half size, with one cell for each block.
MAX_FINE_BLOCKS = 1200
MAX_VECTOR = 1024.0  # in luma pixels; a longer one counts as none
_CONTEXT_ROWS = {1: 3, 2: 1}  # by scale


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

    def widened(self, more: int) -> slice:
        """With more rows on each side. It may reach past the end of the picture."""
        return slice(max(self.top - more, 0), self.rows.stop + more)

    def within(self, rows: slice) -> slice:
        """The band's rows, counted from the first of `rows`."""
        return slice(self.top - rows.start, self.rows.stop - rows.start)

    def cell_shape(self, planes: Sequence[Plane], index: int) -> tuple[int, int]:
        """The height and width of a cell in one plane."""
        (height, width), (luma_height, luma_width) = planes[index].shape, planes[0].shape
        return self.side * height // luma_height, self.side * width // luma_width

    def strips(self, planes: Sequence[Plane]) -> list[Plane]:
        """Views of the band's rows in each plane."""
        talls = (self.cell_shape(planes, index)[0] for index in range(len(planes)))
        return [
            plane[self.top * tall : self.rows.stop * tall]
            for plane, tall in zip(planes, talls, strict=True)
        ]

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
    scale, lost = scale_of(lost_blocks), cells_of(lost_blocks)
    edges = np.flatnonzero(np.diff(lost.any(axis=1), prepend=False, append=False))
    spans: list[tuple[int, int]] = []
    for first, stop in edges.reshape(-1, 2).tolist():
        margin = _CONTEXT_ROWS[scale] + (stop - first) // 8
        top = max(first - margin, 0)
        while spans and top < spans[-1][1]:
            top = min(top, spans.pop()[0])
        spans.append((top, stop + margin))
    return [Band(scale, top, lost[top:stop]) for top, stop in spans]


def coded_motion(motion: MotionField, scale: int, span: float, rows: slice) -> tuple[Floats, Mask]:
    """A bitstream's vectors on some rows of the grid, and where they hold.

    They are stretched to `span` frame periods.
    """
    part = slice(rows.start * scale, rows.stop * scale)
    inter = motion.inter[part][::scale, ::scale].copy()
    vectors = np.empty((*inter.shape, 2), np.float32)
    stretch = float(span / (abs(motion.span) or 1.0))
    _pick_vectors(np.ascontiguousarray(motion.vectors[part], np.float32), scale, stretch, vectors)
    return vectors, inter


@lean_kernel
def _pick_vectors(source: Floats, scale: int, stretch: float, vectors: Floats) -> None:
    for row in range(vectors.shape[0]):
        for column in range(vectors.shape[1]):
            for axis in range(2):
                length = source[row * scale, column * scale, axis] * stretch
                vectors[row, column, axis] = length / scale if abs(length) < MAX_VECTOR else 0

"""The grid of cells that fusion reasons on, and the bands of its rows that hold the loss."""

from collections.abc import Sequence

import numpy as np

from livedec.concealers.lanes import Floats
from livedec.concealers.masks import resized
from livedec.concealers.planes import runs_of
from livedec.concealers.protocol import BLOCK, CELL, Mask, MotionField, Plane
from livedec.kernel import brief_kernel

# Pictures with more blocks than this are analysed at half size, with one cell for each block.
MAX_FINE_BLOCKS = 1200
MAX_VECTOR = 1024.0  # in luma pixels; a longer one counts as none
_CONTEXT_ROWS = {1: 3, 2: 1}  # by scale


class Band:
    """Whole rows of cells: a hole with some of its surroundings. It is never changed."""

    def __init__(self, scale: int, top: int, lost: Mask) -> None:
        self.scale = scale  # luma pixels to one pixel of the analysis
        self.side = CELL * scale  # of a cell, in luma pixels
        self.top, self.rows = top, slice(top, top + len(lost))
        self.lost = lost
        #: The lost cells with those that touch them, and the latter alone.
        self.near, self.rim = _surroundings(lost)
        self.lost_cells = int(np.count_nonzero(lost))
        self.has_rim = bool(np.count_nonzero(self.rim))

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


def scale_of(blocks: Mask) -> int:
    return 2 if blocks.size > MAX_FINE_BLOCKS else 1


def cells_of(blocks: Mask) -> Mask:
    repeats = BLOCK // CELL // scale_of(blocks)
    return resized(blocks, (blocks.shape[0] * repeats, blocks.shape[1] * repeats))


def find_bands(lost_blocks: Mask) -> list[Band]:
    """Bands that do not overlap, from top to bottom. A taller hole gets more surroundings."""
    scale, lost = scale_of(lost_blocks), cells_of(lost_blocks)
    spans: list[tuple[int, int]] = []
    for _, first, stop in runs_of(np.atleast_2d(lost.any(axis=1))).tolist():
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
    vectors = np.ascontiguousarray(motion.vectors[part], np.float32)
    inter, stretch = np.ascontiguousarray(motion.inter[part]), span / (abs(motion.span) or 1.0)
    picked: tuple[Floats, Mask] = _pick_vectors(vectors, inter, scale, float(stretch))
    return picked


@brief_kernel
def _pick_vectors(source: Floats, holds: Mask, scale: int, stretch: float) -> tuple[Floats, Mask]:
    rows, columns = holds.shape[0] // scale, holds.shape[1] // scale
    vectors, inter = np.empty((rows, columns, 2), np.float32), np.empty((rows, columns), np.bool_)
    for row in range(rows):
        for column in range(columns):
            inter[row, column] = holds[row * scale, column * scale]
            for axis in range(2):
                length = source[row * scale, column * scale, axis] * stretch
                vectors[row, column, axis] = length / scale if abs(length) < MAX_VECTOR else 0
    return vectors, inter


@brief_kernel
def _surroundings(lost: Mask) -> tuple[Mask, Mask]:
    rows, columns = lost.shape
    near, rim = np.empty((rows, columns), np.bool_), np.empty((rows, columns), np.bool_)
    for row in range(rows):
        up, down = max(row - 1, 0), min(row + 1, rows - 1)
        for column in range(columns):
            touches = False
            for x in (max(column - 1, 0), column, min(column + 1, columns - 1)):
                touches |= lost[up, x] | lost[row, x] | lost[down, x]
            near[row, column], rim[row, column] = touches, touches and not lost[row, column]
    return near, rim

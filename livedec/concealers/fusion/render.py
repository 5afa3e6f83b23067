"""Draw a band from its layers, by overlapped motion compensation.

A cell's prediction fades linearly to nothing at its neighbours' centres. The work is done in
tiles, the squares between four centres, so that layers which nearly agree are fetched once.
"""

from collections.abc import Sequence

import numpy as np

from livedec.concealers.fusion.bands import Band
from livedec.concealers.fusion.filters import fetch_patch, patch_buffers, readable
from livedec.concealers.fusion.lanes import LANES, Floats, kernel, load, splat, store
from livedec.concealers.fusion.layers import (
    BLUR_X,
    BLUR_Y,
    CHANNELS,
    DX,
    DY,
    MAX_LAYERS,
    MERGE_TOLERANCE,
    SOURCE,
    WEIGHT,
    Layers,
    merge_layer,
)
from livedec.concealers.fusion.workers import run_all
from livedec.concealers.protocol import Mask, Plane

_CHROMA_TOLERANCE = 5  # times that of luma: chroma is smoother, and often half the size
_STEPS = np.arange(LANES, dtype=np.float32) + 0.5


def cell_shape(band: Band, planes: Sequence[Plane], index: int) -> tuple[int, int]:
    """The height and width of a cell in one plane."""
    (height, width), (luma_height, luma_width) = planes[index].shape, planes[0].shape
    return band.side * height // luma_height, band.side * width // luma_width


def render(
    band: Band, references: Sequence[Sequence[Plane]], layers: Layers, offsets: Floats
) -> list[Plane]:
    """A canvas for each plane, which starts half a cell above and left of the band.

    `offsets` (planes, rows, columns) are added grey levels. Only tiles that touch a lost cell are
    drawn.
    """
    rows, columns = band.lost.shape
    past, following = references[0], references[-1]
    shapes = [cell_shape(band, past, index) for index in range(len(past))]
    canvases = [np.empty(((rows + 1) * h, (columns + 1) * w + LANES), np.uint8) for h, w in shapes]

    def draw(parity: int) -> None:
        buffers = (
            np.empty((4 * MAX_LAYERS, CHANNELS), np.float32),
            np.empty((4 * MAX_LAYERS, 4), np.float32),
            *patch_buffers(),
            np.empty(LANES * LANES, np.float32),
        )
        for index, canvas in enumerate(canvases):
            tolerance = MERGE_TOLERANCE * band.scale * (_CHROMA_TOLERANCE if index else 1)
            _draw_tiles(
                readable(past[index]), readable(following[index]), layers.table, layers.counts,
                offsets[index], band.lost, band.top, band.side, *shapes[index], tolerance, parity,
                canvas, *buffers,
            )  # fmt: skip

    run_all(4 * int(band.lost.sum()), lambda: draw(0), lambda: draw(1))
    return canvases


@kernel
def _draw_tiles(
    past: Plane, following: Plane, table: Floats, counts: np.ndarray, offsets: Floats, lost: Mask,
    top: int, side: int, tall: int, wide: int, tolerance: float, parity: int, canvas: Plane,
    fetches: Floats, corners: Floats, patch: Floats, edge: Plane, sums: Floats,
) -> None:  # fmt: skip
    rows, columns = lost.shape
    to_right = load(_STEPS, 0) * splat(1 / wide)
    to_left = splat(1) - to_right
    per_row, half = splat(1 / tall), splat(0.5)
    scale_x, scale_y = wide / side, tall / side
    for row in range(parity, rows + 1, 2):
        up, down = max(row - 1, 0), min(row, rows - 1)
        for column in range(columns + 1):
            left, right = max(column - 1, 0), min(column, columns - 1)
            if not (lost[up, left] or lost[up, right] or lost[down, left] or lost[down, right]):
                continue
            count = 0
            for corner in range(4):
                y, x = down if corner & 2 else up, right if corner & 1 else left
                for index in range(counts[y, x]):
                    chosen = merge_layer(table[y, x, index], fetches, count, tolerance)
                    if chosen == count:
                        for other in range(4):
                            corners[chosen, other] = 0
                        count += 1
                    corners[chosen, corner] += table[y, x, index, WEIGHT]

            upper = to_left * splat(offsets[up, left]) + to_right * splat(offsets[up, right])
            lower = to_left * splat(offsets[down, left]) + to_right * splat(offsets[down, right])
            for y in range(tall):
                store(sums, y * LANES, upper + (lower - upper) * per_row * splat(y + 0.5))
            for index in range(count):
                fetch_patch(
                    following if fetches[index, SOURCE] else past, columns * wide,
                    (column - 0.5) * wide + fetches[index, DX] * scale_x,
                    (top + row - 0.5) * tall + fetches[index, DY] * scale_y,
                    fetches[index, BLUR_X] * scale_x, fetches[index, BLUR_Y] * scale_y,
                    tall, patch, edge,
                )  # fmt: skip
                upper = to_left * splat(corners[index, 0]) + to_right * splat(corners[index, 1])
                lower = to_left * splat(corners[index, 2]) + to_right * splat(corners[index, 3])
                slope = (lower - upper) * per_row
                weight = upper + slope * half
                for at in range(0, tall * LANES, LANES):
                    store(sums, at, load(sums, at) + load(patch, at) * weight)
                    weight += slope
            # A narrow tile spills to its right, where the next tile is drawn afterwards.
            for y in range(tall):
                at = (row * tall + y) * canvas.shape[1] + column * wide
                store(canvas, at, load(sums, y * LANES))

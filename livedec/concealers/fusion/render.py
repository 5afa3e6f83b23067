"""Draw a band from its layers, by overlapped motion compensation.

A cell's prediction fades linearly to nothing at its neighbours' centres. The work is done in
tiles, the squares between four centres, so that layers which nearly agree are fetched once.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from livedec.concealers.fusion.bands import Band
from livedec.concealers.fusion.filters import fetch_patch, patch_buffers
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
from livedec.concealers.lanes import LANES, Floats, load, splat, store
from livedec.concealers.planes import readable
from livedec.concealers.protocol import Mask, Plane
from livedec.kernel import lean_kernel

_CHROMA_TOLERANCE = 5  # times that of luma: chroma is smoother, and often half the size
_STEPS = np.arange(LANES, dtype=np.float32) + 0.5
_MAX_FETCHES = 4 * MAX_LAYERS
# Moving cells cost more than still ones. So a large hole is drawn in six parts, which two threads
# take from either end, and a smaller one in halves.
_PART_ENDS = np.array([0.25, 0.4, 0.5, 0.6, 0.75])
_MANY_CELLS = 1500


def render(
    band: Band, references: Sequence[Sequence[Plane]], layers: Layers, offsets: Floats
) -> list[Plane]:
    """A canvas for each plane, which starts half a cell above and left of the band.

    `offsets` (planes, rows, columns) are added grey levels. Only tiles that touch a lost cell are
    drawn.
    """
    rows, columns = band.lost.shape
    shapes = [band.cell_shape(references[0], index) for index in range(len(offsets))]
    canvases = [np.empty(((rows + 1) * h, (columns + 1) * w + LANES), np.uint8) for h, w in shapes]
    # The kernel takes three planes. Where there is only luma, it looks at the first alone.
    past, following = (
        (*map(readable, planes),) * (3 // len(planes)) for planes in (references[0], references[-1])
    )

    def draw(first: int, stop: int) -> None:
        _draw_tiles(
            past, following, layers.table, layers.counts, offsets, band.lost, band.top, band.side,
            *shapes[-1], MERGE_TOLERANCE * band.scale, first, stop,
            (*canvases,) * (3 // len(canvases)), np.empty((2, _MAX_FETCHES, CHANNELS), np.float32),
            np.empty((2, _MAX_FETCHES, 4), np.float32), *patch_buffers(),
            np.empty(LANES * LANES, np.float32),
        )  # fmt: skip

    cells = band.lost.sum(axis=1).cumsum()
    cuts = cells.searchsorted(cells[-1] * _PART_ENDS) + 1
    parts = pairwise([0, *(cuts if cells[-1] > _MANY_CELLS else cuts[[2]]).tolist(), rows + 1])
    run_all(4 * int(cells[-1]), *(partial(draw, first, stop) for first, stop in parts))
    return canvases


@lean_kernel
def _draw_tiles(
    past: tuple[Plane, ...], following: tuple[Plane, ...], table: Floats, counts: np.ndarray,
    offsets: Floats, lost: Mask, top: int, side: int, chroma_tall: int, chroma_wide: int,
    tolerance: float, first: int, stop: int, canvases: tuple[Plane, ...], fetches: Floats,
    corners: Floats, patch: Floats, edge: Plane, sums: Floats,
) -> None:  # fmt: skip
    """`fetches` holds a tile's layers for luma and for chroma, and `corners` their weights."""
    rows, columns = lost.shape
    for row in range(first, stop):
        up, down = max(row - 1, 0), min(row, rows - 1)
        for column in range(columns + 1):
            left, right = max(column - 1, 0), min(column, columns - 1)
            if not (lost[up, left] or lost[up, right] or lost[down, left] or lost[down, right]):
                continue
            luma_count = chroma_count = 0
            for corner in range(4):
                y, x = down if corner & 2 else up, right if corner & 1 else left
                for index in range(counts[y, x]):
                    chosen = merge_layer(table[y, x, index], fetches[0], luma_count, tolerance)
                    if chosen == luma_count:
                        for other in range(4):
                            corners[0, chosen, other] = 0
                        luma_count += 1
                    corners[0, chosen, corner] += table[y, x, index, WEIGHT]
            for index in range(luma_count):
                chosen = merge_layer(
                    fetches[0, index], fetches[1], chroma_count, _CHROMA_TOLERANCE * tolerance
                )
                for corner in range(4):
                    kept = corners[1, chosen, corner] if chosen < chroma_count else np.float32(0)
                    corners[1, chosen, corner] = kept + corners[0, index, corner]
                chroma_count = max(chroma_count, chosen + 1)

            for plane in range(len(offsets)):
                kind, count = (1, chroma_count) if plane else (0, luma_count)
                tall, wide = (chroma_tall, chroma_wide) if plane else (side, side)
                scale_x, scale_y, per_row = wide / side, tall / side, splat(1 / tall)
                to_right = load(_STEPS, 0) * splat(1 / wide)
                levels = offsets[plane]
                level, slope = _ramp(
                    levels[up, left], levels[up, right], levels[down, left], levels[down, right],
                    to_right, per_row,
                )  # fmt: skip
                for at in range(0, tall * LANES, LANES):
                    store(sums, at, level)
                    level += slope
                for index in range(count):
                    layer, shares = fetches[kind, index], corners[kind, index]
                    fetch_patch(
                        following[plane] if layer[SOURCE] else past[plane], columns * wide,
                        plane > 0, (column - 0.5) * wide + layer[DX] * scale_x,
                        (top + row - 0.5) * tall + layer[DY] * scale_y,
                        layer[BLUR_X] * scale_x, layer[BLUR_Y] * scale_y, tall, patch, edge,
                    )  # fmt: skip
                    weight, slope = _ramp(
                        shares[0], shares[1], shares[2], shares[3], to_right, per_row
                    )
                    for at in range(0, tall * LANES, LANES):
                        store(sums, at, load(sums, at) + load(patch, at) * weight)
                        weight += slope
                # A narrow tile spills to its right, where the next tile is drawn afterwards.
                canvas = canvases[plane]
                for y in range(tall):
                    at = (row * tall + y) * canvas.shape[1] + column * wide
                    store(canvas, at, load(sums, y * LANES))


@lean_kernel
def _ramp(
    up_left: float, up_right: float, down_left: float, down_right: float, to_right: Floats,
    per_row: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Values at a tile's corners, as the tile's first row and the step from row to row."""
    upper = splat(up_left) + to_right * splat(up_right - up_left)
    lower = splat(down_left) + to_right * splat(down_right - down_left)
    slope = (lower - upper) * per_row
    return upper + slope * splat(0.5), slope

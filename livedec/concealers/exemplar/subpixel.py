"""Move whole-pixel matches by a fraction of a pixel, as real motion does."""

import numpy as np

from livedec.concealers.exemplar.front import PATCH
from livedec.concealers.exemplar.search import SEARCH, Search
from livedec.concealers.kernels import (
    BUFFER,
    BYTE,
    INT,
    MASK,
    PLANE,
    REAL,
    fast_kernel,
    gather,
    reads,
    writes,
)
from livedec.concealers.vectors.compensate import predict

DAMPING = 100.0  # squared levels: a patch with weaker gradients than this hardly moves
MAX_SHIFT = 0.75  # pixels
_FRAMED = PATCH + 2


@fast_kernel(PLANE, MASK, INT, INT, BUFFER)
def shift(
    luma: np.ndarray, unknown: np.ndarray, top: int, left: int, framed: np.ndarray
) -> tuple[np.float32, np.float32]:
    """One Lucas-Kanade step from a match, given flat with a rim of one pixel, to a patch."""
    height, width = unknown.shape
    xx = yy = np.float32(DAMPING)
    xy = ex = ey = np.float32(0)
    one, down = np.uint64(1), np.uint64(_FRAMED)
    for y in range(max(top, 0), min(top + PATCH, height)):
        for x in range(max(left, 0), min(left + PATCH, width)):
            if not unknown[np.uint64(y), np.uint64(x)]:
                at = np.uint64((y - top + 1) * _FRAMED + x - left + 1)
                gx = (framed[at + one] - framed[at - one]) * np.float32(0.5)
                gy = (framed[at + down] - framed[at - down]) * np.float32(0.5)
                error = np.float32(luma[np.uint64(y), np.uint64(x)]) - framed[at]
                xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
                ex, ey = ex + error * gx, ey + error * gy
    determinant = xx * yy - xy * xy
    dx = min(max(float((yy * ex - xy * ey) / determinant), -MAX_SHIFT), MAX_SHIFT)
    dy = min(max(float((xx * ey - xy * ex) / determinant), -MAX_SHIFT), MAX_SHIFT)
    return np.float32(dx), np.float32(dy)


@fast_kernel(SEARCH, INT, reads(BYTE, 3), MASK, INT, INT, writes(REAL, 4))
def align_matches(
    search: Search,
    found: int,
    pixels: np.ndarray,
    unknown: np.ndarray,
    top: int,
    left: int,
    out: np.ndarray,
) -> None:
    """Sample the colours of each match again, where it best fits the patch's known luma."""
    sources, matches, window, width = (
        search.sources,
        search.matches,
        search.window,
        unknown.shape[1],
    )
    for k in range(found):
        source, y, x = matches[k, 0], matches[k, 1], matches[k, 2]
        gather(sources[source, 0], width, y - 1, x - 1, _FRAMED, _FRAMED, window)
        dx, dy = shift(pixels[0], unknown, top, left, window)
        for channel in range(search.colours):
            stride = predict(sources[source, channel], width, y, x, PATCH, PATCH, dx, dy, window)
            for row in range(PATCH):
                for column in range(PATCH):
                    out[k, channel, row, column] = window[np.uint64(row * stride + column)]

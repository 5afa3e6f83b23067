"""Bilinear motion field interpolation (BMFI), for holes of any shape."""

import numpy as np

from livedec.concealers.kernels import INT, MASK, REAL, Floats, Indices, fast_kernel, reads
from livedec.concealers.protocol import CELL, MotionField


def bilinear_vectors(motion: MotionField, blocks: Indices, side: int, parts: int) -> Floats:
    """(N, parts, parts, 2) vectors for blocks of `side` pixels.

    Each is interpolated between the nearest vectors to the left and right, and between those above
    and below. The two estimates count equally in a square hole; otherwise the shorter span counts
    more. A block with no vector in line with it gets zero.
    """
    blocks = np.ascontiguousarray(blocks)
    return np.asarray(_interpolate(motion.vectors, motion.inter, blocks, side // CELL, parts))


@fast_kernel(reads(REAL, 3), MASK, INT, INT, INT, INT, INT)
def _nearest(
    vectors: np.ndarray, inter: np.ndarray, y: int, x: int, step_y: int, step_x: int, cells: int
) -> tuple[int, float, float]:
    """Walk a line of cells outward. Returns the cells passed, or -1, and the mean vector met."""
    passed = 0
    while 0 <= y < inter.shape[0] and 0 <= x < inter.shape[1]:
        count, dx, dy = 0, 0.0, 0.0
        for k in range(cells):
            row, column = y + k * abs(step_x), x + k * abs(step_y)
            if inter[row, column]:
                count += 1
                dx += vectors[row, column, 0]
                dy += vectors[row, column, 1]
        if count:
            return passed, dx / count, dy / count
        y, x, passed = y + step_y, x + step_x, passed + 1
    return -1, 0.0, 0.0


@fast_kernel(reads(REAL, 3), MASK, reads(INT, 2), INT, INT)
def _interpolate(
    vectors: np.ndarray, inter: np.ndarray, blocks: np.ndarray, cells: int, parts: int
) -> np.ndarray:
    out = np.empty((len(blocks), parts, parts, 2), np.float32)
    along = np.empty((2, parts, 2), np.float32)  # the weighted estimate down, then across
    for n in range(len(blocks)):
        y, x, total = blocks[n, 0] * cells, blocks[n, 1] * cells, 1e-12
        for axis in range(2):
            down, across = 1 - axis, axis
            before, ax, ay = _nearest(vectors, inter, y - down, x - across, -down, -across, cells)
            after, bx, by = _nearest(
                vectors, inter, y + down * cells, x + across * cells, down, across, cells
            )
            weight = 1.0 if max(before, after) >= 0 else 0.0
            if before < 0:
                before, ax, ay = after + cells, bx, by
            elif after < 0:
                after, bx, by = before + cells, ax, ay
            span = max(before + cells + after, 1)
            weight /= span
            total += weight
            for k in range(parts):
                share = (before + (k + 0.5) * cells / parts) / span
                along[axis, k, 0] = weight * (ax + share * (bx - ax))
                along[axis, k, 1] = weight * (ay + share * (by - ay))
        scale = np.float32(1 / total)
        for i in range(parts):
            for j in range(parts):
                out[n, i, j, 0] = (along[0, i, 0] + along[1, j, 0]) * scale
                out[n, i, j, 1] = (along[0, i, 1] + along[1, j, 1]) * scale
    return out

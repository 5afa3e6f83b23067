"""The paper methods' motion compensator: bicubic prediction at any sub-pixel position.

Fusion's own predicts as well, but sixteen columns at a time. That takes `bmfi`, which has a vector
for each pixel, up to twice as long.
"""

import numpy as np

from livedec.concealers.kernels import (
    BUFFER,
    BYTE,
    INT,
    PLANE,
    REAL,
    Floats,
    Indices,
    fast_kernel,
    followable,
    gather,
    reads,
    writes,
)
from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import BLOCK, Plane

SCRATCH = 2 * (BLOCK + 4) ** 2  # floats that `predict` needs


def compensate(
    reference: Plane, luma_shape: tuple[int, ...], blocks: Indices, side: int, vectors: Floats
) -> Plane:
    """Predict blocks of a luma or chroma plane, as (N, rows, columns).

    `blocks` is (N, 2), the row and column of each block of `side` luma pixels. `vectors` is
    (N, G, G, 2): each block is cut into G x G parts that have a vector each, in luma pixels.
    """
    height, width = reference.shape
    tall, wide = side * height // luma_shape[0], side * width // luma_shape[1]
    out = np.empty((len(blocks), tall, wide), np.uint8)
    vectors = followable(vectors)
    _compensate(whole_rows(reference), width, blocks, vectors, wide / side, tall / side, out)
    return out


@fast_kernel(REAL)
def _taps(t: np.float32) -> tuple[np.float32, np.float32, np.float32, np.float32]:
    """Catmull-Rom weights of the four pixels around a position `t` past the second."""
    f = np.float32
    return (
        t * (t * (f(1) - f(0.5) * t) - f(0.5)),
        t * t * (f(1.5) * t - f(2.5)) + f(1),
        t * (t * (f(2) - f(1.5) * t) + f(0.5)),
        t * t * (f(0.5) * t - f(0.5)),
    )


@fast_kernel(PLANE, INT, INT, INT, INT, INT, REAL, REAL, BUFFER)
def predict(
    plane: np.ndarray,
    width: int,
    top: int,
    left: int,
    rows: int,
    columns: int,
    dx: np.float32,
    dy: np.float32,
    out: np.ndarray,
) -> int:
    """Write a displaced rectangle, at most a block, to `out`. Returns the stride of its rows."""
    x, y = np.floor(dx), np.floor(dy)
    if x == dx and y == dy:
        gather(plane, width, top + int(y), left + int(x), rows, columns, out)
        return columns
    stride = columns + 3
    gather(plane, width, top + int(y) - 1, left + int(x) - 1, rows + 3, stride, out)
    spare, one, down = np.uint64(SCRATCH // 2), np.uint64(1), np.uint64(stride)
    a, b, c, d = _taps(dy - y)
    for i in range(np.uint64(rows * stride)):
        j = i + down + down
        out[spare + i] = a * out[i] + b * out[i + down] + c * out[j] + d * out[j + down]
    a, b, c, d = _taps(dx - x)
    for i in range(np.uint64(rows * stride - 3)):
        j = spare + i + one
        out[i] = a * out[j - one] + b * out[j] + c * out[j + one] + d * out[j + one + one]
    return stride


@fast_kernel(PLANE, INT, REAL, REAL)
def sample(plane: np.ndarray, width: int, y: np.float32, x: np.float32) -> np.float32:
    """The value at one position, for fields that have a vector for each pixel."""
    left, top = np.floor(x), np.floor(y)
    a, b, c, d = _taps(x - left)
    last, column = width - 1, int(left)
    xa, xb = np.uint64(min(max(column - 1, 0), last)), np.uint64(min(max(column, 0), last))
    xc, xd = np.uint64(min(max(column + 1, 0), last)), np.uint64(min(max(column + 2, 0), last))
    total, row = np.float32(0), int(top) - 1
    for tap in _taps(y - top):
        at = np.uint64(min(max(row, 0), plane.shape[0] - 1))
        total += tap * (
            a * plane[at, xa] + b * plane[at, xb] + c * plane[at, xc] + d * plane[at, xd]
        )
        row += 1
    return total


@fast_kernel(reads(REAL, 3))
def _is_uniform(grid: np.ndarray) -> bool:
    for i in range(len(grid)):
        for j in range(len(grid)):
            if grid[i, j, 0] != grid[0, 0, 0] or grid[i, j, 1] != grid[0, 0, 1]:
                return False
    return True


@fast_kernel(PLANE, INT, reads(INT, 2), reads(REAL, 4), REAL, REAL, writes(BYTE, 3))
def _compensate(
    plane: np.ndarray,
    width: int,
    blocks: np.ndarray,
    vectors: np.ndarray,
    scale_x: np.float32,
    scale_y: np.float32,
    out: np.ndarray,
) -> None:
    _, tall, wide = out.shape
    pixels = np.empty(SCRATCH, np.float32)
    for n in range(len(blocks)):
        parts = 1 if _is_uniform(vectors[n]) else vectors.shape[1]
        rows, columns = max(tall // parts, 1), max(wide // parts, 1)
        step_y, step_x = rows * parts // tall, columns * parts // wide
        for i in range(tall // rows):
            for j in range(wide // columns):
                dx = vectors[n, i * step_y, j * step_x, 0] * scale_x
                dy = vectors[n, i * step_y, j * step_x, 1] * scale_y
                top, left = blocks[n, 0] * tall + i * rows, blocks[n, 1] * wide + j * columns
                if rows * columns == 1:
                    value = sample(plane, width, np.float32(top) + dy, np.float32(left) + dx)
                    out[n, i, j] = min(max(np.int32(value + np.float32(0.5)), 0), 255)
                    continue
                stride = predict(plane, width, top, left, rows, columns, dx, dy, pixels)
                for y in range(rows):
                    source, first = np.uint64(y * stride), np.uint64(j * columns)
                    for x in range(np.uint64(columns)):
                        level = np.int32(pixels[source + x] + np.float32(0.5))
                        out[n, i * rows + y, first + x] = min(max(level, 0), 255)

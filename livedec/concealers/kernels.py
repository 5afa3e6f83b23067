"""Numba types, and the two pixel loops under every search and every prediction."""

from functools import partial
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from livedec.kernel import kernel

Floats = NDArray[np.float32]
Indices = NDArray[np.int64]

TIE_BREAK = 0.004  # added to an error for each pixel from a search's centre: less than one level
_FARTHEST_PIXELS = 65536.0  # past the edge of any picture, from anywhere inside it

INT, REAL, FLAG = types.int64, types.float32, types.boolean


def reads(element: Any, dimensions: int) -> Any:
    """A C-contiguous argument that is only read. Writable arrays are accepted too."""
    return types.Array(element, dimensions, "C", readonly=True)


def writes(element: Any, dimensions: int) -> Any:
    return types.Array(element, dimensions, "C")


BYTE = types.uint8
PLANE, MASK, BUFFER = reads(BYTE, 2), reads(FLAG, 2), writes(REAL, 1)


#: Its arguments are Numba types. It may reorder sums, and assumes that no float is NaN or infinite.
fast_kernel = partial(kernel, fastmath=True)


def followable(vectors: NDArray[Any]) -> Floats:
    """A copy that a fast kernel can turn into whole pixels. NaN becomes far outside any picture."""
    bounded = np.fmin(np.fmax(vectors, -_FARTHEST_PIXELS), _FARTHEST_PIXELS)
    return np.ascontiguousarray(bounded, np.float32)


@fast_kernel(PLANE, INT, INT, INT, INT, INT, BUFFER)
def gather(
    plane: np.ndarray, width: int, top: int, left: int, rows: int, columns: int, out: np.ndarray
) -> None:
    """Copy a rectangle into a flat buffer, row after row. Outside the picture its edge repeats."""
    inside = 0 <= left <= width - columns  # not as a sum, which a huge `left` would overflow
    for row in range(rows):
        y = np.uint64(min(max(top + row, 0), plane.shape[0] - 1))
        start = np.uint64(row * columns)
        # Unsigned indices need no wrap-around test, which would stop vectorisation.
        if inside:
            for x in range(np.uint64(columns)):
                out[start + x] = plane[y, np.uint64(left) + x]
        else:
            for column in range(columns):
                out[row * columns + column] = plane[y, min(max(left + column, 0), width - 1)]


@fast_kernel(BUFFER, reads(INT, 1), BUFFER, INT, FLAG, BUFFER, INT)
def add_errors(
    window: np.ndarray,
    offsets: np.ndarray,
    values: np.ndarray,
    count: int,
    squared: bool,
    errors: np.ndarray,
    places: int,
) -> None:
    """Add a template's absolute or squared error at every place of a gathered window.

    The template is `count` values at flat offsets. Sliding it along the flat window makes one long
    loop that vectorises; the caller ignores the places where the template wraps around a row.
    """
    whole = count - count % 4
    for k in range(0, whole, 4):
        a, b = np.uint64(offsets[k]), np.uint64(offsets[k + 1])
        c, d = np.uint64(offsets[k + 2]), np.uint64(offsets[k + 3])
        va, vb, vc, vd = values[k], values[k + 1], values[k + 2], values[k + 3]
        for i in range(np.uint64(places)):
            p, q = window[a + i] - va, window[b + i] - vb
            r, s = window[c + i] - vc, window[d + i] - vd
            if squared:
                errors[i] += p * p + q * q + r * r + s * s
            else:
                errors[i] += abs(p) + abs(q) + abs(r) + abs(s)
    for k in range(whole, count):
        a, va = np.uint64(offsets[k]), values[k]
        for i in range(np.uint64(places)):
            p = window[a + i] - va
            errors[i] += p * p if squared else abs(p)

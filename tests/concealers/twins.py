"""Plain NumPy versions of the pixel loops that the Numba kernels share."""

import numpy as np


def window(plane, top, left, rows, columns):
    y = np.arange(top, top + rows).clip(0, plane.shape[0] - 1)
    x = np.arange(left, left + columns).clip(0, plane.shape[1] - 1)
    return plane[np.ix_(y, x)].astype(float)


def bicubic(plane, y, x):
    """Keys's kernel with a = -0.5, at arrays of positions. The picture's edge repeats."""

    def weight(distance):
        d = np.abs(distance)
        return np.where(d < 1, 1.5 * d**3 - 2.5 * d**2 + 1, -0.5 * d**3 + 2.5 * d**2 - 4 * d + 2)

    total = 0
    for i, j in np.ndindex(4, 4):
        row, column = np.floor(y).astype(int) + i - 1, np.floor(x).astype(int) + j - 1
        values = plane[row.clip(0, plane.shape[0] - 1), column.clip(0, plane.shape[1] - 1)]
        total = total + weight(y - row) * weight(x - column) * values
    return total

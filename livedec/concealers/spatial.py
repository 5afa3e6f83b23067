"""Smooth interpolation from the edge of the hole, for when there is no earlier picture."""

import cv2
import numpy as np

from livedec.concealers.kernels import INT, MASK, REAL, Floats, fast_kernel, writes
from livedec.concealers.masks import bounds, lost_on
from livedec.concealers.protocol import GREY, DamagedPicture, Mask, Plane

FINEST_SWEEPS = 3
MAX_SWEEPS = 48


class Spatial:
    """Stretches a membrane over each hole: every lost pixel is the mean of its four neighbours."""

    def conceal(self, picture: DamagedPicture) -> None:
        for plane in picture.planes:
            fill_smoothly(plane, lost_on(picture, plane.shape))


def fill_smoothly(plane: Plane, lost: Mask) -> None:
    if lost.all():
        plane[:] = GREY
    elif lost.any():
        area = bounds(lost, margin=2)
        filled = membrane(plane[area].astype(np.float32), lost[area])
        np.copyto(plane[area], cv2.convertScaleAbs(filled), where=lost[area])


def membrane(values: Floats, unknown: Mask, sweeps: int = FINEST_SWEEPS) -> Floats:
    """Solve Laplace's equation for the unknown values, coarse to fine, in place."""
    unknown = np.ascontiguousarray(unknown)
    if unknown.all():
        values[:] = 0
    elif unknown.any():
        coarse, coarse_unknown = _halve(values, unknown)
        membrane(coarse, coarse_unknown, min(2 * sweeps, MAX_SWEEPS))
        _refine(values, unknown, coarse, sweeps)
    return values


@fast_kernel(writes(REAL, 2), MASK)
def _halve(values: np.ndarray, unknown: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the known values in each 2x2 square, and the squares that have none."""
    height, width = values.shape
    coarse = np.empty(((height + 1) // 2, (width + 1) // 2), np.float32)
    empty = np.empty(coarse.shape, np.bool_)
    for row in range(coarse.shape[0]):
        for column in range(coarse.shape[1]):
            total, count = np.float32(0), np.float32(0)
            for y in (2 * row, min(2 * row + 1, height - 1)):
                for x in (2 * column, min(2 * column + 1, width - 1)):
                    if not unknown[y, x]:
                        total += values[y, x]
                        count += np.float32(1)
            coarse[row, column] = total / max(count, np.float32(1))
            empty[row, column] = count == 0
    return coarse, empty


@fast_kernel(writes(REAL, 2), MASK, writes(REAL, 2), INT)
def _refine(values: np.ndarray, unknown: np.ndarray, coarse: np.ndarray, sweeps: int) -> None:
    """Start from the coarse solution, then relax one row at a time."""
    height, width = values.shape
    damaged = np.zeros(height, np.bool_)
    for y in range(height):
        for x in range(width):
            if unknown[y, x]:
                values[y, x] = coarse[y >> 1, x >> 1]
                damaged[y] = True
    line = np.empty(width + 2, np.float32)
    for _ in range(sweeps):
        for y in range(height):
            if damaged[y]:
                above, row, below = values[max(y - 1, 0)], values[y], values[min(y + 1, height - 1)]
                for x in range(width):
                    line[x + 1] = row[x]
                line[0], line[width + 1] = row[0], row[width - 1]
                for x in range(width):
                    mean = (line[x] + line[x + 2] + above[x] + below[x]) * np.float32(0.25)
                    row[x] = mean if unknown[y, x] else line[x + 1]

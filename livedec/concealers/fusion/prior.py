"""The motion to expect in a band, from the motion of other pictures."""

from typing import NamedTuple

import numpy as np

from livedec.concealers import flow
from livedec.concealers.fusion.bands import Band, cells_of, coded_motion
from livedec.concealers.fusion.fields import project
from livedec.concealers.lanes import LANES, Floats
from livedec.concealers.protocol import DamagedPicture, Mask, MotionField, Picture
from livedec.kernel import lean_kernel

# The channels of a prior, after those of a flow field.
CODED_X, CODED_Y, INTER, CHANGE_X, CHANGE_Y, CONCEALED, ROUGH_X, ROUGH_Y = range(flow.CHANNELS, 16)

MAX_STRETCH = 4.0  # motion is never extended to more than this many times its measured span
_LEAST_SPAN = 1e-3

#: The channels that grow with the time over which they are taken.
STRETCHES = np.isin(
    np.arange(LANES),
    [flow.DX, flow.DY, flow.BRIGHTENING, CODED_X, CODED_Y, CHANGE_X, CHANGE_Y, ROUGH_X, ROUGH_Y],
)


class Pair(NamedTuple):
    """The motion of `newer` from `older` tells what to expect of the damaged picture."""

    newer: Picture
    older: Picture
    earlier_motion: MotionField | None = None

    @classmethod
    def around(cls, picture: DamagedPicture) -> "Pair":
        history, following = picture.history, picture.following
        if following is not None:
            return cls(following, history[-1] if history else following)
        if len(history) > 1:
            return cls(history[-1], history[-2], history[-2].motion)
        return cls(history[-1], history[-1])

    @property
    def span(self) -> float:
        return max(self.newer.time - self.older.time, _LEAST_SPAN)

    def stretch(self, periods: float) -> float:
        return min(max(periods / self.span, -MAX_STRETCH), MAX_STRETCH)


def carry_forward(
    pair: Pair, field: Floats, coded: tuple[Floats, Mask], band: Band, rows: slice, travel: float
) -> tuple[Floats, Floats]:
    """The pair's flow and vectors on `rows`, moved `travel` spans on into a band, and its cover."""
    values = np.empty((*field.shape[:2], LANES), np.float32)
    scratch = np.empty((3, *field.shape[:2]), np.float32)
    earlier = coded
    if pair.earlier_motion is not None:
        earlier = coded_motion(pair.earlier_motion, band.scale, pair.span, rows)
    concealed, weights = cells_of(pair.newer.lost_blocks)[rows], scratch[2]
    _describe(field, *coded, *earlier, concealed, values, scratch[:2], weights)
    return project(values, weights, -travel, band.within(rows))


@lean_kernel
def add_roughness(values: Floats, scratch: Floats) -> None:
    """Note how far each cell's vector is from the mean of the 5x5 around it.

    `scratch` is (2, rows, columns).
    """
    rows, columns = values.shape[:2]
    for row in range(rows):
        for column in range(columns):
            sum_x = sum_y = np.float32(0)
            for step in range(-2, 3):
                y = _reflected(row + step, rows)
                sum_x += values[y, column, flow.DX]
                sum_y += values[y, column, flow.DY]
            scratch[0, row, column], scratch[1, row, column] = sum_x, sum_y
        for column in range(columns):
            sum_x = sum_y = np.float32(0)
            for step in range(-2, 3):
                x = _reflected(column + step, columns)
                sum_x += scratch[0, row, x]
                sum_y += scratch[1, row, x]
            values[row, column, ROUGH_X] = sum_x * np.float32(1 / 25) - values[row, column, flow.DX]
            values[row, column, ROUGH_Y] = sum_y * np.float32(1 / 25) - values[row, column, flow.DY]


@lean_kernel
def _reflected(index: int, size: int) -> np.uint64:
    """Of five places, -1 becomes 1 and 5 becomes 3."""
    return np.uint64(abs(size - 1 - abs(size - 1 - abs(index))) if size > 1 else 0)


@lean_kernel
def _median_around(grid: Floats, row: int, column: int) -> float:
    """Of the 3x3 cells. Edges repeat."""
    up, down = np.uint64(max(row - 1, 0)), np.uint64(min(row + 1, grid.shape[0] - 1))
    left, right = np.uint64(max(column - 1, 0)), np.uint64(min(column + 1, grid.shape[1] - 1))
    a = _in_order(grid[up, left], grid[row, left], grid[down, left])
    b = _in_order(grid[up, column], grid[row, column], grid[down, column])
    c = _in_order(grid[up, right], grid[row, right], grid[down, right])
    # With each column in order, the median is one of just these three.
    middle = _in_order(a[1], b[1], c[1])[1]
    median: float = _in_order(max(a[0], b[0], c[0]), middle, min(a[2], b[2], c[2]))[1]
    return median


@lean_kernel
def _in_order(a: float, b: float, c: float) -> tuple[float, float, float]:
    low, high = min(a, b), max(a, b)
    return min(low, c), max(low, min(high, c)), max(high, c)


@lean_kernel
def _describe(
    field: Floats, coded: Floats, inter: Mask, earlier: Floats, was_inter: Mask, concealed: Mask,
    values: Floats, change: Floats, weights: Floats,
) -> None:  # fmt: skip
    for row in range(inter.shape[0]):
        for column in range(inter.shape[1]):
            cell = values[row, column]
            for channel in range(flow.CHANNELS):
                cell[channel] = field[row, column, channel]
            cell[INTER], cell[CONCEALED] = inter[row, column], concealed[row, column]
            for axis in range(2):
                vector = coded[row, column, axis] if inter[row, column] else cell[axis]
                cell[CODED_X + axis] = vector
                known = was_inter[row, column]
                change[axis, row, column] = vector - earlier[row, column, axis] if known else 0
            weights[row, column] = np.float32(1) / (cell[flow.ERROR] + np.float32(4))
    for axis in range(2):
        for row in range(inter.shape[0]):
            for column in range(inter.shape[1]):
                values[row, column, CHANGE_X + axis] = _median_around(change[axis], row, column)
    add_roughness(values, change)

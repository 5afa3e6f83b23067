"""The motion to expect in a band, from the motion of other pictures."""

from typing import NamedTuple

import cv2
import numpy as np

from livedec.concealers.fusion import flow
from livedec.concealers.fusion.bands import Band, cells_of, coded_motion
from livedec.concealers.fusion.fields import project
from livedec.concealers.fusion.lanes import LANES, Floats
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
    change = np.empty((2, *field.shape[:2]), np.float32)
    earlier = coded
    if pair.earlier_motion is not None:
        earlier = coded_motion(pair.earlier_motion, band.scale, pair.span, rows)
    concealed = cells_of(pair.newer.lost_blocks)[rows]
    _describe(field, *coded, *earlier, concealed, values, change)
    values[..., CHANGE_X], values[..., CHANGE_Y] = (cv2.medianBlur(part, 3) for part in change)
    add_roughness(values)
    weights = np.reciprocal(field[..., flow.ERROR] + np.float32(4))
    return project(values, weights, -travel, band.within(rows))


def add_roughness(values: Floats) -> None:
    """Note how far each cell's vector is from the mean of those around it."""
    # As complex numbers, pairs are copied many times faster.
    pairs = values.view(np.complex64)
    vectors = pairs[..., flow.DX // 2, None].copy().view(np.float32)
    rough = np.asarray(cv2.blur(vectors, (5, 5)), np.float32) - vectors
    pairs[..., ROUGH_X // 2] = rough.view(np.complex64)[..., 0]


@lean_kernel
def _describe(
    field: Floats, coded: Floats, inter: Mask, earlier: Floats, was_inter: Mask, concealed: Mask,
    values: Floats, change: Floats,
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

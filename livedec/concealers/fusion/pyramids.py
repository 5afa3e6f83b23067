"""A picture at ever smaller sizes, for optical flow."""

import cv2
import numpy as np

from livedec.concealers.planes import runs_of
from livedec.concealers.protocol import CELL, Mask, Plane
from livedec.kernel import lean_kernel

Pyramid = list[Plane]  # finest first

LEVELS = 4
BORDER = 24  # repeated pixels around each level


def build_pyramid(luma: Plane, scale: int) -> Pyramid:
    """The finest level is `luma` reduced by `scale`, 1 or 2."""
    levels, finer = [], luma
    for level in range(LEVELS):
        height, width = (size // scale >> level for size in luma.shape)
        levels.append(np.empty((height + 2 * BORDER, width + 2 * BORDER), np.uint8))
        inside = levels[-1][BORDER:-BORDER, BORDER:-BORDER]
        cv2.resize(finer, (width, height), inside, interpolation=cv2.INTER_AREA)
        _repeat_edges(levels[-1])
        finer = inside
    return levels


def build_mask_pyramid(lost: Mask) -> Pyramid:
    """For each level, 1 where neither a pixel nor its neighbours lie in cells that are `lost`."""
    levels, runs = [], runs_of(lost)
    for level in range(LEVELS):
        side = CELL >> level
        levels.append(np.ones([cells * side + 2 * BORDER for cells in lost.shape], np.uint8))
        _clear_cells(runs, side, levels[-1])
        _repeat_edges(levels[-1])
    return levels


@lean_kernel
def _repeat_edges(level: Plane) -> None:
    height, width = level.shape
    for y in range(BORDER, height - BORDER):
        line = level[y]
        left, right = line[BORDER], line[width - BORDER - 1]
        for x in range(BORDER):
            line[x], line[np.uint64(width - BORDER + x)] = left, right
    for y in range(BORDER):
        for x in range(width):
            level[y, x] = level[BORDER, x]
        for x in range(width):
            level[height - 1 - y, x] = level[height - 1 - BORDER, x]


@lean_kernel
def _clear_cells(runs: np.ndarray, side: int, level: Plane) -> None:
    for row, start, stop in runs:
        for y in range(-1, side + 1):
            line = level[BORDER + row * side + y, BORDER + start * side - 1 :]
            for x in range((stop - start) * side + 2):
                line[x] = 0

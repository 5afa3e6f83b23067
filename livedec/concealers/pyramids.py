"""A picture at ever smaller sizes, for optical flow."""

import cv2
import numpy as np

from livedec.concealers.planes import readable, runs_of
from livedec.concealers.protocol import CELL, Mask, Plane
from livedec.kernel import lean_kernel

Pyramid = tuple[Plane, ...]  # finest first

LEVELS = 4
BORDER = 24  # repeated pixels around each level
_WHOLE = 255  # the share of a pixel that is known, if all of it is


def build_pyramid(luma: Plane, scale: int) -> Pyramid:
    """The finest level is `luma` reduced by `scale`, 1 or 2."""
    levels = _empty_levels(luma.shape[0] // scale, luma.shape[1] // scale)
    _fill_levels(readable(luma), scale, levels)
    return levels


def build_mask_pyramid(lost: Mask) -> Pyramid:
    """For each level, 1 where neither a pixel nor its neighbours lie in cells that are `lost`."""
    levels = _empty_levels(lost.shape[0] * CELL, lost.shape[1] * CELL)
    _fill_masks(runs_of(lost), levels)
    return levels


def build_pixel_mask_pyramid(known: Mask, scale: int) -> Pyramid:
    """The same for a mask of any shape, from the luma pixels that are `known`. It is slower."""
    shares = build_pyramid(known.view(np.uint8) * np.uint8(_WHOLE), scale)
    neighbours = np.ones((3, 3), np.uint8)
    wholly_known = ((level == _WHOLE).view(np.uint8) for level in shares)
    return tuple(np.asarray(cv2.erode(level, neighbours), np.uint8) for level in wholly_known)


def _empty_levels(height: int, width: int) -> Pyramid:
    return tuple(
        np.empty(((height >> level) + 2 * BORDER, (width >> level) + 2 * BORDER), np.uint8)
        for level in range(LEVELS)
    )


@lean_kernel
def _fill_levels(luma: Plane, scale: int, levels: Pyramid) -> None:
    """Not by OpenCV, whose threads spin after each call and take a core from the decoder."""
    for index, level in enumerate(levels):
        for y in range(len(level) - 2 * BORDER):
            line = level[BORDER + y, BORDER:-BORDER]
            if index:
                finer, top = levels[index - 1], BORDER + 2 * y
                _halve(finer[top, BORDER:], finer[top + 1, BORDER:], line)
            elif scale == 2:
                _halve(luma[2 * y], luma[2 * y + 1], line)
            else:
                for x in range(line.size):
                    line[x] = luma[y, x]
        _repeat_edges(level)


@lean_kernel
def _halve(upper: Plane, lower: Plane, line: Plane) -> None:
    """Each pixel of the line is the mean of four."""
    for x in range(line.size):
        line[x] = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2


@lean_kernel
def _fill_masks(runs: np.ndarray, levels: Pyramid) -> None:
    for index, level in enumerate(levels):
        side = CELL >> index
        for y in range(len(level)):
            _fill(level[y], 1)
        for row, start, stop in runs:
            left, right = BORDER + start * side - 1, BORDER + stop * side + 1
            for y in range(BORDER + row * side - 1, BORDER + (row + 1) * side + 1):
                _fill(level[y, left:right], 0)
        _repeat_edges(level)


@lean_kernel
def _fill(line: Plane, value: int) -> None:
    for x in range(line.size):
        line[x] = value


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

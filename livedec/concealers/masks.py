"""Move masks between the grids of pixels, cells and blocks."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from livedec.concealers.protocol import DamagedPicture, Mask


def resized(mask: Mask, shape: tuple[int, ...]) -> Mask:
    """A new mask on a finer or a coarser grid. A coarse element is set if any part of it is."""
    rows, columns = shape[:2]
    if rows >= mask.shape[0] and columns >= mask.shape[1]:
        return mask.repeat(columns // mask.shape[1], axis=1).repeat(rows // mask.shape[0], axis=0)
    bands = mask.reshape(rows, -1, mask.shape[1]).any(axis=1)
    return np.asarray(bands.reshape(rows, columns, -1).any(axis=2))


def lost_on(picture: DamagedPicture, shape: tuple[int, ...]) -> Mask:
    """What is lost, on the grid of a plane, of the cells or of the blocks."""
    return resized(picture.lost_blocks if picture.exact_mask is None else picture.exact_mask, shape)


def grown(mask: Mask, reach: int) -> Mask:
    square = np.ones((2 * reach + 1, 2 * reach + 1), np.uint8)
    return cv2.dilate(mask.view(np.uint8), square).view(np.bool_)


def bounds(mask: Mask, margin: int = 0) -> tuple[slice, slice]:
    """The smallest rectangle around what is set, with a margin."""
    x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
    return (
        slice(max(y - margin, 0), y + height + margin),
        slice(max(x - margin, 0), x + width + margin),
    )


def tiles(array: NDArray[Any], grid: tuple[int, ...]) -> NDArray[Any]:
    """A view whose first two indices pick a tile of the grid."""
    tall, wide = array.shape[0] // grid[0], array.shape[1] // grid[1]
    return array.reshape(grid[0], tall, grid[1], wide, *array.shape[2:]).swapaxes(1, 2)

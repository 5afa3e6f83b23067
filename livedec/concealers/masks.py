"""Move masks between the grids of pixels, cells and blocks."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from livedec.concealers.protocol import BLOCK, DamagedPicture, Mask


def widened(array: NDArray[Any], factor: int) -> NDArray[Any]:
    """Repeat each byte along the last axis. Multiplying into a wider integer is far the fastest."""
    if factor not in (2, 4, 8):
        return array.repeat(factor, axis=-1) if factor > 1 else array
    ones = np.ones(factor, np.uint8).view(f"u{factor}")[0]
    return np.multiply(array.view(np.uint8), ones, order="C").view(array.dtype)


def resized(mask: Mask, shape: tuple[int, ...]) -> Mask:
    """A new mask on a finer or a coarser grid. A coarse element is set if any part of it is."""
    rows, columns = shape[:2]
    if rows >= mask.shape[0] and columns >= mask.shape[1]:
        return widened(mask, columns // mask.shape[1]).repeat(rows // mask.shape[0], axis=0)
    coarse = np.asarray(mask.reshape(rows, -1, mask.shape[1]).any(axis=1))
    factor = mask.shape[1] // columns
    return np.asarray(np.any([coarse[:, start::factor] for start in range(factor)], axis=0))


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


def marked(places: NDArray[np.int64], shape: tuple[int, ...]) -> Mask:
    """The mask that has these (N, 2) rows and columns set."""
    mask = np.zeros(shape, np.bool_)
    mask[*places.T] = True
    return mask


def block_pixels(
    array: NDArray[Any], blocks: NDArray[np.int64], grid: tuple[int, ...]
) -> NDArray[Any]:
    """(N, 16, 16): blocks of a luma plane, or of a coarser array with its samples repeated."""
    parts = tiles(array, grid)[*blocks.T]
    return widened(parts, BLOCK // parts.shape[2]).repeat(BLOCK // parts.shape[1], axis=1)


def tiles(array: NDArray[Any], grid: tuple[int, ...]) -> NDArray[Any]:
    """A view whose first two indices pick a tile of the grid."""
    tall, wide = array.shape[0] // grid[0], array.shape[1] // grid[1]
    return array.reshape(grid[0], tall, grid[1], wide, *array.shape[2:]).swapaxes(1, 2)


def put(array: NDArray[Any], blocks: NDArray[np.int64], values: Any, where: Mask) -> None:
    """Write values to the chosen pixels of some tiles. `where` is (N, rows, columns)."""
    view = tiles(array, (array.shape[0] // where.shape[1], array.shape[1] // where.shape[2]))
    parts = view[*blocks.T]
    np.copyto(parts, values, where=where)
    view[*blocks.T] = parts

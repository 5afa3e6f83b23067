"""The fill front: the unknown pixels next to known ones, queued by confidence times a data term."""

from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from livedec.concealers.exemplar.canvas import Canvas
from livedec.concealers.kernels import BYTE, FLAG, INT, REAL, Floats, Indices, kernel, writes
from livedec.concealers.protocol import Mask, Plane

PATCH = 9
HALF = PATCH // 2
TILE = 8  # the queue is a tournament between the best pixels of tiles of this side
MIN_DATA = 0.001  # lets confidence decide where the data term is zero

# What the data term reads from the guide.
ISOPHOTES = 0  # luma: the strongest known edge that runs into the hole
OUTLINES = 1  # a map that is known everywhere: its outline, where it crosses the front
LEVELS = 2  # the data term itself, times 255


class Front(NamedTuple):
    unknown: Mask
    wanted: Mask  # pixels outside it never join the front
    confidence: Floats
    guide: Plane
    term: int
    priority: NDArray[np.int32]  # the bits of a float, which sort as it does; 0 off the front
    tree: Indices  # keys: priority << 32 | flat index of the pixel


_MASK = writes(FLAG, 2)
FRONT = types.NamedTuple(
    (_MASK, _MASK, writes(REAL, 2), writes(BYTE, 2), INT, writes(types.int32, 2), writes(INT, 1)),
    Front,
)


def open_front(canvas: Canvas, wanted: Mask, guide: Plane, term: int) -> Front:
    shape = canvas.unknown.shape
    priority, tree = np.zeros(shape, np.int32), np.zeros(2 * guide.size // TILE**2, np.int64)
    front = Front(canvas.unknown, wanted, canvas.confidence, guide, term, priority, tree)
    _queue_all(front)
    return front


@kernel(FRONT)
def most_urgent(front: Front) -> tuple[int, int]:
    """The row and column of the front's best pixel. The row is -1 when none is left."""
    if front.tree[1] >> 32 == 0:
        return -1, 0
    return divmod(front.tree[1] & 0xFFFFFFFF, front.unknown.shape[1])


@kernel(writes(REAL, 2), INT, INT)
def patch_confidence(confidence: np.ndarray, y: int, x: int) -> np.float32:
    height, width = confidence.shape
    total = np.float32(0)
    if HALF <= y < height - HALF and HALF <= x < width - HALF:
        for row in range(PATCH):
            for column in range(PATCH):
                total += confidence[np.uint64(y - HALF + row), np.uint64(x - HALF + column)]
    else:
        for row in range(max(y - HALF, 0), min(y + HALF + 1, height)):
            for column in range(max(x - HALF, 0), min(x + HALF + 1, width)):
                total += confidence[row, column]
    # Confidence decays with depth, and must not reach zero in a deep hole.
    return max(total / np.float32(PATCH * PATCH), np.float32(1e-25))


@kernel(writes(BYTE, 2), _MASK, INT, INT)
def _strongest_gradient(
    luma: np.ndarray, unknown: np.ndarray, y: int, x: int
) -> tuple[float, float]:
    best_x = best_y = 0.0
    for row in range(max(y - 2, 1), min(y + 3, luma.shape[0] - 1)):
        for column in range(max(x - 2, 1), min(x + 3, luma.shape[1] - 1)):
            if unknown[row, column - 1] | unknown[row, column + 1]:
                continue
            if unknown[row - 1, column] | unknown[row + 1, column]:
                continue
            gx = float(luma[row, column + 1]) - float(luma[row, column - 1])
            gy = float(luma[row + 1, column]) - float(luma[row - 1, column])
            if gx * gx + gy * gy > best_x * best_x + best_y * best_y:
                best_x, best_y = gx, gy
    return best_x, best_y


@kernel(FRONT, INT, INT, INT)
def requeue(front: Front, centre_y: int, centre_x: int, reach: int) -> None:
    """Work out the priorities again in a square."""
    unknown, wanted, confidence, guide, term, priority, tree = front
    height, width = unknown.shape
    top, bottom = max(centre_y - reach, 0), min(centre_y + reach + 1, height)
    left, right = max(centre_x - reach, 0), min(centre_x + reach + 1, width)
    urgency = priority.view(np.float32)
    for row in range(top, bottom):
        y, up, down = (
            np.uint64(row),
            np.uint64(max(row - 1, 0)),
            np.uint64(min(row + 1, height - 1)),
        )
        for column in range(left, right):
            x = np.uint64(column)
            priority[y, x] = 0
            if not (unknown[y, x] and wanted[y, x]):
                continue
            west, east = np.uint64(max(column - 1, 0)), np.uint64(min(column + 1, width - 1))
            if unknown[up, x] & unknown[down, x] & unknown[y, west] & unknown[y, east]:
                continue
            if term == LEVELS:
                data = guide[y, x] / 255
            else:
                if term == ISOPHOTES:
                    gx, gy = _strongest_gradient(guide, unknown, row, column)
                else:
                    gx = float(guide[y, east]) - float(guide[y, west])
                    gy = float(guide[down, x]) - float(guide[up, x])
                nx = np.float64(unknown[y, east]) - np.float64(unknown[y, west])
                ny = np.float64(unknown[down, x]) - np.float64(unknown[up, x])
                data = abs(gx * ny - gy * nx) / (1.414 * 2 * 255 if nx * ny else 2 * 255)
            urgency[y, x] = patch_confidence(confidence, row, column) * (data + MIN_DATA)
    for tile_y in range(top // TILE, (bottom - 1) // TILE + 1):
        for tile_x in range(left // TILE, (right - 1) // TILE + 1):
            key = 0
            for row in range(tile_y * TILE, tile_y * TILE + TILE):
                for step in range(TILE):
                    column = tile_x * TILE + step
                    level = np.int64(priority[np.uint64(row), np.uint64(column)])
                    key = max(key, level << 32 | row * width + column)
            node = len(tree) // 2 + tile_y * (width // TILE) + tile_x
            while node and tree[node] != key:
                tree[node] = key
                key, node = max(key, tree[node ^ 1]), node >> 1


@kernel(FRONT)
def _queue_all(front: Front) -> None:
    words = front.unknown.view(np.uint64)  # one word is one row of a tile
    for tile_y in range(words.shape[0] // TILE):
        for tile_x in range(words.shape[1]):
            damaged = np.uint64(0)
            for row in range(TILE):
                damaged |= words[tile_y * TILE + row, tile_x]
            if damaged:
                requeue(front, tile_y * TILE + TILE // 2, tile_x * TILE + TILE // 2, TILE // 2)


@kernel(FRONT, writes(BYTE, 3), writes(REAL, 3), INT, INT, FLAG)
def paste(
    front: Front, pixels: np.ndarray, patch: np.ndarray, y: int, x: int, only_wanted: bool
) -> None:
    """Write the channels of `patch` to the unknown pixels around (y, x), and move the front."""
    unknown, wanted, confidence = front.unknown, front.wanted, front.confidence
    trust = patch_confidence(confidence, y, x)
    for row in range(max(y - HALF, 0), min(y + HALF + 1, unknown.shape[0])):
        for column in range(max(x - HALF, 0), min(x + HALF + 1, unknown.shape[1])):
            if unknown[row, column] and (wanted[row, column] or not only_wanted):
                for channel in range(len(patch)):
                    level = patch[channel, row - y + HALF, column - x + HALF]
                    pixels[channel, row, column] = min(max(np.int32(level + 0.5), 0), 255)
                unknown[row, column], confidence[row, column] = False, trust
    requeue(front, y, x, 2 * HALF)

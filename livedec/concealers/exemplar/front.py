"""The fill front: the unknown pixels next to known ones, queued by confidence times a data term."""

from typing import NamedTuple

import numpy as np
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from livedec.concealers.exemplar.canvas import Canvas
from livedec.concealers.kernels import BYTE, FLAG, INT, REAL, Floats, Indices, fast_kernel, writes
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
    priority: NDArray[
        np.int32
    ]  # by tile, valid on the front: a float's bits, which sort as it does
    tree: Indices  # keys: priority << 32 | flat index of the pixel


_MASK = writes(FLAG, 2)
FRONT = types.NamedTuple(
    (_MASK, _MASK, writes(REAL, 2), writes(BYTE, 2), INT, writes(types.int32, 2), writes(INT, 1)),
    Front,
)


def open_front(canvas: Canvas, wanted: Mask, guide: Plane, term: int) -> Front:
    count = guide.size // TILE**2
    priority, tree = np.empty((count, TILE**2), np.int32), np.zeros(2 * count, np.int64)
    front = Front(canvas.unknown, wanted, canvas.confidence, guide, term, priority, tree)
    requeue(front, 0, 0, *guide.shape)
    return front


@fast_kernel(FRONT)
def most_urgent(front: Front) -> tuple[int, int]:
    """The row and column of the front's best pixel. The row is -1 when none is left."""
    if front.tree[1] >> 32 == 0:
        return -1, 0
    return divmod(front.tree[1] & 0xFFFFFFFF, front.unknown.shape[1])


# Fast maths would chain all 81 additions; as written, the nine rows are summed side by side.
@fast_kernel(writes(REAL, 2), INT, INT, fastmath=False)
def patch_confidence(confidence: np.ndarray, y: int, x: int) -> np.float32:
    height, width = confidence.shape
    total = np.float32(0)
    if HALF <= y < height - HALF and HALF <= x < width - HALF:
        for row in range(PATCH):
            line = np.float32(0)
            for column in range(PATCH):
                line += confidence[
                    np.uint64(y - HALF + row), np.uint64(x - HALF) + np.uint64(column)
                ]
            total += line
    else:
        for row in range(max(y - HALF, 0), min(y + HALF + 1, height)):
            for column in range(max(x - HALF, 0), min(x + HALF + 1, width)):
                total += confidence[row, column]
    # Confidence decays with depth, and must not reach zero in a deep hole.
    return max(total / np.float32(PATCH * PATCH), np.float32(1e-25))


@fast_kernel(writes(BYTE, 2), _MASK, INT, INT)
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


@fast_kernel(writes(BYTE, 2), _MASK, INT, INT, INT)
def _data_term(guide: np.ndarray, unknown: np.ndarray, term: int, y: int, x: int) -> float:
    if term == LEVELS:
        return guide[y, x] / 255
    up, down = max(y - 1, 0), min(y + 1, unknown.shape[0] - 1)
    west, east = max(x - 1, 0), min(x + 1, unknown.shape[1] - 1)
    if term == ISOPHOTES:
        gx, gy = _strongest_gradient(guide, unknown, y, x)
    else:
        gx = float(guide[y, east]) - float(guide[y, west])
        gy = float(guide[down, x]) - float(guide[up, x])
    if gx == 0 and gy == 0:
        return 0.0
    nx = np.float64(unknown[y, east]) - np.float64(unknown[y, west])
    ny = np.float64(unknown[down, x]) - np.float64(unknown[up, x])
    return abs(gx * ny - gy * nx) / (1.414 * 2 * 255 if nx * ny else 2 * 255)


@fast_kernel(FRONT, INT, INT, INT, INT)
def requeue(front: Front, top: int, left: int, bottom: int, right: int) -> None:
    """Work out the priorities again in a rectangle, which may reach past the picture."""
    unknown, wanted, confidence, guide, term, priority, tree = front
    height, width = unknown.shape
    # One word holds a row of a tile, a byte for each pixel, so eight are tested at once.
    words, wanted_words = unknown.view(np.uint64), wanted.view(np.uint64)
    byte, last_byte, last = np.uint64(8), np.uint64(56), width // TILE - 1
    urgency = priority.view(np.float32)
    for tile_y in range(max(top, 0) // TILE, (min(bottom, height) - 1) // TILE + 1):
        for tile_x in range(max(left, 0) // TILE, (min(right, width) - 1) // TILE + 1):
            tile, key = tile_y * (last + 1) + tile_x, 0
            for y in range(tile_y * TILE, tile_y * TILE + TILE):
                word = words[y, tile_x]
                if not word:
                    continue
                west = words[y, tile_x - 1] >> last_byte if tile_x else np.uint64(1)
                east = words[y, tile_x + 1] if tile_x < last else np.uint64(1)
                enclosed = (word << byte | west) & (word >> byte | east << last_byte)
                enclosed &= words[max(y - 1, 0), tile_x] & words[min(y + 1, height - 1), tile_x]
                exposed = word & wanted_words[y, tile_x] & ~enclosed
                while exposed:
                    x = tile_x * TILE + np.int64(trailing_zeros(exposed)) // 8
                    exposed &= exposed - np.uint64(1)
                    at = y % TILE * TILE + x % TILE
                    if top <= y < bottom and left <= x < right:
                        data = _data_term(guide, unknown, term, y, x) + MIN_DATA
                        urgency[tile, at] = patch_confidence(confidence, y, x) * data
                    key = max(key, np.int64(priority[tile, at]) << 32 | y * width + x)
            node = len(priority) + tile
            while node and tree[node] != key:
                tree[node] = key
                key, node = max(key, tree[node ^ 1]), node >> 1


@fast_kernel(FRONT, writes(BYTE, 3), writes(REAL, 3), INT, INT, FLAG)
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
    requeue(front, y - 2 * HALF, x - 2 * HALF, y + PATCH, x + PATCH)

"""The boundary matcher: how well a vector explains the known pixels in and around a block."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from livedec.concealers.kernels import (
    BUFFER,
    FLAG,
    INT,
    MASK,
    PLANE,
    REAL,
    TIE_BREAK,
    Floats,
    Indices,
    add_errors,
    fast_kernel,
    followable,
    gather,
    reads,
    writes,
)
from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import Mask, Plane
from livedec.concealers.vectors.compensate import SCRATCH, predict

SEARCH_PIXELS = 96  # a full search samples larger templates down to about this many pixels
SIDE_MATCH = -1  # as a depth: one line outside, against the predicted block's own outer line


@cache
def _template(side: int, depth: int) -> Indices:
    """The block and a strip on each side: top, left, rows, columns, and a shift in y and in x."""
    inward, depth = int(depth == SIDE_MATCH), abs(depth)
    strips = [
        (0, 0, side, side, 0, 0),
        (-depth, 0, depth, side, inward, 0),
        (side, 0, depth, side, -inward, 0),
        (0, -depth, side, depth, 0, inward),
        (0, side, side, depth, 0, -inward),
    ]
    return np.array(strips if depth else strips[:1], np.int64)


@dataclass
class Matcher:
    """Compares known pixels of `current` with `reference`, by their sum of absolute differences.

    Blocks are (N, 2) rows and columns on a grid of `side` pixels. `depth` is the number of lines
    around a block that take part, at most `side`, or SIDE_MATCH.
    """

    current: Plane
    known: Mask
    reference: Plane
    side: int

    def errors(self, blocks: Indices, candidates: Floats, depth: int) -> Floats:
        """The error of each of the (N, K, 2) candidate vectors, as (N, K)."""
        candidates = followable(candidates)
        return np.asarray(_errors(*self._inputs(blocks, depth), candidates))

    def best(self, blocks: Indices, candidates: Floats, depth: int) -> Floats:
        """The best candidate for each block; of equals, the first."""
        winners = self.errors(blocks, candidates, depth).argmin(axis=1)
        return candidates[np.arange(len(blocks)), winners]

    def search(
        self, blocks: Indices, centres: Floats, radius: int, depth: int, refine: bool = True
    ) -> Floats:
        """A full search around each centre, then refined to a quarter of a pixel."""
        vectors = followable(centres)
        _search(*self._inputs(blocks, depth), vectors, radius, refine)
        return vectors

    def _inputs(self, blocks: Indices, depth: int) -> tuple[np.ndarray, ...]:
        planes = whole_rows(self.current), self.known, whole_rows(self.reference)
        return *planes, np.ascontiguousarray(blocks * self.side), _template(self.side, depth)


@fast_kernel(MASK, INT, INT, reads(INT, 2), writes(INT, 2))
def _place(known: np.ndarray, top: int, left: int, template: np.ndarray, strips: np.ndarray) -> int:
    """Put the template on a block and keep the strips that hold a known pixel."""
    count = 0
    for k in range(len(template)):
        y, x = top + template[k, 0], left + template[k, 1]
        rows, columns = template[k, 2], template[k, 3]
        if y < 0 or x < 0 or y + rows > known.shape[0] or x + columns > known.shape[1]:
            continue
        useful = False
        for row in range(rows):
            for column in range(np.uint64(columns)):
                useful |= known[y + row, np.uint64(x) + column]
            if useful:
                for field in range(6):
                    strips[count, field] = template[k, field]
                strips[count, 0], strips[count, 1] = y, x
                count += 1
                break
    return count


@fast_kernel(PLANE, MASK, PLANE, writes(INT, 2), INT, REAL, REAL, BUFFER)
def _error(
    current: np.ndarray,
    known: np.ndarray,
    reference: np.ndarray,
    strips: np.ndarray,
    count: int,
    dx: np.float32,
    dy: np.float32,
    pixels: np.ndarray,
) -> np.float32:
    total = np.float32(0)
    for k in range(count):
        top, left, rows, columns = strips[k, 0], strips[k, 1], strips[k, 2], strips[k, 3]
        y, x = top + strips[k, 4], left + strips[k, 5]
        stride = predict(reference, known.shape[1], y, x, rows, columns, dx, dy, pixels)
        for row in range(rows):
            line, start = np.uint64(top + row), np.uint64(row * stride)
            for column in range(np.uint64(columns)):
                at = np.uint64(left) + column
                difference = abs(pixels[start + column] - np.float32(current[line, at]))
                total += difference * np.float32(known[line, at])
    return total


@fast_kernel(PLANE, MASK, PLANE, reads(INT, 2), reads(INT, 2), reads(REAL, 3))
def _errors(
    current: np.ndarray,
    known: np.ndarray,
    reference: np.ndarray,
    corners: np.ndarray,
    template: np.ndarray,
    candidates: np.ndarray,
) -> np.ndarray:
    errors = np.empty(candidates.shape[:2], np.float32)
    strips, pixels = np.empty(template.shape, np.int64), np.empty(SCRATCH, np.float32)
    for n in range(len(corners)):
        count = _place(known, corners[n, 0], corners[n, 1], template, strips)
        for k in range(candidates.shape[1]):
            dx, dy = candidates[n, k, 0], candidates[n, k, 1]
            twin = 0
            while twin < k and (candidates[n, twin, 0] != dx or candidates[n, twin, 1] != dy):
                twin += 1
            if twin < k:
                errors[n, k] = errors[n, twin]
            else:
                errors[n, k] = _error(current, known, reference, strips, count, dx, dy, pixels)
    return errors


@fast_kernel(PLANE, MASK, PLANE, reads(INT, 2), reads(INT, 2), writes(REAL, 2), INT, FLAG)
def _search(
    current: np.ndarray,
    known: np.ndarray,
    reference: np.ndarray,
    corners: np.ndarray,
    template: np.ndarray,
    vectors: np.ndarray,
    radius: int,
    refine: bool,
) -> None:
    side, reach = template[0, 2], 2 * radius + 1
    stride = side + 2 * radius
    places = (reach - 1) * stride + reach
    window, surface = np.empty(stride * stride, np.float32), np.empty(places, np.float32)
    offsets, values = np.empty(side * side, np.int64), np.empty(side * side, np.float32)
    strips, pixels = np.empty(template.shape, np.int64), np.empty(SCRATCH, np.float32)
    for n in range(len(corners)):
        count = _place(known, corners[n, 0], corners[n, 1], template, strips)
        dx, dy = vectors[n, 0], vectors[n, 1]
        least = _error(current, known, reference, strips, count, dx, dy, pixels)
        if least == 0:
            continue
        area = 0
        for k in range(count):
            area += strips[k, 2] * strips[k, 3]
        step = max(area // SEARCH_PIXELS, 1) | 1  # odd, so that samples fall in every column
        left, top = int(np.rint(dx)) - radius, int(np.rint(dy)) - radius
        for place in range(places):
            surface[place] = 0
        for k in range(count):
            y, x, rows, columns = strips[k, 0], strips[k, 1], strips[k, 2], strips[k, 3]
            used = row = column = 0
            while row < rows:
                if known[y + row, x + column]:
                    offsets[used] = row * stride + column
                    values[used] = current[y + row, x + column]
                    used += 1
                column += step
                while column >= columns:
                    row, column = row + 1, column - columns
            y, x = y + strips[k, 4] + top, x + strips[k, 5] + left
            gather(reference, known.shape[1], y, x, rows + 2 * radius, stride, window)
            add_errors(window, offsets, values, used, False, surface, places)
        winner = radius * stride + radius
        lowest = surface[winner]
        for row in range(reach):
            for place in range(np.uint64(row * stride), np.uint64(row * stride + reach)):
                if surface[place] < lowest:
                    distance = abs(row - radius) + abs(np.int64(place) - row * stride - radius)
                    error = surface[place] + np.float32(TIE_BREAK * distance)
                    if error < lowest:
                        winner, lowest = np.int64(place), error
        # Trial 0 is the search's winner; the others step by a half, then a quarter, on each axis.
        u, v = np.float32(left + winner % stride), np.float32(top + winner // stride)
        for trial in range(9 if refine else 1):
            if trial:
                move = np.float32((0.5 if trial < 5 else 0.25) * (1 if trial % 2 else -1))
                u, v = (dx + move, dy) if (trial - 1) % 4 < 2 else (dx, dy + move)
            error = _error(current, known, reference, strips, count, u, v, pixels)
            if error < least:
                least, dx, dy = error, u, v
            if least == 0:
                break
        vectors[n, 0], vectors[n, 1] = dx, dy

"""The error of a drawn crop and its gradient, with the filters that fusion itself draws with."""

from functools import cache

import numpy as np
from numba import njit

from livedec.concealers.fusion.filters import fetch_patch, patch_buffers
from livedec.concealers.fusion.layers import BLUR_X, BLUR_Y, DX, DY, WEIGHT
from livedec.concealers.lanes import LANES, Floats, load, splat, store, total
from livedec.concealers.protocol import Mask, Plane

_MARGIN = 2  # of zeros around a window, for the derivatives' taps


def differentiate(
    reference: Plane, corner: tuple[int, int], truth: Plane, lost: Mask, table: Floats,
    offsets: Floats,
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """Each lost cell's mean squared error, and the gradients of their sum.

    `table` is (rows, columns, layers, channels), with variances in place of blurs. `corner` is the
    crop's first cell, as (row, column).
    """
    side = truth.shape[0] // lost.shape[0]
    errors = np.zeros(lost.shape, np.float32)
    gradients = np.zeros_like(table), np.zeros_like(offsets)
    _differentiate(
        reference, *corner, truth, lost, table, offsets, _window(side), *patch_buffers(), errors,
        *gradients,
    )  # fmt: skip
    return errors, *gradients


@cache
def _window(side: int) -> Floats:
    ramp = 1 - abs(np.arange(2 * side) + 0.5 - side) / side
    return np.outer(ramp, ramp).astype(np.float32)


@njit(cache=True, error_model="numpy")
def _differentiate(
    reference: Plane, top: int, left: int, truth: Plane, lost: Mask, table: Floats,
    offsets: Floats, window: Floats, patch: Floats, edge: Plane, errors: Floats,
    table_gradient: Floats, offset_gradient: Floats,
) -> None:  # fmt: skip
    rows, columns, layers, _ = table.shape
    size, side = len(window), len(window) // 2
    # One more ring of cells repeats the outer ones, as fusion's drawing does at a band's edge.
    image = np.zeros(((rows + 3) * side, (columns + 3) * side), np.float32)
    cells = [
        (y, x, min(max(y - 1, 0), rows - 1), min(max(x - 1, 0), columns - 1))
        for y in range(rows + 2)
        for x in range(columns + 2)
        if lost[max(y - 2, 0) : y + 1, max(x - 2, 0) : x + 1].any()
    ]
    fetched = np.empty((len(cells), layers, size, size), np.float32)
    for index, (y, x, row, column) in enumerate(cells):
        for layer in range(layers):
            place = (left + x - 1.5) * side, (top + y - 1.5) * side
            _fetch(reference, *place, table[row, column, layer], patch, edge, fetched[index, layer])
        for line in range(size):
            for part in range(0, size, LANES):
                at, level = line * size + part, splat(offsets[row, column])
                for layer in range(layers):
                    level += load(fetched[index, layer], at) * splat(
                        table[row, column, layer, WEIGHT]
                    )
                to = (y * side + line) * image.shape[1] + x * side + part
                store(image, to, load(image, to) + level * load(window, at))

    pulls, start = np.zeros_like(image), side + side // 2
    for row, column in np.argwhere(lost):
        for y in range(row * side, (row + 1) * side):
            for x in range(column * side, (column + 1) * side):
                miss = image[start + y, start + x] - truth[y, x]
                errors[row, column] += miss * miss / side**2
                pulls[start + y, start + x] = 2 * miss / side**2

    pull = np.zeros((size + 2 * _MARGIN, size + 2 * _MARGIN), np.float32)
    for index, (y, x, row, column) in enumerate(cells):
        for line in range(size):
            for part in range(0, size, LANES):
                value = load(pulls, (y * side + line) * pulls.shape[1] + x * side + part)
                value = value * load(window, line * size + part)
                store(pull, (line + _MARGIN) * len(pull) + _MARGIN + part, value)
                offset_gradient[row, column] += total(value)
        for layer in range(layers):
            weight = table[row, column, layer, WEIGHT]
            _add_gradient(pull, fetched[index, layer], weight, table_gradient[row, column, layer])


@njit(cache=True)
def _fetch(
    reference: Plane, x: float, y: float, layer: Floats, patch: Floats, edge: Plane, out: Floats
) -> None:
    for top in range(0, len(out), LANES):
        for left in range(0, len(out), LANES):
            fetch_patch(
                reference, reference.shape[1], False, x + left + layer[DX], y + top + layer[DY],
                np.sqrt(layer[BLUR_X]), np.sqrt(layer[BLUR_Y]), LANES, patch, edge,
            )  # fmt: skip
            for line in range(LANES):
                store(out, (top + line) * len(out) + left, load(patch, line * LANES))


@njit(cache=True)
def _add_gradient(pull: Floats, pixels: Floats, weight: float, gradient: Floats) -> None:
    """A shift acts as a first derivative of the pixels, and variance as half of the second."""
    size, middle = len(pixels), splat(pixels[len(pixels) // 2, len(pixels) // 2])
    for axis, step in enumerate((1, len(pull))):
        level = slope = curve = splat(0)
        for line in range(size):
            for part in range(0, size, LANES):
                at = (line + _MARGIN) * len(pull) + _MARGIN + part
                value = load(pixels, line * size + part)
                here, before, after = load(pull, at), load(pull, at - step), load(pull, at + step)
                far = load(pull, at - 2 * step) - load(pull, at + 2 * step)
                level += here * value
                slope += ((before - after) * splat(2 / 3) - far * splat(1 / 12)) * (value - middle)
                curve += ((before + after) * splat(0.5) - here) * (value - middle)
        gradient[WEIGHT] += total(level) / 2
        gradient[DX + axis] += weight * total(slope)
        gradient[BLUR_X + axis] += weight * total(curve)

"""Move values about on the grid of cells: into a hole, or along their motion."""

from typing import NamedTuple

import numpy as np

from livedec.concealers.lanes import LANES, Floats, load, splat, store
from livedec.concealers.protocol import CELL
from livedec.kernel import kernel, lean_kernel

FAR = 64.0  # the distance, in cells, that stands for "nothing known on that side"
_LEAST_MASS = 1e-20


class Spread(NamedTuple):
    """Known values carried down, carried up, and interpolated, with the rows that they crossed."""

    from_above: Floats
    from_below: Floats
    between: Floats
    distances: Floats
    mean: Floats


@kernel
def spread(values: Floats, trust: Floats) -> Spread:
    """Fill the cells of (rows, columns, LANES) whose `trust` is zero. Values blur as they go."""
    rows, columns = trust.shape
    sweeps = np.empty((3, rows, columns, LANES), np.float32)
    masses = np.empty((2, rows, columns), np.float32)
    distances = np.empty((2, rows, columns), np.float32)
    mean = np.empty(LANES, np.float32)
    _spread(values, trust, sweeps, masses, distances, mean)
    return Spread(sweeps[0], sweeps[1], sweeps[2], distances, mean)


@lean_kernel
def _spread(
    values: Floats, trust: Floats, sweeps: Floats, masses: Floats, distances: Floats, mean: Floats
) -> None:
    sums, mass = splat(0), np.float32(_LEAST_MASS)
    for cell in range(trust.size):
        sums += load(values, cell * LANES) * splat(trust.flat[cell])
        mass += trust.flat[cell]
    store(mean, 0, sums * splat(1 / mass))
    for side in range(2):
        _sweep(values, trust, 1 - 2 * side, sweeps[side], masses[side], distances[side])
    _join(sweeps, masses, distances, mean)


@lean_kernel
def _sweep(
    values: Floats, trust: Floats, step: int, sums: Floats, masses: Floats, distances: Floats
) -> None:
    rows, columns = trust.shape
    for count in range(rows):
        row = count if step > 0 else rows - 1 - count
        for column in range(columns):
            at, mass = (row * columns + column) * LANES, trust[row, column]
            known = mass > 0
            value = load(values, at) * splat(mass)
            distance = 0.0 if known else FAR
            if count:
                distance = min(distance, distances[row - step, column] + 1)
                for shift in range(-1, 2):
                    near = min(max(column + shift, 0), columns - 1)
                    share = (0.2 if known else 0.8) * (0.25 if shift else 0.5)
                    value += load(sums, ((row - step) * columns + near) * LANES) * splat(share)
                    mass += masses[row - step, near] * share
            if mass < _LEAST_MASS:  # denormal numbers are very slow
                value, mass = splat(0), 0.0
            store(sums, at, value)
            masses[row, column], distances[row, column] = mass, distance


@lean_kernel
def _join(sweeps: Floats, masses: Floats, distances: Floats, mean: Floats) -> None:
    rows, columns = masses.shape[1:]
    size = rows * columns * LANES
    for row in range(rows):
        for column in range(columns):
            at = (row * columns + column) * LANES
            upper, lower = masses[0, row, column], masses[1, row, column]
            above = load(sweeps, at) * splat(1 / max(upper, _LEAST_MASS))
            below = load(sweeps, size + at) * splat(1 / max(lower, _LEAST_MASS))
            if upper < _LEAST_MASS and lower < _LEAST_MASS:
                above = below = load(mean, 0)
            elif upper < _LEAST_MASS:
                above = below
            elif lower < _LEAST_MASS:
                below = above
            up, down = distances[0, row, column] + 0.01, distances[1, row, column] + 0.01
            share = 0.0 if down >= FAR > up else 1.0 if up >= FAR > down else up / (up + down)
            store(sweeps, at, above)
            store(sweeps, size + at, below)
            store(sweeps, 2 * size + at, above + (below - above) * splat(share))


def project(values: Floats, weights: Floats, travel: float, rows: slice) -> tuple[Floats, Floats]:
    """Move each cell of (rows, columns, LANES) by `travel` times its first two channels.

    Where cells collide they are averaged by `weights`, and where none lands the old value stays.
    Returns some `rows` of the result, and how much landed on each of their cells.
    """
    moved = np.zeros_like(values[rows])
    tallies = np.zeros((2, *moved.shape[:2]), np.float32)
    _project(values, weights, float(travel), rows.start, moved, tallies[0], tallies[1])
    return moved, tallies[1]


@lean_kernel
def _project(
    values: Floats, weights: Floats, travel: float, top: int,
    moved: Floats, masses: Floats, cover: Floats,
) -> None:  # fmt: skip
    rows, columns = masses.shape
    for row in range(values.shape[0]):
        for column in range(columns):
            x = column + values[row, column, 0] * travel / CELL
            y = row - top + values[row, column, 1] * travel / CELL
            if weights[row, column] > 0 and -1 < x < columns and -1 < y < rows:
                value = load(values, (row * columns + column) * LANES)
                for near_y in range(max(int(y + 1) - 1, 0), min(int(y + 1) + 1, rows)):
                    for near_x in range(max(int(x + 1) - 1, 0), min(int(x + 1) + 1, columns)):
                        overlap = (1 - abs(x - near_x)) * (1 - abs(y - near_y))
                        share = overlap * overlap * weights[row, column]
                        at = (near_y * columns + near_x) * LANES
                        store(moved, at, load(moved, at) + value * splat(share))
                        masses[near_y, near_x] += share
                        cover[near_y, near_x] += overlap
    for row in range(rows):
        for column in range(columns):
            at = (row * columns + column) * LANES
            kept = load(values, at + top * columns * LANES) * splat(1e-4)
            store(moved, at, (load(moved, at) + kept) * splat(1 / (masses[row, column] + 1e-4)))

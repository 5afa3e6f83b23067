"""Optical flow on a grid of 8x8 cells, for a band of rows, blind to lost pixels.

It follows Kroeger et al., "Fast Optical Flow using Dense Inverse Search" (2016): coarse to fine,
each cell takes the best of its neighbours' vectors and refines it by Gauss-Newton steps. Here the
bitstream's vector is a candidate too, and the field is smoothed on the grid, not per pixel.
"""

import numpy as np

from livedec.concealers.lanes import LANES, Floats, load, splat, store, total
from livedec.concealers.protocol import CELL, Mask, Plane
from livedec.concealers.pyramids import BORDER, LEVELS, Pyramid
from livedec.kernel import kernel, lean_kernel

WINDOW = LANES  # side of the square that is matched, centred on its cell

# The channels of a flow field. Errors are mean squares, in grey levels.
DX, DY, ERROR, STILL_ERROR, BRIGHTENING, XX, XY, YY = range(8)
CHANNELS = 8

_SEARCH = 4  # pixels tried each way on the coarsest level
_CLOSE_ENOUGH = 0.15  # error over texture: within about half a pixel, so no search is needed
_FINE_LEVELS = 2
_STEPS = 3
_STILL_ERROR = 0.15  # with no more error than this at rest, no other vector is tried
_DAMPING = 1.0
_TAPER = np.sin(np.pi * (np.arange(WINDOW) + 0.5) / WINDOW).astype(np.float32) ** 1.5

# A template holds four squares: pixels, weights, and weighted gradients across and down.
_AREA = WINDOW * WINDOW
_WEIGHTS, _ACROSS, _DOWN = _AREA, 2 * _AREA, 3 * _AREA
TEMPLATE_SIZE = 4 * _AREA


def estimate_flow(
    image: Pyramid, reference: Pyramid, masks: Pyramid | None, hints: Floats, wanted: Mask,
    first: int,
) -> Floats:  # fmt: skip
    """The flow (rows, columns, CHANNELS) of rows of cells, in pixels of the finest level.

    `hints` (rows, columns, 2) are vectors worth trying, and start at row `first`. Cells that are
    not `wanted` skip the fine levels, which cost the most.
    """
    field: Floats = _coarse_to_fine(
        image, reference, masks or image, masks is not None, hints, wanted, first
    )
    return field


@kernel
def _coarse_to_fine(
    image: Pyramid, reference: Pyramid, masks: Pyramid, masked: bool, hints: Floats, wanted: Mask,
    first: int,
) -> Floats:  # fmt: skip
    coarser, coarser_top = np.empty((0, 0, CHANNELS), np.float32), first
    template = np.empty(TEMPLATE_SIZE, np.float32)
    for level in range(LEVELS - 1, -1, -1):
        top, bottom = first >> level, ((first + len(hints) - 1) >> level) + 1
        field = np.zeros((bottom - top, ((hints.shape[1] - 1) >> level) + 1, CHANNELS), np.float32)
        _search(
            image[level], reference[level], masks[level], masked, hints, wanted, first, level,
            coarser, coarser_top, field, top, template,
        )  # fmt: skip
        spare = field.copy()
        smooth_flow(field, spare)
        smooth_flow(spare, field)
        coarser, coarser_top = field, top
    return coarser


@lean_kernel
def _corner(cell: int) -> int:
    return BORDER + cell * CELL - (WINDOW - CELL) // 2


@lean_kernel
def _cut_template(
    image: Plane, mask: Plane, masked: bool, x: int, y: int, template: Floats
) -> tuple[float, float, float, float, float, float]:
    """Returns 1 / the summed weight (0 if blind), the mean gradient, and its covariance."""
    stride = image.shape[1]
    taper, half = load(_TAPER, 0), splat(0.5)
    mass = sum_x = sum_y = xx = xy = yy = splat(0)
    for row in range(WINDOW):
        at = (y + row) * stride + x
        weight = taper * splat(_TAPER[row])
        if masked:
            weight = weight * load(mask, at)
        across = (load(image, at + 1) - load(image, at - 1)) * half
        down = (load(image, at + stride) - load(image, at - stride)) * half
        weighted_across, weighted_down = weight * across, weight * down
        store(template, row * WINDOW, load(image, at))
        store(template, _WEIGHTS + row * WINDOW, weight)
        store(template, _ACROSS + row * WINDOW, weighted_across)
        store(template, _DOWN + row * WINDOW, weighted_down)
        mass += weight
        sum_x += weighted_across
        sum_y += weighted_down
        xx += weighted_across * across
        xy += weighted_across * down
        yy += weighted_down * down
    unit = 1 / total(mass) if total(mass) > 12 else 0.0
    mean_x, mean_y = total(sum_x) * unit, total(sum_y) * unit
    # Half of the mean is kept, since a ramp that brightens has more often moved than been lit.
    return (
        unit,
        mean_x / 2,
        mean_y / 2,
        total(xx) * unit - mean_x * mean_x / 2,
        total(xy) * unit - mean_x * mean_y / 2,
        total(yy) * unit - mean_y * mean_y / 2,
    )


@lean_kernel
def _compare(
    reference: Plane, x: float, y: float, template: Floats, unit: float
) -> tuple[float, float, float, float]:
    """The error against the window at (x, y), its mean, and its products with the gradients."""
    stride = reference.shape[1]
    x = min(x, stride - WINDOW - 1.0) if x > 0 else 0.0
    y = min(y, reference.shape[0] - WINDOW - 1.0) if y > 0 else 0.0
    right, lower = splat(x - int(x)), splat(y - int(y))
    at = int(y) * stride + int(x)
    left = load(reference, at)
    above = left + (load(reference, at + 1) - left) * right
    squares = sums = across = down = splat(0)
    for row in range(WINDOW):
        at += stride
        left = load(reference, at)
        below = left + (load(reference, at + 1) - left) * right
        error = load(template, row * WINDOW) - (above + (below - above) * lower)
        weighted = error * load(template, _WEIGHTS + row * WINDOW)
        squares += weighted * error
        sums += weighted
        across += error * load(template, _ACROSS + row * WINDOW)
        down += error * load(template, _DOWN + row * WINDOW)
        above = below
    mean = total(sums) * unit
    return total(squares) * unit - mean * mean / 2, mean, total(across) * unit, total(down) * unit


@lean_kernel
def _is_wanted(wanted: Mask, first: int, level: int, row: int, column: int) -> bool:
    for y in range(max((row << level) - first, 0), min((row + 1 << level) - first, len(wanted))):
        for x in range(column << level, min(column + 1 << level, wanted.shape[1])):
            if wanted[y, x]:
                return True
    return False


@lean_kernel
def _search(
    image: Plane, reference: Plane, mask: Plane, masked: bool, hints: Floats, wanted: Mask,
    first: int, level: int, coarser: Floats, coarser_top: int, field: Floats, top: int,
    template: Floats,
) -> None:  # fmt: skip
    side = 2 * _SEARCH + 1
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            cell = field[row, column]
            parent_row, parent_column = ((top + row) >> 1) - coarser_top, column >> 1
            guess_x = guess_y = 0.0
            if coarser.size:
                guess_x = 2.0 * coarser[parent_row, parent_column, DX]
                guess_y = 2.0 * coarser[parent_row, parent_column, DY]
            if level < _FINE_LEVELS and not _is_wanted(wanted, first, level, top + row, column):
                for channel in range(CHANNELS):
                    cell[channel] = coarser[parent_row, parent_column, channel]
                cell[DX], cell[DY] = guess_x, guess_y
                continue
            x, y = _corner(column), _corner(top + row)
            unit, mean_x, mean_y, xx, xy, yy = _cut_template(image, mask, masked, x, y, template)
            if unit == 0:
                cell[DX], cell[DY] = guess_x, guess_y
                continue

            best_x = best_y = 0.0
            best = _compare(reference, x + best_x, y + best_y, template, unit)
            cell[STILL_ERROR] = best[0]
            least = (best[0] + 0.5) * (1 + 0.03 * min(abs(guess_x) + abs(guess_y), 8))
            options = 6 if coarser.size else 1 + side * side
            for option in range(options if best[0] > _STILL_ERROR else 0):
                if option == 0:
                    hint_row = (((2 * (top + row) + 1) << level) >> 1) - first
                    hint_row = min(max(hint_row, 0), hints.shape[0] - 1)
                    hint_column = min(((2 * column + 1) << level) >> 1, hints.shape[1] - 1)
                    dx = hints[hint_row, hint_column, 0] / (1 << level)
                    dy = hints[hint_row, hint_column, 1] / (1 << level)
                elif not coarser.size:
                    if option == 1 and best[0] < _CLOSE_ENOUGH * (xx + yy):
                        break
                    dx, dy = (option - 1) % side - _SEARCH, (option - 1) // side - _SEARCH
                elif option < 3:
                    near = field[max(row + 1 - option, 0), max(column + option - 2, 0)]
                    dx, dy = near[DX], near[DY]
                else:
                    near = coarser[
                        min(parent_row + (option == 4), coarser.shape[0] - 1),
                        min(parent_column + (option == 5), coarser.shape[1] - 1),
                    ]
                    dx, dy = 2 * near[DX], 2 * near[DY]
                if abs(dx - best_x) + abs(dy - best_y) < 0.4 or abs(dx) + abs(dy) < 0.4:
                    continue
                match = _compare(reference, x + dx, y + dy, template, unit)
                cost = (match[0] + 0.5) * (1 + 0.03 * min(abs(dx - guess_x) + abs(dy - guess_y), 8))
                if cost < least:
                    least, best, best_x, best_y = cost, match, dx, dy

            for _ in range(_STEPS):
                damping = _DAMPING + 0.05 * best[0] + 0.1 * (xx + yy)
                pull_x, pull_y = best[2] - mean_x * best[1], best[3] - mean_y * best[1]
                determinant = (xx + damping) * (yy + damping) - xy * xy
                step_x = ((yy + damping) * pull_x - xy * pull_y) / determinant
                step_y = ((xx + damping) * pull_y - xy * pull_x) / determinant
                dx, dy = best_x + step_x, best_y + step_y
                if abs(step_x) + abs(step_y) < 0.06:
                    best_x, best_y = dx, dy
                    break
                match = _compare(reference, x + dx, y + dy, template, unit)
                if match[0] > 1.3 * best[0]:
                    break
                best, best_x, best_y = match, dx, dy
            cell[DX], cell[DY], cell[ERROR], cell[BRIGHTENING] = best_x, best_y, best[0], best[1]
            cell[XX], cell[XY], cell[YY] = xx, xy, yy


@lean_kernel
def smooth_flow(field: Floats, out: Floats) -> None:
    """Pull each vector towards like neighbours, in the directions that its texture leaves open."""
    rows, columns = field.shape[:2]
    for row in range(rows):
        for column in range(columns):
            cell = field[row, column]
            doubt = 1 / (cell[ERROR] + 2)
            xx, xy, yy = cell[XX] * doubt, cell[XY] * doubt, cell[YY] * doubt
            mass, pull_x, pull_y = 1e-3, np.float32(0), np.float32(0)
            for step_y, step_x in ((-1, 0), (1, 0), (0, -1), (0, 1)):
                if 0 <= row + step_y < rows and 0 <= column + step_x < columns:
                    near = field[row + step_y, column + step_x]
                    if near[XX] + near[YY] > 0:
                        dx, dy = near[DX] - cell[DX], near[DY] - cell[DY]
                        weight = np.float32(0.15) / (np.float32(1) + abs(dx) + abs(dy))
                        mass += weight
                        pull_x += weight * dx
                        pull_y += weight * dy
            inverse = 1 / ((xx + mass) * (yy + mass) - xy * xy)
            out[row, column, DX] = cell[DX] + ((yy + mass) * pull_x - xy * pull_y) * inverse
            out[row, column, DY] = cell[DY] + ((xx + mass) * pull_y - xy * pull_x) * inverse


@lean_kernel
def match_errors(
    image: Plane, reference: Plane, mask: Plane, row: int, column: int, across: Floats,
    down: Floats, template: Floats, errors: Floats,
) -> None:  # fmt: skip
    """The mean squared error of each of several vectors, in the window of one cell."""
    x, y = _corner(column), _corner(row)
    unit = _cut_template(image, mask, mask.size > 0, x, y, template)[0]
    for index in range(errors.size):
        dx, dy = np.float64(across[index]), np.float64(down[index])
        for twin in range(index):
            if abs(across[twin] - dx) + abs(down[twin] - dy) < 0.04:
                errors[index] = errors[twin]
                break
        else:
            errors[index] = _compare(reference, x + dx, y + dy, template, unit)[0]

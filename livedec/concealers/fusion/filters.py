"""Fetch a patch of a plane from a fractional position, with a chosen amount of blur."""

import numpy as np

from livedec.concealers.lanes import LANES, Floats, load, repeat, splat, store
from livedec.concealers.protocol import Plane
from livedec.kernel import lean_kernel

PHASES = 16  # positions between two pixels
TAPS = 16
BLUR_STEP = 0.125
MAX_BLUR = 3.5  # standard deviation, in pixels
_CENTRE = TAPS // 2 - 1
_SIDE = LANES + TAPS + 4  # of the largest square that a patch reads


def _design() -> tuple[Floats, np.ndarray]:
    """Taps by kind, blur and phase, and the first and count of those that are not zero.

    Each filter is an interpolator convolved with a bell of the wanted variance: Lanczos for luma,
    and for chroma a linear one, as H.264 and MPEG-2 predict it.
    """
    shifts = np.arange(-TAPS, TAPS + 1)
    variances = np.arange(0, MAX_BLUR + BLUR_STEP / 2, BLUR_STEP)[:, None] ** 2
    bells = np.exp(-(shifts**2) / (2 * np.maximum(variances, 0.4)))
    narrow = (shifts == 0) * (1 - variances) + (abs(shifts) == 1) * variances / 2
    bells = np.where(variances < 0.4, narrow, bells / bells.sum(axis=1, keepdims=True))
    offsets = np.arange(TAPS) - _CENTRE - np.arange(PHASES)[:, None] / PHASES
    offsets = offsets - shifts[:, None, None]
    lanczos = np.sinc(offsets) * np.sinc(offsets / 3) * (abs(offsets) < 3)
    taps = np.einsum("bs,kspt->kbpt", bells, [lanczos, np.maximum(1 - abs(offsets), 0)])
    matters = abs(taps) > 0.006
    first, stop = matters.argmax(axis=-1), TAPS - matters[..., ::-1].argmax(axis=-1)
    taps *= (np.arange(TAPS) >= first[..., None]) & (np.arange(TAPS) < stop[..., None])
    taps /= taps.sum(axis=-1, keepdims=True)
    return np.ascontiguousarray(taps, np.float32), np.stack([first, stop - first], axis=-1)


FILTERS, _EXTENTS = _design()


def patch_buffers() -> tuple[Floats, Plane]:
    """Room for `fetch_patch` to work in, for one thread."""
    return np.zeros(_SIDE * LANES, np.float32), np.zeros((_SIDE, _SIDE), np.uint8)


@lean_kernel
def _filter_across(
    pixels: Plane, at: int, rows: int, taps: Floats, first: int, count: int, patch: Floats
) -> None:
    stride = pixels.shape[1]
    for row in range(0, rows, 4):
        a = b = c = d = splat(0)
        for index in range(count):
            tap, start = repeat(taps, first + index), at + row * stride + index
            a += load(pixels, start) * tap
            b += load(pixels, start + stride) * tap
            c += load(pixels, start + 2 * stride) * tap
            d += load(pixels, start + 3 * stride) * tap
        _store_four(patch, row * LANES, a, b, c, d)


@lean_kernel
def _store_four(patch: Floats, at: int, a: Floats, b: Floats, c: Floats, d: Floats) -> None:
    store(patch, at, a)
    store(patch, at + LANES, b)
    store(patch, at + 2 * LANES, c)
    store(patch, at + 3 * LANES, d)


@lean_kernel
def fetch_patch(
    plane: Plane, width: int, is_chroma: bool, x: float, y: float, blur_x: float, blur_y: float,
    rows: int, patch: Floats, edge: Plane,
) -> None:  # fmt: skip
    """Leave `rows` (4, 8, 12 or 16) rows of LANES pixels from (x, y) at the start of `patch`.

    Beyond the plane its edges repeat. Any position is safe, even one that is not a number.
    """
    height, kind = plane.shape[0], int(is_chroma)
    fine_x = int(((min(x, width + _SIDE) if x > -_SIDE else -_SIDE) + _SIDE) * PHASES + 0.5)
    fine_y = int(((min(y, height + _SIDE) if y > -_SIDE else -_SIDE) + _SIDE) * PHASES + 0.5)
    level_x = int(min(blur_x, MAX_BLUR) / BLUR_STEP + 0.5) if blur_x > 0 else 0
    level_y = int(min(blur_y, MAX_BLUR) / BLUR_STEP + 0.5) if blur_y > 0 else 0
    phase_x, phase_y = fine_x & (PHASES - 1), fine_y & (PHASES - 1)
    first_x, count_x = _EXTENTS[kind, level_x, phase_x, 0], _EXTENTS[kind, level_x, phase_x, 1]
    first_y, count_y = _EXTENTS[kind, level_y, phase_y, 0], _EXTENTS[kind, level_y, phase_y, 1]
    left = fine_x // PHASES - _SIDE - _CENTRE + first_x
    top = fine_y // PHASES - _SIDE - _CENTRE + first_y
    wide, tall = LANES + count_x - 1, (rows + count_y + 2) & ~3

    taps = FILTERS[kind, level_x, phase_x]
    if 0 <= left <= width - wide and 0 <= top <= height - tall:
        _filter_across(plane, top * plane.shape[1] + left, tall, taps, first_x, count_x, patch)
    else:
        for row in range(tall):
            line = plane[min(max(top + row, 0), height - 1)]
            for column in range(wide):
                edge[row, column] = line[min(max(left + column, 0), width - 1)]
        _filter_across(edge, left - left, tall, taps, first_x, count_x, patch)
    if count_y == 1:
        return
    taps = FILTERS[kind, level_y, phase_y]
    for row in range(0, rows, 4):
        a = b = c = d = splat(0)
        for index in range(count_y):
            tap, at = repeat(taps, first_y + index), (row + index) * LANES
            a += load(patch, at) * tap
            b += load(patch, at + LANES) * tap
            c += load(patch, at + 2 * LANES) * tap
            d += load(patch, at + 3 * LANES) * tap
        _store_four(patch, row * LANES, a, b, c, d)

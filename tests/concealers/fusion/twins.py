"""Inputs and plain NumPy helpers for the tests that set each kernel beside a twin."""

import numpy as np

from livedec.concealers.fusion import filters

WILD = [-1e9, -5000.0, -70.25, 70.5, 5000.0, 1e9]


def noise(random, *shape):
    return random.integers(0, 256, shape, np.uint8)


def floats(random, *shape):
    return random.normal(size=shape).astype(np.float32)


def plain_fetch(plane, x, y, width, height, blur_x=0.0, blur_y=0.0, is_chroma=False):
    def matrix(start, count, size, blur):
        whole, phase = divmod(int(np.floor(start * filters.PHASES + 0.5)), filters.PHASES)
        taps = filters.FILTERS[int(is_chroma), int(blur / filters.BLUR_STEP + 0.5), phase]
        sources = whole + np.arange(count)[:, None] + np.arange(filters.TAPS) - 7
        return np.einsum("t,cts->cs", taps, np.eye(size)[sources.clip(0, size - 1)])

    down, across = matrix(y, height, len(plane), blur_y), matrix(x, width, plane.shape[1], blur_x)
    return down @ plane @ across.T

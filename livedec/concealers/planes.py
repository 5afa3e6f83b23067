"""Small operations on planes that the loop and all concealers share."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from livedec.concealers.protocol import Mask, Plane
from livedec.kernel import kernel


def whole_rows(plane: Plane) -> Plane:
    """The plane with its row padding: a C-contiguous view, which Numba can vectorise over."""
    if plane.flags.c_contiguous:
        return plane
    if plane.strides[1] != plane.itemsize or plane.strides[0] < plane.shape[1] * plane.itemsize:
        raise ValueError(f"a plane needs adjacent columns and rows in order, not {plane.strides}")
    return as_strided(plane, (plane.shape[0], plane.strides[0] // plane.itemsize), plane.strides)


def readable(plane: Plane) -> Plane:
    """The plane as kernels take it: with whole rows, and read-only so that they compile once."""
    rows = whole_rows(plane).view()
    rows.flags.writeable = False
    return rows


def fill_blocks(plane: Plane, blocks: Mask, value: int) -> None:
    """Set the marked blocks of a luma or chroma plane to one value."""
    _fill_blocks(whole_rows(plane), plane.shape[1], blocks, value)


def copy_blocks(plane: Plane, source: Plane, blocks: Mask) -> None:
    """Copy the marked blocks from a plane of the same size."""
    if source.shape != plane.shape:
        raise ValueError(f"expected a plane of shape {plane.shape}, got {source.shape}")
    _copy_blocks(whole_rows(plane), whole_rows(source), plane.shape[1], blocks)


@kernel
def runs_of(blocks: np.ndarray) -> np.ndarray:
    """Each horizontal run of marked blocks, as (row, first column, column after the last)."""
    runs = np.empty((blocks.size, 3), np.int64)
    count = 0
    for row in range(blocks.shape[0]):
        for column in range(blocks.shape[1]):
            if blocks[row, column]:
                if column == 0 or not blocks[row, column - 1]:
                    runs[count, 0], runs[count, 1] = row, column
                    count += 1
                runs[count - 1, 2] = column + 1
    return runs[:count]


@kernel
def _fill_blocks(rows: np.ndarray, width: int, blocks: np.ndarray, value: int) -> None:
    tall, wide = rows.shape[0] // blocks.shape[0], width // blocks.shape[1]
    for run in runs_of(blocks):
        for y in range(run[0] * tall, (run[0] + 1) * tall):
            line = rows[y, run[1] * wide : run[2] * wide]
            for x in range(line.size):
                line[x] = value


@kernel
def _copy_blocks(rows: np.ndarray, source: np.ndarray, width: int, blocks: np.ndarray) -> None:
    tall, wide = rows.shape[0] // blocks.shape[0], width // blocks.shape[1]
    for run in runs_of(blocks):
        for y in range(run[0] * tall, (run[0] + 1) * tall):
            line = rows[y, run[1] * wide : run[2] * wide]
            original = source[y, run[1] * wide : run[2] * wide]
            for x in range(line.size):
                line[x] = original[x]

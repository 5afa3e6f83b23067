"""Pass a better repair of the previous picture on to the picture that was predicted from it."""

from collections.abc import Sequence

import cv2
import numpy as np

from livedec.concealers.fusion.bands import Band, coded_motion
from livedec.concealers.fusion.fields import project
from livedec.concealers.fusion.filters import fetch_patch, patch_buffers, readable
from livedec.concealers.fusion.lanes import LANES, Floats, kernel, load, splat, store
from livedec.concealers.fusion.workers import run_all
from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import BLOCK, CELL, GREY, DamagedPicture, Mask, Plane

_TRAVEL_ROWS = 4
_FIRST_LANES = np.repeat(np.array([1, 0], np.float32), LANES)


def hindsight(picture: DamagedPicture, band: Band, span: float) -> tuple[Floats, Floats]:
    """The picture's vectors where they land in a band of the one before, and their cover.

    They are stretched to `span`, the time from that picture to its own reference.
    """
    own_span = abs(picture.motion.span) or 1.0
    vectors, inter = coded_motion(picture.motion, band.scale, span)
    first = max(band.top - _TRAVEL_ROWS, 0)
    around = slice(first, band.rows.stop + _TRAVEL_ROWS)
    values = np.zeros((*inter[around].shape, LANES), np.float32)
    values[..., :2] = vectors[around]
    rows = slice(band.top - first, band.rows.stop - first)
    return project(values, inter[around].astype(np.float32), own_span / span, rows)


def pass_on(
    picture: DamagedPicture, old: Sequence[Plane], new: Sequence[Plane], changed: Mask
) -> None:
    """Add the change from `old` to `new`, in their `changed` blocks, to what predicts from it."""
    vectors = np.ascontiguousarray(picture.motion.vectors, np.float32)
    inter = np.ascontiguousarray(picture.motion.inter)
    lost, changed = np.ascontiguousarray(picture.lost_blocks), np.ascontiguousarray(changed)
    rows = np.flatnonzero(changed.any(axis=1))

    def correct(index: int) -> None:
        plane = picture.planes[index]
        tall, wide = plane.shape[0] // lost.shape[0], plane.shape[1] // lost.shape[1]
        part = slice(rows[0] * tall, (rows[-1] + 1) * tall)
        change = np.full(plane.shape, GREY, np.uint8)
        cv2.addWeighted(new[index][part], 1, old[index][part], -1, GREY, dst=change[part])
        _add_change(
            readable(change), vectors, inter, lost, changed, tall, wide, whole_rows(plane),
            *patch_buffers(),
        )  # fmt: skip

    def correct_chroma() -> None:
        for index in range(1, len(old)):
            correct(index)

    run_all(4 * int(changed.sum()), lambda: correct(0), correct_chroma)


@kernel
def _touches(changed: Mask, x: float, y: float, side: int) -> bool:
    """Whether a square of luma pixels overlaps a changed block. Edges repeat."""
    rows, columns = changed.shape
    if not (abs(x) < 1e6 and abs(y) < 1e6):
        return False
    top, bottom = int(y) // BLOCK, int(y + side - 0.01) // BLOCK
    left, right = int(x) // BLOCK, int(x + side - 0.01) // BLOCK
    top, bottom = min(max(top, 0), rows - 1), min(max(bottom, 0), rows - 1)
    left, right = min(max(left, 0), columns - 1), min(max(right, 0), columns - 1)
    return bool(
        changed[top, left] | changed[top, right] | changed[bottom, left] | changed[bottom, right]
    )


@kernel
def _add_change(
    change: Plane, vectors: Floats, inter: Mask, lost: Mask, changed: Mask, tall: int, wide: int,
    plane: Plane, patch: Floats, edge: Plane,
) -> None:  # fmt: skip
    for block_row in range(lost.shape[0]):
        for block_column in range(lost.shape[1]):
            if lost[block_row, block_column]:
                continue
            top, left = 2 * block_row, 2 * block_column
            whole = True
            for part in range(1, 4):
                row, column = top + (part >> 1), left + (part & 1)
                whole &= inter[row, column] == inter[top, left]
                whole &= vectors[row, column, 0] == vectors[top, left, 0]
                whole &= vectors[row, column, 1] == vectors[top, left, 1]
            height, width = (tall, wide) if whole else (tall // 2, wide // 2)
            for part in range(1 if whole else 4):
                row, column = top + (part >> 1), left + (part & 1)
                dx, dy = np.float64(vectors[row, column, 0]), np.float64(vectors[row, column, 1])
                side = BLOCK if whole else CELL
                if not (
                    inter[row, column]
                    and _touches(changed, column * CELL + dx, row * CELL + dy, side)
                ):
                    continue
                x, y = column * wide // 2, row * tall // 2
                fetch_patch(
                    change, change.shape[1], x + dx * wide / BLOCK, y + dy * tall / BLOCK,
                    0.0, 0.0, height, patch, edge,
                )  # fmt: skip
                _add_patch(patch, x, y, width, height, plane)


@kernel
def _add_patch(patch: Floats, x: int, y: int, width: int, height: int, plane: Plane) -> None:
    stride = plane.shape[1]
    # Lanes past the patch add nothing. At a row's end they would leave the plane, so go singly.
    if x + LANES <= stride:
        keep = load(_FIRST_LANES, LANES - width)
        for row in range(height):
            at = (y + row) * stride + x
            store(plane, at, load(plane, at) + (load(patch, row * LANES) - splat(GREY)) * keep)
        return
    for row in range(height):
        for column in range(width):
            level = plane[y + row, x + column] + patch[row * LANES + column] - GREY
            plane[y + row, x + column] = int(min(max(level + 0.5, 0), 255))

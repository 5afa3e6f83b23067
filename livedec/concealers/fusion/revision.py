"""What a picture's vectors say of its repaired reference, and passing a better repair on to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from livedec.concealers.flow import XX, XY, YY
from livedec.concealers.fusion.bands import Band, coded_motion
from livedec.concealers.fusion.evidence import Evidence
from livedec.concealers.fusion.fields import project
from livedec.concealers.fusion.filters import fetch_patch, patch_buffers
from livedec.concealers.fusion.hypotheses import Hindsight
from livedec.concealers.fusion.layers import DX, DY, WEIGHT, Layers
from livedec.concealers.fusion.memory import REVISABLE_KEY
from livedec.concealers.fusion.prior import add_roughness
from livedec.concealers.fusion.workers import run_all
from livedec.concealers.lanes import LANES, Floats, load, splat, store
from livedec.concealers.planes import readable, whole_rows
from livedec.concealers.protocol import (
    BLOCK,
    CELL,
    GREY,
    DamagedPicture,
    Mask,
    MotionField,
    Picture,
    Plane,
)
from livedec.kernel import lean_kernel

_TRAVEL_ROWS = 4  # how far above and below a band vectors are searched that point into it
_MAX_HARM = 4.0
_ZERO_WEIGHT = 0.05  # FFmpeg exports a zero vector for a direction that half a block does not use
_FIRST_LANES = np.repeat(np.array([1, 0], np.float32), LANES)


class Attempt(NamedTuple):
    """A band's first repair."""

    evidence: Evidence
    layers: Layers


class Revision(NamedTuple):
    """A band's strips after its first repair, and after its second."""

    band: Band
    old: list[Plane]
    new: list[Plane]


@dataclass
class Revisable:
    """The repairs of a picture that a later one may still improve."""

    attempts: list[Attempt] = field(default_factory=list)
    span: float = 0.0  # frame periods back to their reference; zero if none can be revised


def revisable_of(picture: Picture) -> Revisable:
    revisable: Revisable = picture.notes.setdefault(REVISABLE_KEY, Revisable())
    return revisable


def hindsight(picture: DamagedPicture, band: Band, span: float) -> Hindsight:
    """The motion of a repaired reference over `span`, as this picture's vectors show it."""
    around, motion = band.widened(_TRAVEL_ROWS), _motion_into_repair(picture)
    pairs, weights = _vector_pairs(motion, band, span, around)
    travel = (abs(motion.span) or 1.0) / span
    is_within = picture.following is not None
    if is_within:
        # A B picture lies on the very path that was lost, and either of its vectors traces it.
        forward, forward_weights = _vector_pairs(picture.motion, band, span, around)
        weights *= np.where(pairs == 0, _ZERO_WEIGHT, travel)
        forward_weights *= np.where(forward == 0, _ZERO_WEIGHT, max(1 - travel, 0))
        pairs = forward * forward_weights - pairs * weights
        weights += forward_weights
        pairs /= np.maximum(weights, 1e-6)
    values = np.zeros((*weights.shape, LANES), np.float32)
    values.view(np.complex64)[..., 0] = pairs
    landed, cover = project(values, weights, -travel if is_within else travel, band.within(around))
    add_roughness(landed, np.empty((2, *cover.shape), np.float32))
    return Hindsight(landed, cover, is_within)


def _motion_into_repair(picture: DamagedPicture) -> MotionField:
    if picture.following is None:
        return picture.motion
    return picture.backward_motion or MotionField.empty(*picture.planes[0].shape)


def _vector_pairs(
    motion: MotionField, band: Band, span: float, rows: slice
) -> tuple[np.ndarray, Floats]:
    """The vectors as complex numbers, and 1 where they hold."""
    vectors, inter = coded_motion(motion, band.scale, span, rows)
    return vectors.view(np.complex64)[..., 0], inter.astype(np.float32)


def surprise(attempt: Attempt, view: Hindsight) -> float:
    """The squared error of the first repair if hindsight is right, as a mean over the hole."""
    (evidence, layers), band = attempt, attempt.evidence.band
    harm = _sum_harm(
        layers.table, layers.counts, view.motion, view.cover, evidence.prior, band.lost, band.scale
    )
    return float(harm / band.lost_cells)


@lean_kernel
def _sum_harm(
    table: Floats, counts: np.ndarray, later: Floats, cover: Floats, prior: Floats, lost: Mask,
    scale: int,
) -> float:  # fmt: skip
    harm = 0.0
    for row in range(lost.shape[0]):
        for column in range(lost.shape[1]):
            for index in range(counts[row, column] * lost[row, column]):
                layer, cell = table[row, column, index], prior[row, column]
                dx = layer[DX] / scale - later[row, column, DX]
                dy = layer[DY] / scale - later[row, column, DY]
                square = cell[XX] * dx * dx + 2 * cell[XY] * dx * dy + cell[YY] * dy * dy
                # No error outgrows the texture itself, however wild the vector.
                square = min(square, _MAX_HARM * (cell[XX] + cell[YY]))
                harm += square * layer[WEIGHT] * min(cover[row, column], 1)
    return harm


def pass_on(
    picture: DamagedPicture, band: Band, old: Sequence[Plane], new: Sequence[Plane]
) -> None:
    """Add the change from `old` to `new` strips of a band to the blocks that predict from it."""
    around, motion = band.widened(2 * _TRAVEL_ROWS), _motion_into_repair(picture)
    first = around.start * band.side // BLOCK
    cells = slice(2 * first, 2 * (around.stop * band.side // BLOCK))
    vectors = np.ascontiguousarray(motion.vectors[cells], np.float32)
    shares = motion.inter[cells].astype(np.float32, order="C")
    if picture.following is not None:
        shares[picture.motion.inter[cells]] /= 2

    def correct(*indices: int) -> None:
        for index in indices:
            plane = picture.planes[index]
            tall, wide = np.floor_divide(plane.shape, picture.lost_blocks.shape).tolist()
            change = np.asarray(cv2.addWeighted(new[index], 1, old[index], -1, GREY), np.uint8)
            _add_change(
                readable(change), index > 0, band.lost, first * BLOCK - band.top * band.side,
                band.side, vectors, shares, tall, wide, whole_rows(plane)[first * tall :],
                *patch_buffers(),
            )  # fmt: skip

    run_all(band.lost.size, partial(correct, 0), partial(correct, *range(1, len(old))))


@lean_kernel
def _touches(changed: Mask, x: float, y: float, size: float) -> bool:
    """Whether a square of at most two cells a side overlaps a changed cell. Edges repeat."""
    rows, columns = changed.shape
    if not (abs(x) < 1e6 and abs(y) < 1e6):
        return False
    for down in (0.0, 0.5, 0.999):
        for across in (0.0, 0.5, 0.999):
            row, column = int(y + down * size), int(x + across * size)
            if changed[min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)]:
                return True
    return False


@lean_kernel
def _add_change(
    change: Plane, is_chroma: bool, changed: Mask, offset: int, side: int, vectors: Floats,
    shares: Floats, tall: int, wide: int, plane: Plane, patch: Floats, edge: Plane,
) -> None:  # fmt: skip
    """`plane` starts `offset` luma rows below `change`, whose cells have this `side`."""
    for top in range(0, shares.shape[0], 2):
        for left in range(0, shares.shape[1], 2):
            whole = True
            for part in range(1, 4):
                row, column = top + (part >> 1), left + (part & 1)
                whole &= shares[row, column] == shares[top, left]
                whole &= vectors[row, column, 0] == vectors[top, left, 0]
                whole &= vectors[row, column, 1] == vectors[top, left, 1]
            height, width = (tall, wide) if whole else (tall // 2, wide // 2)
            size = (BLOCK if whole else CELL) / side
            for part in range(1 if whole else 4):
                row, column = top + (part >> 1), left + (part & 1)
                x = column * CELL + np.float64(vectors[row, column, 0])
                y = row * CELL + offset + np.float64(vectors[row, column, 1])
                if shares[row, column] and _touches(changed, x / side, y / side, size):
                    fetch_patch(
                        change, change.shape[1], is_chroma, x * wide / BLOCK, y * tall / BLOCK,
                        0.0, 0.0, height, patch, edge,
                    )  # fmt: skip
                    corner = column * wide // 2, row * tall // 2
                    _add_patch(patch, shares[row, column], *corner, width, height, plane)


@lean_kernel
def _add_patch(
    patch: Floats, share: float, x: int, y: int, width: int, height: int, plane: Plane
) -> None:
    stride = plane.shape[1]
    # Lanes past the patch add nothing. At a row's end they would leave the plane, so go singly.
    if x + LANES <= stride:
        keep = load(_FIRST_LANES, LANES - width) * splat(share)
        for row in range(height):
            at = (y + row) * stride + x
            store(plane, at, load(plane, at) + (load(patch, row * LANES) - splat(GREY)) * keep)
        return
    for row in range(height):
        for column in range(width):
            level = plane[y + row, x + column] + (patch[row * LANES + column] - GREY) * share
            plane[y + row, x + column] = int(min(max(level + 0.5, 0), 255))

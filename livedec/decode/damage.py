"""Which blocks of a picture may differ from what was sent, inherited damage included.

Each block has a level from 0 to 1. A concealed block starts at 1, or lower where nothing moves,
since a repair is then next to exact. A block that is predicted from half of one gets half of its
level, and an intra refresh brings it back to 0. Lost blocks, and those over a threshold, count as
damaged.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from livedec.codecs.planning.plan import Plan
from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import BLOCK, Mask
from livedec.decode.ffmpeg.motion import exported_vectors, vector_of
from livedec.decode.pictures import HeldPicture, Neighbours
from livedec.kernel import lean_kernel

Levels = NDArray[np.float32]

_DAMAGED_LEVEL = 0.25
_NEGLIGIBLE = 0.05  # a lower level is dropped, so that the faintest traces do not spread for ever
_OLDER_REFERENCE_SHARE = 0.5  # with no vectors to follow; most blocks come from the nearest
_CLEARLY = 2  # times more like an older reference, for a block to count as predicted from it
_INTRA_SHARE = 0.9  # of its neighbours' damage, that intra prediction carries into a block
_SPREAD_SHARE = 0.85  # the same for a changed block, where there are no vectors to follow
# Mean changes from one picture to the next, in grey levels.
_MOVING_CHANGE = 4.0  # a block that changes less has hardly moved, and takes less damage in
_BUSY_CHANGE = 3.0  # a repair near a block that changes this much gets the full level
_DRIFTING_CHANGE = 8.0  # the same for a block that may have a wrong vector
_NEIGHBOURHOOD = np.ones((3, 3), np.uint8)
_MOTION_DRIFT_ROWS = 4
_SAMPLED_ROWS = (3, 12)  # of a block, to see whether it changed


def damaged_blocks(
    picture: HeldPicture, plan: Plan, neighbours: Neighbours, is_seeded: bool = False
) -> Mask | None:
    """None if the picture is exact. It leaves the levels with the picture, for later ones.

    `is_seeded` says that the decoder has the nearest reference's pixels, but not its vectors.
    """
    draft, inexact = plan.draft, picture.decoded.inexact_blocks
    picture.ends_inheritance = draft.is_intra
    past: list[HeldPicture] = []
    following = drifting_rows = None
    if not draft.is_intra:
        count = 1 if draft.has_one_past_reference else draft.layout.references
        past = _usable_references(neighbours.history, count)
        following = neighbours.following
        if draft.borrows_motion:
            drifting_rows = _rows_with_wrong_motion(neighbours, is_seeded)
    inherits = any(held is not None and held.damage is not None for held in (*past, following))
    if not inherits and not picture.blocks_lost and inexact is None and drifting_rows is None:
        return None

    levels = np.zeros(picture.lost_blocks.shape, np.float32)
    if picture.blocks_lost:
        _rate_repairs(picture, neighbours, levels)
    if inexact is not None:
        levels[inexact] = 1
    if inherits:
        _inherit(picture, past, following, levels)
    if drifting_rows is not None and neighbours.nearest is not None:
        _add_motion_drift(picture, neighbours.nearest, drifting_rows, levels)
    damaged = (levels > _DAMAGED_LEVEL) | picture.lost_blocks
    if not damaged.any():
        return None
    picture.damage_levels = levels
    return damaged


def _luma(picture: HeldPicture) -> np.ndarray:
    return whole_rows(picture.decoded.planes[0])


def _rate_repairs(picture: HeldPicture, neighbours: Neighbours, levels: Levels) -> None:
    """By how much the scene changes around each lost block, now and one picture earlier."""
    history, extra_bits = neighbours.history, picture.decoded.extra_bits
    if len(history) < 2 or history[-1].decoded.extra_bits != extra_bits:
        levels[picture.lost_blocks] = 1
        return
    near_loss = cv2.dilate(picture.lost_blocks.view(np.uint8), _NEIGHBOURHOOD).view(np.bool_)
    changes = np.zeros_like(levels)
    for newer, older in (
        (picture, history[-1]),
        (neighbours.following or history[-2], history[-1]),
    ):
        raise_to_changes(_luma(newer), _luma(older), extra_bits, near_loss, changes)
    busiest = cv2.dilate(changes, _NEIGHBOURHOOD)
    np.minimum(busiest / np.float32(_BUSY_CHANGE), 1, out=levels, where=picture.lost_blocks)


def _levels_of(picture: HeldPicture | None, like: Levels) -> Levels:
    if picture is None or picture.damage is None:
        return np.zeros_like(like)
    if picture.damage_levels is None:
        return picture.damage.astype(np.float32)
    return picture.damage_levels


def _usable_references(history: list[HeldPicture], count: int) -> list[HeldPicture]:
    """The earlier pictures that one can be predicted from, nearest first."""
    usable = []
    for reference in reversed(history[-count:]):
        usable.append(reference)
        if reference.ends_inheritance:
            break
    return usable


def _inherit(
    picture: HeldPicture, past: list[HeldPicture], following: HeldPicture | None, levels: Levels
) -> None:
    luma, lost, extra_bits = _luma(picture), picture.lost_blocks, picture.decoded.extra_bits
    nearest = past[0] if past else None
    before, after = _levels_of(nearest, levels), _levels_of(following, levels)
    older = [reference for reference in past[1:] if reference.damage is not None]
    if (records := exported_vectors(picture.decoded.source)) is not None:
        for reference in older:
            theirs = _levels_of(reference, levels)
            if (theirs - before).max() > _DAMAGED_LEVEL:
                follow_older(records, luma, _luma(past[0]), _luma(reference), theirs, levels)
        follow_vectors(records, before, after, lost, np.zeros_like(lost), levels)
    elif compared := following or nearest:
        worst = np.maximum(before, after)
        for reference in older:
            np.maximum(worst, _levels_of(reference, levels) * _OLDER_REFERENCE_SHARE, out=worst)
        follow_changes(luma, _luma(compared), extra_bits, worst, levels)


def _rows_with_wrong_motion(neighbours: Neighbours, is_seeded: bool) -> Mask | None:
    """Where a picture takes vectors that its reference lacks, and the rows that copy those."""
    source = neighbours.nearest
    if source is not None and is_seeded and not source.ends_inheritance:
        return np.ones(len(source.lost_blocks), np.bool_)
    if source is None or source is not neighbours.following or not source.blocks_lost:
        return None  # after a past reference, `follow_changes` finds these rows itself
    has_loss = source.lost_blocks.any(axis=1)
    return np.convolve(has_loss, np.ones(_MOTION_DRIFT_ROWS + 1))[: has_loss.size] > 0


def _add_motion_drift(
    picture: HeldPicture, source: HeldPicture, rows: Mask, levels: Levels
) -> None:
    """A wrong vector does harm only where something moves."""
    wanted = np.repeat(rows[:, None], levels.shape[1], axis=1)
    changes = np.zeros_like(levels)
    raise_to_changes(_luma(picture), _luma(source), picture.decoded.extra_bits, wanted, changes)
    np.maximum(levels, np.minimum(changes / np.float32(_DRIFTING_CHANGE), 1), out=levels)


@lean_kernel
def raise_to_changes(
    luma: np.ndarray, reference_luma: np.ndarray, extra_bits: int, wanted: Mask, changes: Levels
) -> None:
    for row in range(wanted.shape[0]):
        for column in range(wanted.shape[1]):
            if wanted[row, column]:
                change = _change(luma, reference_luma, row, column) / (1 << extra_bits)
                changes[row, column] = max(changes[row, column], change)


@lean_kernel
def follow_vectors(
    records: np.ndarray, past: Levels, following: Levels, lost: Mask, is_inter: Mask, levels: Levels
) -> None:
    """Each block takes the level of what it is predicted from."""
    rows, columns = levels.shape
    for record in records:
        is_backward, left, top, width, height, dx, dy = vector_of(record)
        # Unsigned indices are quicker, and a negative one becomes too large.
        row, column = np.uint64(top // BLOCK), np.uint64(left // BLOCK)
        if row < np.uint64(rows) and column < np.uint64(columns) and not lost[row, column]:
            if dx == 0 and dy == 0:
                level = following[row, column] if is_backward else past[row, column]
            elif is_backward:
                level = _mean_level(following, left + dx, top + dy, width, height)
            else:
                level = _mean_level(past, left + dx, top + dy, width, height)
            levels[row, column] = max(levels[row, column], level)
            is_inter[row, column] = True
    _follow_unpredicted(past, following, lost, is_inter, levels)


@lean_kernel
def _follow_unpredicted(
    past: Levels, following: Levels, lost: Mask, is_inter: Mask, levels: Levels
) -> None:
    """A lost block takes the level of its place in the references, and an intra one its sides'."""
    rows, columns = levels.shape
    for row in range(rows):
        for column in range(columns):
            if lost[row, column]:
                levels[row, column] = max(
                    levels[row, column], past[row, column], following[row, column]
                )
            elif not is_inter[row, column]:
                carried = _INTRA_SHARE * _worst_decoded_before(levels, row, column)
                levels[row, column] = max(levels[row, column], carried)
            if levels[row, column] < _NEGLIGIBLE:
                levels[row, column] = 0


@lean_kernel
def follow_older(
    records: np.ndarray,
    luma: np.ndarray,
    nearest_luma: np.ndarray,
    older_luma: np.ndarray,
    older: Levels,
    levels: Levels,
) -> None:
    """Vectors do not name their reference. A block came from the one that it is more like."""
    rows, columns = levels.shape
    for record in records:
        is_backward, left, top, width, height, dx, dy = vector_of(record)
        row, column = top // BLOCK, left // BLOCK
        if is_backward or not (0 <= row < rows and 0 <= column < columns):
            continue
        level = _mean_level(older, left + dx, top + dy, width, height)
        if level > levels[row, column]:
            square = left, top, min(width, BLOCK), min(height, BLOCK), round(dx), round(dy)
            to_older = _mismatch(luma, older_luma, *square)
            if _CLEARLY * to_older < _mismatch(luma, nearest_luma, *square):
                levels[row, column] = level


@lean_kernel
def _mismatch(
    luma: np.ndarray,
    reference: np.ndarray,
    left: int,
    top: int,
    width: int,
    height: int,
    dx: int,
    dy: int,
) -> int:
    """Between a rectangle and its moved place in a reference, on every other row and column."""
    mismatch = 0
    for y in range(top, min(top + height, luma.shape[0]), 2):
        line = reference[min(max(y + dy, 0), reference.shape[0] - 1)]
        for x in range(left, min(left + width, luma.shape[1]), 2):
            moved = line[min(max(x + dx, 0), line.size - 1)]
            mismatch += abs(int(np.int32(luma[y, x]) - np.int32(moved)))
    return mismatch


@lean_kernel
def follow_changes(
    luma: np.ndarray,
    reference_luma: np.ndarray,
    extra_bits: int,
    inherited: Levels,
    levels: Levels,
) -> None:
    """With no vectors: a block that stood still keeps its level, and one that changed may have
    come from any side, or have taken a wrong vector from the blocks decoded before it."""
    rows, columns = levels.shape
    for row in range(rows):
        for column in range(columns):
            level = max(levels[row, column], inherited[row, column])
            nearby = _worst_decoded_before(levels, row, column)
            for y in range(max(row - 1, 0), min(row + 2, rows)):
                for x in range(max(column - 1, 0), min(column + 2, columns)):
                    nearby = max(nearby, inherited[y, x])
            spread = _SPREAD_SHARE * nearby
            if spread > max(level, _NEGLIGIBLE):
                change = _change(luma, reference_luma, row, column) / (1 << extra_bits)
                level = max(level, spread * min(change / _MOVING_CHANGE, 1.0))
            levels[row, column] = level


@lean_kernel
def _change(luma: np.ndarray, reference_luma: np.ndarray, row: int, column: int) -> float:
    change = 0
    for y in _SAMPLED_ROWS:
        line, before = luma[row * BLOCK + y], reference_luma[row * BLOCK + y]
        for x in range(column * BLOCK, (column + 1) * BLOCK):
            change += abs(int(np.int32(line[x]) - np.int32(before[x])))
    return change / (BLOCK * len(_SAMPLED_ROWS))


@lean_kernel
def _worst_decoded_before(levels: Levels, row: int, column: int) -> float:
    """Of the blocks to the left and above."""
    left = levels[row, column - 1] if column else 0.0
    return max(left, levels[row - 1, column] if row else 0.0)


@lean_kernel(inline="always")
def _mean_level(levels: Levels, x: float, y: float, width: int, height: int) -> float:
    """Over a rectangle of at most one block's size. Like a decoder, it repeats the edges."""
    row, below, below_share = _straddled(y, height, levels.shape[0])
    column, right, right_share = _straddled(x, width, levels.shape[1])
    upper = levels[row, column] + right_share * (levels[row, right] - levels[row, column])
    lower = levels[below, column] + right_share * (levels[below, right] - levels[below, column])
    return float(upper + below_share * (lower - upper))


@lean_kernel(inline="always")
def _straddled(start: float, length: int, blocks: int) -> tuple[np.uint64, np.uint64, np.float32]:
    """The block in which a span starts, the next block, and the span's share in that one."""
    pixel = min(max(np.float32(start), np.float32(0)), np.float32(blocks * BLOCK - 1))
    first = int(pixel) // BLOCK
    overhang = max(np.float32(0), pixel + np.float32(length - (first + 1) * BLOCK))
    second = min(first + 1, blocks - 1)
    return np.uint64(first), np.uint64(second), overhang / np.float32(max(length, 1))

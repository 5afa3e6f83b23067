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
from livedec.kernel import kernel

Levels = NDArray[np.float32]

_DAMAGED_LEVEL = 0.4
_NEGLIGIBLE = 0.05  # a lower level is dropped, so that the faintest traces do not spread for ever
_OLDER_REFERENCE_SHARE = 0.5  # vectors do not name their reference, and most mean the nearest
_INTRA_SHARE = 0.9  # of its neighbours' damage, that intra prediction carries into a block
_SPREAD_SHARE = 0.7  # the same for a changed block, where there are no vectors to follow
# Mean changes from one picture to the next, in grey levels.
_STILL_CHANGE = 0.75  # a block that changes less was only copied
_BUSY_CHANGE = 3.0  # a repair near a block that changes this much gets the full level
_DRIFTING_CHANGE = 12.0  # the same for a block that may have a wrong vector
_NEIGHBOURHOOD = np.ones((3, 3), np.uint8)
_MOTION_DRIFT_ROWS = 4
_SAMPLED_ROWS = (3, 12)  # of a block, to see whether it changed


def damaged_blocks(picture: HeldPicture, plan: Plan, neighbours: Neighbours) -> Mask | None:
    """None if the picture is exact. It leaves the levels with the picture, for later ones."""
    picture.ends_inheritance = plan.draft.is_intra
    past = following = None
    if not plan.draft.is_intra:
        past = _levels_of_past(neighbours.history, plan.draft.layout.references)
        following = _levels_of(neighbours.following) if neighbours.following else None
    inexact = picture.decoded.inexact_blocks
    if past is None and following is None and not picture.blocks_lost and inexact is None:
        return None
    levels = np.zeros(picture.lost_blocks.shape, np.float32)
    if picture.blocks_lost:
        _rate_repairs(picture, neighbours, levels)
    if inexact is not None:
        levels[inexact] = 1
    if past is not None or following is not None:
        _inherit(picture, neighbours, past, following, levels)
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


def _levels_of(picture: HeldPicture) -> Levels | None:
    if picture.damage_levels is not None or picture.damage is None:
        return picture.damage_levels
    return picture.damage.astype(np.float32)


def _levels_of_past(history: list[HeldPicture], references: int) -> Levels | None:
    """The worst of the references that the picture can be predicted from."""
    worst, share = None, 1.0
    for reference in reversed(history[-references:]):
        if (levels := _levels_of(reference)) is not None:
            levels = levels if share == 1 else levels * np.float32(share)
            worst = levels if worst is None else np.maximum(worst, levels)
        if reference.ends_inheritance:
            break
        share = _OLDER_REFERENCE_SHARE
    return worst


def _inherit(
    picture: HeldPicture,
    neighbours: Neighbours,
    past: Levels | None,
    following: Levels | None,
    levels: Levels,
) -> None:
    past, following = (
        np.zeros_like(levels) if side is None else side for side in (past, following)
    )
    lost, extra_bits = picture.lost_blocks, picture.decoded.extra_bits
    if (records := exported_vectors(picture.decoded.source)) is not None:
        follow_vectors(records, past, following, lost, np.zeros_like(lost), levels)
        if neighbours.following and neighbours.following.blocks_lost:
            _add_motion_drift(picture, neighbours.following, levels)
    elif reference := neighbours.nearest:
        worst = np.maximum(past, following)
        follow_changes(_luma(picture), _luma(reference), extra_bits, worst, levels)


def _add_motion_drift(picture: HeldPicture, following: HeldPicture, levels: Levels) -> None:
    """A B picture derives vectors from the lost ones after it, and later blocks copy them."""
    has_loss = following.lost_blocks.any(axis=1)
    is_reached = np.convolve(has_loss, np.ones(_MOTION_DRIFT_ROWS + 1))[: has_loss.size] > 0
    wanted = np.repeat(is_reached[:, None], levels.shape[1], axis=1)
    changes = np.zeros_like(levels)
    raise_to_changes(_luma(picture), _luma(following), picture.decoded.extra_bits, wanted, changes)
    np.maximum(levels, np.minimum(changes / np.float32(_DRIFTING_CHANGE), 1), out=levels)


@kernel
def raise_to_changes(
    luma: np.ndarray, reference_luma: np.ndarray, extra_bits: int, wanted: Mask, changes: Levels
) -> None:
    for row in range(wanted.shape[0]):
        for column in range(wanted.shape[1]):
            if wanted[row, column]:
                change = _change(luma, reference_luma, row, column) / (1 << extra_bits)
                changes[row, column] = max(changes[row, column], change)


@kernel
def follow_vectors(
    records: np.ndarray, past: Levels, following: Levels, lost: Mask, is_inter: Mask, levels: Levels
) -> None:
    """Each block takes the level of what it is predicted from."""
    rows, columns = levels.shape
    for record in records:
        is_backward, left, top, width, height, dx, dy = vector_of(record)
        row, column = top // BLOCK, left // BLOCK
        if 0 <= row < rows and 0 <= column < columns and not lost[row, column]:
            source = following if is_backward else past
            level = _mean_level(source, left + dx, top + dy, width, height)
            levels[row, column] = max(levels[row, column], level)
            is_inter[row, column] = True
    for row in range(rows):
        for column in range(columns):
            if lost[row, column]:
                levels[row, column] = max(
                    levels[row, column], past[row, column], following[row, column]
                )
            elif not is_inter[row, column]:
                levels[row, column] = _INTRA_SHARE * _worst_decoded_before(levels, row, column)
            if levels[row, column] < _NEGLIGIBLE:
                levels[row, column] = 0


@kernel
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
                level = spread if change > _STILL_CHANGE else level
            levels[row, column] = level


@kernel
def _change(luma: np.ndarray, reference_luma: np.ndarray, row: int, column: int) -> float:
    change = 0
    for y in _SAMPLED_ROWS:
        line, before = luma[row * BLOCK + y], reference_luma[row * BLOCK + y]
        for x in range(column * BLOCK, (column + 1) * BLOCK):
            change += abs(int(np.int32(line[x]) - np.int32(before[x])))
    return change / (BLOCK * len(_SAMPLED_ROWS))


@kernel
def _worst_decoded_before(levels: Levels, row: int, column: int) -> float:
    """Of the blocks to the left and above."""
    left = levels[row, column - 1] if column else 0.0
    return max(left, levels[row - 1, column] if row else 0.0)


@kernel
def _mean_level(levels: Levels, x: float, y: float, width: int, height: int) -> float:
    """Over a rectangle of at most one block's size. Like a decoder, it repeats the edges."""
    rows, columns = levels.shape
    x, y = min(max(x, 0.0), columns * BLOCK - 1.0), min(max(y, 0.0), rows * BLOCK - 1.0)
    row, column = int(y) // BLOCK, int(x) // BLOCK
    below, right = min(row + 1, rows - 1), min(column + 1, columns - 1)
    right_share = max(0.0, x + width - (column + 1) * BLOCK) / max(width, 1)
    below_share = max(0.0, y + height - (row + 1) * BLOCK) / max(height, 1)
    upper = levels[row, column] + right_share * (levels[row, right] - levels[row, column])
    lower = levels[below, column] + right_share * (levels[below, right] - levels[below, column])
    return upper + below_share * (lower - upper)

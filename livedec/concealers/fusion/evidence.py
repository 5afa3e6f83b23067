"""Measure what is known about a hole: the motion around it, and the motion that led up to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from livedec.concealers.flow import estimate_flow
from livedec.concealers.fusion.bands import Band, cells_of, coded_motion, scale_of
from livedec.concealers.fusion.memory import best_planes, pyramid_of
from livedec.concealers.fusion.prior import STRETCHES, Pair, carry_forward
from livedec.concealers.fusion.workers import run_all
from livedec.concealers.lanes import Floats
from livedec.concealers.planes import readable
from livedec.concealers.protocol import CELL, DamagedPicture, Mask, MotionField, Picture, Plane
from livedec.concealers.pyramids import Pyramid, build_mask_pyramid, build_pyramid
from livedec.kernel import lean_kernel

_TRAVEL_ROWS = 1  # how far above and below a band motion is measured, since it may move in
_LARGE_HOLE = 1500  # cells; the flow of its prior is shared between the threads


class Situation(NamedTuple):
    """What holds for a whole band. The network sees these as numbers."""

    intra: bool
    has_vectors: bool
    has_prior: bool
    prior_has_vectors: bool
    bracketed: bool  # the motion is known from pictures on both sides, not extrapolated
    stretch: float
    half_size: bool
    lost_share: float


@dataclass(eq=False)
class Evidence:
    """For one band and one reference. Lengths are in pixels of the analysis."""

    band: Band
    reference: Sequence[Plane]
    images: tuple[Plane, Plane, Plane]  # finest levels: the picture, the reference, what is seen
    measured: Floats  # flow of the received cells
    coded: Floats
    inter: Mask
    prior: Floats  # the motion expected from other pictures
    cover: Floats  # how much of the prior landed on each cell
    unrest: Floats  # how much each cell has changed over the whole history
    situation: Situation


def survey(picture: DamagedPicture, damping: float) -> Callable[[Band], list[Evidence]]:
    """Gives a band's evidence for each reference. Expected motion is scaled by `damping`."""
    pair, lost = Pair.around(picture), cells_of(picture.lost_blocks)
    scale = scale_of(picture.lost_blocks)
    references = [pair.newer] if pair.older is pair.newer else [pair.newer, pair.older]
    image, masks, *_ = run_all(
        lost.size,
        partial(build_pyramid, picture.planes[0], scale),
        partial(build_mask_pyramid, lost),
        *(partial(pyramid_of, reference, scale) for reference in references),
    )
    return partial(_gather, picture, pair, image, masks, damping)


def _references(picture: DamagedPicture) -> list[tuple[Picture, MotionField]]:
    sides = [(picture.history[-1], picture.motion)] if picture.history else []
    if picture.following is not None:
        motion = picture.backward_motion or MotionField.empty(*picture.planes[0].shape)
        sides.append((picture.following, motion))
    return sides


def _unrest(picture: DamagedPicture, pair: Pair, band: Band) -> Floats:
    """A logo or a toolbar has long been still, and stays so while all around it moves."""
    oldest = picture.history[0] if picture.history else pair.older
    unrest = np.empty(band.lost.shape, np.float32)
    lumas = readable(oldest.planes[0]), readable(pair.newer.planes[0])
    _mean_changes(*lumas, band.top, band.side, unrest)
    return unrest


@lean_kernel
def _mean_changes(old: Plane, new: Plane, top: int, side: int, changes: Floats) -> None:
    """From two rows of each cell, eight pixels at a time."""
    for row in range(changes.shape[0]):
        for column in range(changes.shape[1]):
            change = 0
            for y in ((top + row) * side, (top + row) * side + side // 2):
                for left in range(column * side, (column + 1) * side, CELL):
                    before, after = old[y, left:], new[y, left:]
                    for x in range(CELL):
                        change += abs(int(np.int32(before[x]) - np.int32(after[x])))
            changes[row, column] = change * 0.5 / side


def _gather(
    picture: DamagedPicture, pair: Pair, image: Pyramid, masks: Pyramid, damping: float, band: Band
) -> list[Evidence]:
    scale, sides = band.scale, _references(picture)
    around = band.widened(_TRAVEL_ROWS)
    hints, prior_inter = coded_motion(pair.newer.motion, scale, pair.span, around)
    coded = [
        coded_motion(motion, scale, abs(picture.time - reference.time) or 1.0, band.rows)
        for reference, motion in sides
    ]
    # In a large picture, only the cells at the hole are worth measuring finely.
    wanted = np.full(prior_inter.shape, scale == 1)
    close = wanted[band.within(around)]
    close |= band.near
    middle = len(hints) // 2 if band.lost_cells > _LARGE_HOLE else len(hints)
    pyramids = pyramid_of(pair.newer, scale), pyramid_of(pair.older, scale)
    jobs = [
        partial(estimate_flow, *pyramids, None, hints[a:b], wanted[a:b], around.start + a)
        for a, b in ((0, middle), (middle, len(hints)))
        if b > a
    ] + [
        partial(estimate_flow, image, pyramid_of(reference, scale), masks, vectors, close, band.top)
        for (reference, _), (vectors, _) in zip(sides, coded, strict=True)
    ]
    flows = run_all(2 * band.lost.size, *jobs)
    landed, cover = carry_forward(
        pair, np.concatenate(flows[: -len(sides)]), (hints, prior_inter), band, around,
        damping * pair.stretch(picture.time - pair.newer.time),
    )  # fmt: skip

    found, has_prior, unrest = [], pair.newer is not pair.older, _unrest(picture, pair, band)
    for (reference, _), (vectors, inter), measured in zip(
        sides, coded, flows[-len(sides) :], strict=True
    ):
        stretch = damping * pair.stretch(picture.time - reference.time)
        situation = Situation(
            intra=picture.intra,
            has_vectors=bool(np.count_nonzero(inter)),
            has_prior=has_prior,
            prior_has_vectors=bool(np.count_nonzero(prior_inter)),
            bracketed=len(sides) == 2,
            stretch=abs(stretch) * has_prior,
            half_size=scale == 2,
            lost_share=band.lost_cells / band.lost.size,
        )
        images = (image[0], pyramid_of(reference, scale)[0], masks[0])
        prior = landed * np.where(STRETCHES, np.float32(stretch), np.float32(1))
        found.append(
            Evidence(band, best_planes(reference), images, measured, vectors, inter & ~band.lost,
                     prior, cover, unrest, situation)
        )  # fmt: skip
    return found

"""Measure what is known about a hole: the motion around it, and the motion that led up to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from livedec.concealers.fusion import flow
from livedec.concealers.fusion.bands import Band, cells_of, coded_motion
from livedec.concealers.fusion.fields import project
from livedec.concealers.fusion.lanes import LANES, Floats
from livedec.concealers.fusion.memory import best_planes, pyramid_of
from livedec.concealers.fusion.workers import run_all
from livedec.concealers.protocol import DamagedPicture, Mask, MotionField, Picture, Plane

# The channels of a prior, after those of a flow field.
CODED_X, CODED_Y, INTER, CHANGE_X, CHANGE_Y, CONCEALED, ROUGH_X, ROUGH_Y = range(flow.CHANNELS, 16)

MAX_STRETCH = 4.0  # motion is never extended to more than this many times its measured span
_TRAVEL_ROWS = 2  # how far above and below a band motion is measured, since it may move in
_LEAST_SPAN = 1e-3


class Situation(NamedTuple):
    """What holds for a whole band. The network sees these as numbers."""

    intra: bool
    has_vectors: bool
    has_prior: bool
    prior_has_vectors: bool
    bracketed: bool  # the prior was measured across the picture, not before it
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
    prior: Floats  # the motion expected from other pictures, with its channels above
    cover: Floats  # how much of the prior landed on each cell
    situation: Situation


class _Prior(NamedTuple):
    """The motion of `newer` from `older`, which tells what to expect of the damaged picture."""

    newer: Picture
    older: Picture
    oldest_motion: MotionField | None
    span: float


def gather(picture: DamagedPicture, bands: list[Band], damping: float) -> list[list[Evidence]]:
    """For each band, the evidence for each reference. Expected motion is scaled by `damping`."""
    history, following, scale = picture.history, picture.following, bands[0].scale
    sides: list[tuple[Picture, MotionField | None]] = []
    if history:
        sides.append((history[-1], picture.motion))
    if following is not None:
        sides.append((following, picture.backward_motion))
    if len(sides) == 2:
        newer, older, oldest_motion = sides[1][0], sides[0][0], None
    elif len(history) > 1:
        newer, older, oldest_motion = history[-1], history[-2], history[-2].motion
    else:
        newer, older, oldest_motion = sides[0][0], sides[0][0], None
    prior = _Prior(newer, older, oldest_motion, max(newer.time - older.time, _LEAST_SPAN))

    seen = ~cells_of(picture.lost_blocks)
    cells = sum(band.lost.size for band in bands)

    def measure_received() -> tuple[flow.Pyramid, flow.Pyramid]:
        return flow.build_pyramid(picture.planes[0], scale), flow.build_mask_pyramid(seen)

    def prepare_references() -> None:
        pyramid_of(newer, scale)
        pyramid_of(older, scale)

    image, masks = run_all(seen.size, measure_received, prepare_references)[0]
    return [
        _gather_band(picture, band, sides, prior, image, masks, damping, cells) for band in bands
    ]


def _gather_band(
    picture: DamagedPicture, band: Band, sides: list[tuple[Picture, MotionField | None]],
    prior: _Prior, image: flow.Pyramid, masks: flow.Pyramid, damping: float, cells: int,
) -> list[Evidence]:  # fmt: skip
    scale, rows = band.scale, band.rows
    unknown = MotionField.empty(*picture.planes[0].shape) if len(sides) > 1 else picture.motion
    coded = [
        coded_motion(motion or unknown, scale, abs(picture.time - reference.time) or 1.0)
        for reference, motion in sides
    ]
    prior_coded = coded_motion(prior.newer.motion, scale, prior.span)
    first = max(rows.start - _TRAVEL_ROWS, 0)
    stop = min(rows.stop + _TRAVEL_ROWS, len(prior_coded[1]))
    middle = (first + stop) // 2 if 2 * band.lost.sum() > band.lost.size > 2000 else stop

    jobs = [
        partial(flow.estimate_flow, pyramid_of(prior.newer, scale), pyramid_of(prior.older, scale),
                None, prior_coded[0], part)
        for part in (range(first, middle), range(middle, stop)) if part
    ] + [
        partial(flow.estimate_flow, image, pyramid_of(reference, scale), masks, vectors,
                range(rows.start, rows.stop))
        for (reference, _), (vectors, _) in zip(sides, coded, strict=True)
    ]  # fmt: skip
    flows = run_all(cells, *jobs)
    field = np.concatenate(flows[: -len(sides)])
    values = _describe_prior(prior, field, prior_coded, scale, slice(first, stop))

    def stretch_to(time: float) -> float:
        return damping * min(max((picture.time - time) / prior.span, -MAX_STRETCH), MAX_STRETCH)

    weights = 1 / (field[..., flow.ERROR] + 4)
    landed, cover = project(
        values, weights, -stretch_to(prior.newer.time), slice(rows.start - first, rows.stop - first)
    )
    found = []
    for (reference, _), (vectors, inter), measured in zip(
        sides, coded, flows[-len(sides) :], strict=True
    ):
        stretch = stretch_to(reference.time)
        factors = np.ones(LANES, np.float32)
        factors[[flow.DX, flow.DY, flow.BRIGHTENING, CODED_X, CODED_Y]] = stretch
        factors[[CHANGE_X, CHANGE_Y, ROUGH_X, ROUGH_Y]] = stretch
        has_prior = prior.newer is not prior.older
        situation = Situation(
            intra=picture.intra,
            has_vectors=bool(inter[rows].any()),
            has_prior=has_prior,
            prior_has_vectors=bool(prior_coded[1][rows].any()),
            bracketed=len(sides) == 2,
            stretch=abs(stretch) * has_prior,
            half_size=scale == 2,
            lost_share=float(band.lost.mean()),
        )
        images = (image[0], pyramid_of(reference, scale)[0], masks[0])
        found.append(
            Evidence(band, best_planes(reference), images, measured, vectors[rows],
                     inter[rows] & ~band.lost, landed * factors, cover, situation)
        )  # fmt: skip
    return found


def _describe_prior(
    prior: _Prior, field: Floats, coded: tuple[Floats, Mask], scale: int, rows: slice
) -> Floats:
    """The flow of the prior, with the channels that travel along with it."""
    values = np.zeros((*field.shape[:2], LANES), np.float32)
    values[..., : flow.CHANNELS] = field
    pairs = values.view(np.complex64)
    measured = pairs[..., flow.DX // 2].copy()
    inter = coded[1][rows]
    newer = np.where(inter, coded[0][rows].view(np.complex64)[..., 0], measured)
    pairs[..., CODED_X // 2] = newer
    values[..., INTER] = inter
    values[..., CONCEALED] = cells_of(prior.newer.lost_blocks)[rows]
    if prior.oldest_motion is not None:
        vectors, known = coded_motion(prior.oldest_motion, scale, prior.span)
        change = np.where(known[rows], newer - vectors[rows].view(np.complex64)[..., 0], 0)
        values[..., CHANGE_X] = cv2.medianBlur(change.real.copy(), 3)
        values[..., CHANGE_Y] = cv2.medianBlur(change.imag.copy(), 3)
    vectors = measured[..., None].view(np.float32)
    rough = np.asarray(cv2.blur(vectors, (5, 5)), np.float32) - vectors
    pairs[..., ROUGH_X // 2] = rough.view(np.complex64)[..., 0]
    return values

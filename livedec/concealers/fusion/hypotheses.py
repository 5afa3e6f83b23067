"""Guess a hole's motion in several ways."""

from typing import NamedTuple

import numpy as np

from livedec.concealers.flow import (
    BRIGHTENING,
    ERROR,
    XX,
    YY,
)
from livedec.concealers.fusion.camera import fit_camera_change
from livedec.concealers.fusion.evidence import Evidence
from livedec.concealers.fusion.fields import Spread, spread
from livedec.concealers.fusion.prior import CHANGE_X, CODED_X, ROUGH_X
from livedec.concealers.lanes import (
    LANES,
    Floats,
)
from livedec.concealers.protocol import Mask
from livedec.kernel import lean_kernel

# One lane for each hypothesis.
(
    STILL,
    ABOVE,  # the flow above the hole, carried down
    BELOW,
    BETWEEN,
    BRIDGED,  # the flow of coarser windows, which reach across the hole
    CODED,  # the bitstream's vectors around the hole
    PRIOR,  # the motion of other pictures, projected to this one
    PRIOR_CODED,
    SMOOTHED,
    ACCELERATED,
    STEADIED,
    CORRECTED,  # the prior, plus the change from it that is seen around the hole
    CAMERA,  # the prior, plus one change of pan, zoom and pace for the whole band
    NEXT,  # the next picture's vectors; before it arrives, the prior plus the change above
    NEXT_SMOOTHED,  # before the next picture arrives, the prior plus the change below
    CENTRAL,  # midway from the prior to NEXT, plus the change that is seen around the hole
) = range(LANES)

# The channels that are spread from the received cells into the hole. The first four are pairs.
_FLOW, _CODED, _CHANGE, _CENTRAL_CHANGE = 0, 2, 4, 6
SEEN_BRIGHTENING, SURPRISE, INTRA, SEEN_ERROR = range(8, 12)
TEXTURE, PRIOR_ERROR, PRIOR_TEXTURE, UNREST = range(12, 16)


class Hindsight(NamedTuple):
    """The motion that a later picture's vectors show, laid out like a prior."""

    motion: Floats
    cover: Floats
    is_within: bool  # from a B picture between the damaged one and its reference


class Hypotheses(NamedTuple):
    vectors: Floats  # (2, rows, columns, LANES): across, then down
    brightening: Floats  # (rows, columns, 2): as seen around the hole, and in the prior
    around: Spread
    hindsight: Hindsight  # with no cover, before a later picture has arrived


def propose(evidence: Evidence, hindsight: Hindsight | None = None) -> Hypotheses:
    lost, prior, measured = evidence.band.lost, evidence.prior, evidence.measured
    hindsight = hindsight or Hindsight(prior, np.zeros(lost.shape, np.float32), False)
    pull = np.minimum(hindsight.cover, np.float32(0.9 if hindsight.is_within else 0.5))

    samples, trust = np.zeros((*lost.shape, LANES), np.float32), np.zeros(lost.shape, np.float32)
    _sample(
        measured, evidence.coded, evidence.inter, prior, hindsight.motion, pull, lost,
        evidence.situation.has_vectors, evidence.unrest, samples, trust,
    )  # fmt: skip
    around, camera = spread(samples, trust), fit_camera_change(prior, measured, trust)
    vectors = np.empty((2, *lost.shape, LANES), np.float32)
    _fill_vectors(
        around.from_above, around.from_below, around.between, measured, prior, camera,
        hindsight.motion, pull, evidence.band.lost_cells == lost.size, vectors,
    )  # fmt: skip
    brightening = np.empty((*lost.shape, 2), np.float32)
    brightening[..., 0] = around.between[..., SEEN_BRIGHTENING]
    brightening[..., 1] = prior[..., BRIGHTENING]
    return Hypotheses(vectors, brightening, around, hindsight)


@lean_kernel
def _sample(
    measured: Floats, coded: Floats, inter: Mask, prior: Floats, later: Floats, pull: Floats,
    lost: Mask, has_vectors: bool, unrest: Floats, samples: Floats, trust: Floats,
) -> None:  # fmt: skip
    """What each received cell says of the motion, and how far it can be believed."""
    for row in range(lost.shape[0]):
        for column in range(lost.shape[1]):
            if lost[row, column]:
                continue
            cell, sample = measured[row, column], samples[row, column]
            texture = cell[XX] + cell[YY] + 0.5
            trust[row, column] = texture / (texture + 2 * cell[ERROR] + 8)
            for axis in range(2):
                expected = prior[row, column, axis]
                sample[_FLOW + axis] = cell[axis]
                sample[_CHANGE + axis] = cell[axis] - expected
                midway = expected + (later[row, column, axis] - expected) * pull[row, column]
                sample[_CENTRAL_CHANGE + axis] = cell[axis] - midway
                source = coded if inter[row, column] else measured
                sample[_CODED + axis] = source[row, column, axis]
            sample[SEEN_BRIGHTENING] = cell[BRIGHTENING]
            sample[SURPRISE] = abs(sample[_CENTRAL_CHANGE]) + abs(sample[_CENTRAL_CHANGE + 1])
            sample[INTRA] = has_vectors and not inter[row, column]
            sample[SEEN_ERROR], sample[TEXTURE] = cell[ERROR], texture
            sample[UNREST] = unrest[row, column]
            sample[PRIOR_ERROR] = prior[row, column, ERROR]
            sample[PRIOR_TEXTURE] = prior[row, column, XX] + prior[row, column, YY]


@lean_kernel
def _fill_vectors(
    above: Floats, below: Floats, between: Floats, measured: Floats, prior: Floats,
    camera: Floats, later: Floats, pull: Floats, blind: bool, vectors: Floats,
) -> None:  # fmt: skip
    for axis in range(2):
        for row in range(pull.shape[0]):
            for column in range(pull.shape[1]):
                out, expected = vectors[axis, row, column], prior[row, column, axis]
                change = prior[row, column, CHANGE_X + axis]
                smooth = expected + prior[row, column, ROUGH_X + axis]
                midway = expected + (later[row, column, axis] - expected) * pull[row, column]
                out[STILL] = 0
                if blind:  # with nothing around the hole, these lanes hedge the pace instead
                    out[ABOVE], out[BELOW] = 1.4 * midway, 0.6 * midway
                    out[BETWEEN] = out[BRIDGED] = out[CODED] = smooth
                else:
                    out[ABOVE] = above[row, column, _FLOW + axis]
                    out[BELOW] = below[row, column, _FLOW + axis]
                    out[BETWEEN] = between[row, column, _FLOW + axis]
                    out[BRIDGED] = measured[row, column, axis]
                    out[CODED] = between[row, column, _CODED + axis]
                out[PRIOR], out[SMOOTHED] = expected, smooth
                out[PRIOR_CODED] = prior[row, column, CODED_X + axis]
                out[ACCELERATED], out[STEADIED] = expected + change, expected - change
                out[CORRECTED] = expected + between[row, column, _CHANGE + axis]
                out[CAMERA] = camera[row, column, axis]
                out[CENTRAL] = midway + between[row, column, _CENTRAL_CHANGE + axis]
                if pull[row, column] > 0.05:
                    out[NEXT] = later[row, column, axis]
                    out[NEXT_SMOOTHED] = out[NEXT] + later[row, column, ROUGH_X + axis]
                else:
                    out[NEXT] = expected + above[row, column, _CHANGE + axis]
                    out[NEXT_SMOOTHED] = expected + below[row, column, _CHANGE + axis]

"""Guess a hole's motion in several ways, and describe each guess for the network."""

from typing import NamedTuple

import numpy as np

from livedec.concealers.fusion.evidence import (
    CHANGE_X,
    CODED_X,
    ROUGH_X,
    Evidence,
)
from livedec.concealers.fusion.fields import fit_camera_change, spread
from livedec.concealers.fusion.flow import (
    BRIGHTENING,
    DX,
    DY,
    ERROR,
    TEMPLATE_SIZE,
    XX,
    XY,
    YY,
    match_errors,
)
from livedec.concealers.fusion.lanes import (
    LANES,
    Floats,
    compress,
    kernel,
    load,
    splat,
    store,
    total,
)
from livedec.concealers.protocol import Mask, Plane

# One lane for each hypothesis.
(
    STILL,
    ABOVE,  # the flow above the hole, carried down
    BELOW,
    BETWEEN,
    PRIOR,  # the motion of other pictures, projected to this one
    CORRECTED,  # the prior, plus the change from it that is seen around the hole
    CAMERA,  # the prior, plus one change of pan, zoom and pace for the whole band
    CODED,  # the bitstream's vectors around the hole
    PRIOR_CODED,
    ACCELERATED,
    STEADIED,
    SLOWED,
    NEXT,  # the next picture's vectors, when revising; otherwise the smoothed prior
    CENTRAL,  # midway from the prior to NEXT, plus the change that is seen around the hole
    SOFT,  # CENTRAL, heavily blurred
    SPATIAL,  # no reference at all
) = range(LANES)

FEATURES = 6 * LANES
CONTEXT = 2 * LANES

# The channels that are spread from the received cells, each a pair but the last three.
_FLOW, _CHANGE, _CENTRAL_CHANGE = 0, 2, 4
_BRIGHTENING, _SURPRISE, _INTRA = 6, 7, 8

_PRIOR_GAINS = np.array([4, 4, 1, 1, 2, 1, 1, 1, 4, 4, 3, 4, 4, 3, 8, 8], np.float32)


class Hypotheses(NamedTuple):
    vectors: Floats  # (2, rows, columns, LANES): across, then down
    brightening: Floats  # (rows, columns, 2): as seen around the hole, and in the prior
    features: Floats  # (rows, columns, FEATURES)
    context: Floats  # (CONTEXT,)


def propose(evidence: Evidence, hindsight: tuple[Floats, Floats] | None = None) -> Hypotheses:
    """`hindsight` is the next picture's motion and its cover, as `project` returns them."""
    band, prior, measured = evidence.band, evidence.prior, evidence.measured
    shape = band.lost.shape
    later, later_cover = hindsight or (prior, np.zeros(shape, np.float32))

    samples = np.zeros((2, *shape, LANES), np.float32)
    trust = np.empty((2, *shape), np.float32)
    _sample(measured, evidence.coded, evidence.inter, prior, later, later_cover, band.lost,
            evidence.situation.has_vectors, samples, trust)  # fmt: skip
    motion, coded = spread(samples[0], trust[0]), spread(samples[1], trust[1])
    camera = fit_camera_change(prior[..., :2], measured, trust[0])
    vectors = np.empty((2, *shape, LANES), np.float32)
    _fill_vectors(
        motion.from_above, motion.from_below, motion.between,
        coded.between if evidence.situation.has_vectors else motion.between,
        prior, camera, later, later_cover, not trust[0].any(), vectors,
    )  # fmt: skip

    errors = np.zeros((*shape, LANES), np.float32)
    template = np.empty(TEMPLATE_SIZE, np.float32)
    _test_on_rim(
        *evidence.images, band.top, band.lost, band.rim, vectors, measured, template, errors
    )
    tested = spread(errors, band.rim.astype(np.float32))

    features = np.empty((*shape, FEATURES), np.float32)
    _describe(
        vectors, tested.from_above, tested.from_below, motion.between, motion.distances, prior,
        evidence.cover, later_cover, band.lost, features,
    )  # fmt: skip
    context = np.zeros(CONTEXT, np.float32)
    context[:LANES] = tested.mean
    facts = (
        *evidence.situation,
        hindsight is not None,
        band.rim.any(),
        np.log1p(4 * motion.mean[_SURPRISE]),
        np.log1p(abs(motion.mean[_BRIGHTENING])),
        motion.mean[_INTRA],
        np.log1p(prior[::2, ::2, ERROR]).mean(),
        np.log1p(abs(prior[::2, ::2, BRIGHTENING].mean())),
    )
    context[LANES : LANES + len(facts)] = facts
    brightening = np.stack([motion.between[..., _BRIGHTENING], prior[..., BRIGHTENING]], axis=2)
    return Hypotheses(vectors, brightening, features, context)


@kernel
def _midway(prior: float, later: float, cover: float) -> float:
    return prior + (later - prior) * min(cover, 0.5)


@kernel
def _sample(
    measured: Floats, coded: Floats, inter: Mask, prior: Floats, later: Floats, cover: Floats,
    lost: Mask, has_vectors: bool, samples: Floats, trust: Floats,
) -> None:  # fmt: skip
    """What each received cell says of the motion, and how far it can be believed."""
    for row in range(lost.shape[0]):
        for column in range(lost.shape[1]):
            trust[0, row, column], trust[1, row, column] = 0, inter[row, column]
            if lost[row, column]:
                continue
            cell, sample = measured[row, column], samples[0, row, column]
            texture = cell[XX] + cell[YY] + 0.5
            trust[0, row, column] = texture / (texture + 2 * cell[ERROR] + 8)
            for axis in range(2):
                expected = prior[row, column, axis]
                sample[_FLOW + axis] = cell[axis]
                sample[_CHANGE + axis] = cell[axis] - expected
                sample[_CENTRAL_CHANGE + axis] = cell[axis] - _midway(
                    expected, later[row, column, axis], cover[row, column]
                )
                samples[1, row, column, axis] = coded[row, column, axis]
            sample[_BRIGHTENING] = cell[BRIGHTENING]
            sample[_SURPRISE] = abs(sample[_CENTRAL_CHANGE]) + abs(sample[_CENTRAL_CHANGE + 1])
            sample[_INTRA] = has_vectors and not inter[row, column]


@kernel
def _fill_vectors(
    above: Floats, below: Floats, between: Floats, coded: Floats, prior: Floats, camera: Floats,
    later: Floats, cover: Floats, blind: bool, vectors: Floats,
) -> None:  # fmt: skip
    for axis in range(2):
        for row in range(cover.shape[0]):
            for column in range(cover.shape[1]):
                out, expected = vectors[axis, row, column], prior[row, column, axis]
                change = prior[row, column, CHANGE_X + axis]
                smooth = expected + prior[row, column, ROUGH_X + axis]
                out[STILL] = 0
                if blind:  # with nothing around the hole, these lanes hedge the pace instead
                    out[ABOVE], out[BELOW] = 1.2 * expected, 0.8 * expected
                    out[BETWEEN] = out[CODED] = smooth
                else:
                    out[ABOVE] = above[row, column, _FLOW + axis]
                    out[BELOW] = below[row, column, _FLOW + axis]
                    out[BETWEEN] = between[row, column, _FLOW + axis]
                    out[CODED] = coded[row, column, axis]
                out[PRIOR] = expected
                out[CORRECTED] = expected + between[row, column, _CHANGE + axis]
                out[CAMERA] = camera[row, column, axis]
                out[PRIOR_CODED] = prior[row, column, CODED_X + axis]
                out[ACCELERATED] = expected + 0.6 * change
                out[STEADIED] = expected - 0.6 * change
                midway = _midway(expected, later[row, column, axis], cover[row, column])
                central = midway + between[row, column, _CENTRAL_CHANGE + axis]
                out[CENTRAL] = out[SOFT] = out[SPATIAL] = central
                out[SLOWED] = 0.55 * central
                out[NEXT] = smooth
                if cover[row, column] > 0.05:
                    out[NEXT] = later[row, column, axis]
                    out[ACCELERATED] = midway
                    out[STEADIED] = (out[NEXT] + out[BETWEEN]) / 2


@kernel
def _test_on_rim(
    image: Plane, reference: Plane, mask: Plane, top: int, lost: Mask, rim: Mask, vectors: Floats,
    measured: Floats, template: Floats, errors: Floats,
) -> None:  # fmt: skip
    """Try the vectors of each lost cell at the hole's edge on the received pixels beside it."""
    rows, columns = lost.shape
    for row in range(rows):
        for column in range(columns):
            if not rim[row, column]:
                continue
            inside = row
            if row + 1 < rows and lost[row + 1, column]:
                inside = row + 1
            elif row and lost[row - 1, column]:
                inside = row - 1
            out, cell = errors[row, column], measured[row, column]
            match_errors(
                image, reference, mask, top + row, column, vectors[0, inside, column],
                vectors[1, inside, column], template, out[:SOFT],
            )  # fmt: skip
            out[SOFT], out[SPATIAL] = cell[ERROR], cell[XX] + cell[YY]
            store(out, 0, compress(load(out, 0) * splat(2)))


@kernel
def _describe(
    vectors: Floats, errors_above: Floats, errors_below: Floats, between: Floats,
    distances: Floats, prior: Floats, cover: Floats, later_cover: Floats, lost: Mask,
    features: Floats,
) -> None:  # fmt: skip
    rows, columns = lost.shape
    for row in range(rows):
        for column in range(columns):
            at, out, cell = (
                (row * columns + column) * LANES,
                features[row, column],
                prior[row, column],
            )
            across, down = vectors[0, row, column], vectors[1, row, column]
            dx = load(across, 0) - splat(across[CENTRAL])
            dy = load(down, 0) - splat(down[CENTRAL])
            xx, xy, yy = dx * dx, dx * dy, dy * dy
            # The squared error that each hypothesis would cause if the central one were right.
            harm = xx * splat(cell[XX]) + xy * splat(2 * cell[XY]) + yy * splat(cell[YY])
            store(out, 0, load(errors_above, at))
            store(out, LANES, load(errors_below, at))
            store(out, 2 * LANES, compress(harm))
            store(out, 3 * LANES, compress((xx + yy) * splat(32)))
            store(out, 4 * LANES, compress(load(cell, 0) * load(_PRIOR_GAINS, 0)))
            rest, around = out[5 * LANES :], between[row, column]
            rest[0], rest[1] = distances[0, row, column], distances[1, row, column]
            rest[2], rest[3] = min(rest[0], rest[1]), lost[row, column]
            rest[4], rest[5] = cover[row, column], later_cover[row, column]
            rest[6], rest[7] = 4 * across[CENTRAL], 4 * down[CENTRAL]
            rest[8], rest[9] = total(xx), total(yy)
            rest[10], rest[11] = 2 * around[_BRIGHTENING], 8 * around[_SURPRISE]
            rest[12] = 3 * around[_INTRA]
            rest[13] = 8 * (abs(across[ABOVE] - across[BELOW]) + abs(down[ABOVE] - down[BELOW]))
            rest[14] = 8 * (abs(across[NEXT] - cell[DX]) + abs(down[NEXT] - cell[DY]))
            rest[15] = 2 * (around[_BRIGHTENING] - cell[BRIGHTENING])
            store(rest, 0, compress(load(rest, 0)))

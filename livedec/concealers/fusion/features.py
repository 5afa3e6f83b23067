"""Describe the hypotheses for the network: how well each fits, and how much they disagree."""

from functools import partial
from math import log1p
from typing import NamedTuple

import numpy as np

from livedec.concealers.flow import (
    BRIGHTENING,
    ERROR,
    TEMPLATE_SIZE,
    XX,
    XY,
    YY,
    match_errors,
)
from livedec.concealers.fusion.evidence import Evidence
from livedec.concealers.fusion.fields import spread
from livedec.concealers.fusion.hypotheses import (
    ABOVE,
    BELOW,
    BETWEEN,
    CENTRAL,
    CODED,
    INTRA,
    NEXT,
    PRIOR,
    PRIOR_CODED,
    PRIOR_ERROR,
    PRIOR_TEXTURE,
    SEEN_BRIGHTENING,
    SEEN_ERROR,
    STILL,
    SURPRISE,
    TEXTURE,
    UNREST,
    Hypotheses,
)
from livedec.concealers.fusion.prior import ROUGH_X, ROUGH_Y
from livedec.concealers.fusion.workers import split_rows
from livedec.concealers.lanes import (
    LANES,
    Floats,
    compress,
    load,
    splat,
    store,
    total,
)
from livedec.concealers.protocol import Mask, Plane
from livedec.kernel import brief_kernel, lean_kernel

FEATURES = 7 * LANES
CONTEXT = 2 * LANES

# Pairs of hypotheses whose distance the network sees.
_COMPARED = (
    (ABOVE, BELOW), (NEXT, PRIOR), (NEXT, BETWEEN), (NEXT, STILL), (NEXT, ABOVE), (NEXT, BELOW),
    (PRIOR, STILL), (PRIOR, PRIOR_CODED), (PRIOR, BETWEEN), (BETWEEN, STILL), (BETWEEN, CODED),
)  # fmt: skip
_PRIOR_GAINS = np.array([4, 4, 1, 1, 2, 1, 1, 1, 4, 4, 3, 4, 4, 3, 8, 8], np.float32)


class Description(NamedTuple):
    features: Floats  # (rows, columns, FEATURES)
    context: Floats  # (CONTEXT,), the same for every cell


def describe(evidence: Evidence, guesses: Hypotheses) -> Description:
    band, prior = evidence.band, evidence.prior
    vectors, _, around, hindsight = guesses
    errors = np.zeros((*band.lost.shape, LANES), np.float32)
    template = np.empty(TEMPLATE_SIZE, np.float32)
    _test_on_rim(
        *evidence.images, band.top, band.lost, band.rim, band.scale, vectors, template, errors
    )
    tested = spread(errors, band.rim.astype(np.float32))

    features = np.empty((*band.lost.shape, FEATURES), np.float32)
    describe_rows = partial(
        _describe, vectors, tested.from_above, tested.from_below, around.between, around.distances,
        prior, evidence.cover, hindsight.motion, hindsight.cover, evidence.unrest, band.lost,
        features,
    )  # fmt: skip
    split_rows(band.lost.shape, describe_rows)
    situation, seen = evidence.situation, around.mean.tolist()
    facts = (
        *situation._replace(bracketed=situation.bracketed or hindsight.is_within),
        np.count_nonzero(hindsight.cover) > 0,
        band.has_rim,
        log1p(4 * seen[SURPRISE]),
        log1p(abs(seen[SEEN_BRIGHTENING])),
        seen[INTRA],
        log1p(max(seen[SEEN_ERROR], 0)) - log1p(max(seen[TEXTURE], 0)),
        *_summary_of_prior(prior),
    )
    return Description(features, np.concatenate([tested.mean, np.array(facts, np.float32)]))


@brief_kernel
def _summary_of_prior(prior: Floats) -> tuple[float, float]:
    """Its error and its brightening on a log scale, from every other row and column."""
    error, brightening, cells = 0.0, 0.0, 0
    for row in range(0, prior.shape[0], 2):
        for column in range(0, prior.shape[1], 2):
            error += log1p(prior[row, column, ERROR])
            brightening += prior[row, column, BRIGHTENING]
            cells += 1
    return error / cells, log1p(abs(brightening / cells))


@lean_kernel
def _test_on_rim(
    image: Plane, reference: Plane, mask: Plane, top: int, lost: Mask, rim: Mask, step: int,
    vectors: Floats, template: Floats, errors: Floats,
) -> None:  # fmt: skip
    """Try the vectors of each lost cell at the hole's edge on the received pixels beside it.

    Windows overlap by half, so with a `step` of two every other cell takes its neighbour's errors.
    """
    rows, columns = lost.shape
    for row in range(rows):
        for column in range(columns):
            if not rim[row, column]:
                continue
            if column % step and rim[row, column - 1]:
                store(errors[row, column], 0, load(errors[row, column - 1], 0))
                continue
            inside = row
            if row + 1 < rows and lost[row + 1, column]:
                inside = row + 1
            elif row and lost[row - 1, column]:
                inside = row - 1
            out = errors[row, column]
            match_errors(
                image, reference, mask, top + row, column, vectors[0, inside, column],
                vectors[1, inside, column], template, out,
            )  # fmt: skip
            store(out, 0, compress(load(out, 0) * splat(2)))


@lean_kernel
def _describe(
    vectors: Floats, errors_above: Floats, errors_below: Floats, between: Floats,
    distances: Floats, prior: Floats, cover: Floats, later: Floats, later_cover: Floats,
    unrest: Floats, lost: Mask, features: Floats, first: int, stop: int,
) -> None:  # fmt: skip
    columns = lost.shape[1]
    for row in range(first, stop):
        for column in range(columns):
            at = (row * columns + column) * LANES
            out, cell = features[row, column], prior[row, column]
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
            rest[10], rest[11] = 2 * around[SEEN_BRIGHTENING], 8 * around[SURPRISE]
            rest[12] = 3 * around[INTRA]
            rest[13], rest[14] = 4 * unrest[row, column], 4 * around[UNREST]
            rest[15] = 2 * (around[SEEN_BRIGHTENING] - cell[BRIGHTENING])
            rest[16], rest[17] = around[SEEN_ERROR], around[TEXTURE]
            rest[18], rest[19] = around[PRIOR_ERROR], around[PRIOR_TEXTURE]
            rest[20] = 8 * (abs(later[row, column, ROUGH_X]) + abs(later[row, column, ROUGH_Y]))
            for index, (one, other) in enumerate(_COMPARED):
                apart = abs(across[one] - across[other]) + abs(down[one] - down[other])
                rest[21 + index] = 8 * apart
            store(rest, 0, compress(load(rest, 0)))
            store(rest, LANES, compress(load(rest, LANES)))

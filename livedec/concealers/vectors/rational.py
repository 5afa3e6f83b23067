"""Motion vector rational interpolation (MVRI), IEEE Transactions on Multimedia 6(6), 2004.

The formulas are reconstructed from the paper's prose; docs/methods.md gives them.
"""

from collections.abc import Iterable
from functools import cache
from itertools import combinations

import numpy as np

from livedec.concealers.kernels import Floats
from livedec.concealers.protocol import Mask
from livedec.concealers.vectors.match import SIDE_MATCH
from livedec.concealers.vectors.schemes import average
from livedec.concealers.vectors.wave import OFFSETS, A, B, C, D, E, F, Wave

NONLINEARITY = 1.0  # the paper's k, per pixel of difference
PARTS = 4  # `bilinear` gives a block 4 x 4 vectors

Pairs = Iterable[tuple[int, int]]
VERTICAL = ((A, D), (B, E), (C, F))
ALL_DIRECTIONS = (*VERTICAL, (A, B), (B, C), (D, E), (E, F), (A, F), (C, D))
EVERY_PAIR = tuple(combinations((A, B, C, D, E, F), 2))
# Two pairs along each of six directions: horizontal, vertical, two diagonal and two steep.
DIRECTIONS = np.array(
    [
        [(A, C), (D, F)],
        [(B, E), (B, E)],
        [(C, D), (C, D)],
        [(A, F), (A, F)],
        [(B, D), (C, E)],
        [(A, E), (B, F)],
    ]
)


def one_dimensional(wave: Wave) -> Floats:
    return _rows(wave.neighbours).mean(axis=1)


def two_dimensional(wave: Wave) -> Floats:
    return _rational(wave.neighbours, VERTICAL)


def combined(wave: Wave) -> Floats:
    with_rows = np.concatenate([wave.neighbours, _rows(wave.neighbours)], axis=1)
    return _rational(with_rows, (*VERTICAL, (-2, -1)))


def all_directions(wave: Wave) -> Floats:
    return _rational(wave.neighbours, ALL_DIRECTIONS)


def best_boundary(wave: Wave) -> Floats:
    schemes = one_dimensional, two_dimensional, combined, all_directions
    candidates = np.stack([scheme(wave) for scheme in schemes], axis=1)
    return wave.matcher.best(wave.blocks, candidates, SIDE_MATCH)


def minimum_change(wave: Wave) -> Floats:
    """Each direction offers its mean, and counts less the more the field changes along it."""
    ends = wave.neighbours[:, DIRECTIONS]  # (N, direction, pair, end, 2)
    lengths = np.linalg.norm(np.diff(OFFSETS[DIRECTIONS], axis=2), axis=3)
    slopes = (ends[:, :, :, 1] - ends[:, :, :, 0]) / lengths
    form = slopes @ slopes.swapaxes(2, 3)  # the first fundamental form
    eigenvalue_gap = np.hypot(form[..., 0, 0] - form[..., 1, 1], 2 * form[..., 0, 1])
    return _weighted_mean(ends.mean(axis=(2, 3)), 1 / (1 + NONLINEARITY * eigenvalue_gap))


def bilinear(wave: Wave) -> Floats:
    """The 2-D scheme on a finer grid, where nearer neighbours count more."""
    above, below = wave.neighbours[:, A : C + 1], wave.neighbours[:, D : F + 1]
    weights = np.tile(_weight(above, below), 2)[:, None] * _nearness()
    vectors = weights @ wave.neighbours[:, : F + 1] / weights.sum(axis=2, keepdims=True)
    return vectors.reshape(-1, PARTS, PARTS, 2)


def coding_mode(wave: Wave) -> Floats:
    """Every pair of inter-coded neighbours. With no such pair, whichever neighbours moved."""
    first, second = np.transpose(EVERY_PAIR)
    usable = wave.inter[:, first] & wave.inter[:, second]
    vectors = _rational(wave.neighbours, EVERY_PAIR, usable)
    return np.where(usable.any(axis=1, keepdims=True), vectors, average(wave))


def _weight(u: Floats, v: Floats) -> Floats:
    difference = u - v
    return 1 / (1 + NONLINEARITY * np.hypot(difference[..., 0], difference[..., 1]))


def _weighted_mean(vectors: Floats, weights: Floats) -> Floats:
    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
    return (np.einsum("nk,nkc->nc", weights, vectors) / total).astype(np.float32)


def _rational(vectors: Floats, pairs: Pairs, usable: Mask | bool = True) -> Floats:
    u, v = (vectors.take(ends, axis=1) for ends in zip(*pairs, strict=True))
    return _weighted_mean((u + v) / 2, _weight(u, v) * usable)


def _rows(neighbours: Floats) -> Floats:
    """(N, 2, 2): the 1-D estimates from the row above and from the row below."""
    rows = neighbours[:, : F + 1].reshape(-1, 3, 2)
    outer, middle = rows[:, ::2], rows[:, 1:2]
    estimates = _weighted_mean((2 * outer + middle) / np.float32(3), _weight(outer, middle))
    return estimates.reshape(-1, 2, 2)


@cache
def _nearness() -> Floats:
    """(16, 6): bilinear weights of the six neighbours, which span two blocks each way."""
    centres = (np.indices((PARTS, PARTS)).reshape(2, -1).T + 0.5) / PARTS - 0.5
    distances = np.abs(centres[:, None] - OFFSETS[: F + 1]) / 2
    return (1 - distances).prod(axis=2).astype(np.float32)

"""The classic ways to guess a lost vector, as the MVRI paper lists them (see docs/methods.md)."""

import numpy as np

from livedec.concealers.kernels import Floats
from livedec.concealers.vectors.bilinear import bilinear_vectors
from livedec.concealers.vectors.match import SIDE_MATCH
from livedec.concealers.vectors.wave import Wave

SEARCH_RADIUS = 16
BOUNDARY_RADIUS = 4
DMVE_LINES = 2


def average(wave: Wave) -> Floats:
    """The mean of the inter-coded neighbours."""
    total = np.einsum("nk,nkc->nc", wave.inter.astype(np.float32), wave.neighbours)
    return total / np.maximum(wave.inter.sum(axis=1, keepdims=True, dtype=np.float32), 1)


def median(wave: Wave) -> Floats:
    """The vector median: the inter-coded neighbour that is nearest to all the others."""
    points = wave.neighbours.view(np.complex64)[..., 0]
    spread = (np.abs(points[:, :, None] - points[:, None]) * wave.inter[:, None]).sum(axis=2)
    nearest = np.where(wave.inter, spread, np.inf).argmin(axis=1)
    return wave.neighbours[np.arange(len(points)), nearest]


def boundary_match(wave: Wave) -> Floats:
    """Lam, Reibman and Liu: of a few candidates, the one whose block joins its surround best."""
    guesses = np.stack([median(wave), average(wave), np.zeros_like(wave.neighbours[:, 0])], axis=1)
    candidates = np.concatenate([guesses, wave.neighbours], axis=1)
    return wave.matcher.best(wave.blocks, candidates, SIDE_MATCH)


def boundary_search(wave: Wave) -> Floats:
    """MVE-BO: the same measure, over every vector near the median."""
    return wave.matcher.search(wave.blocks, median(wave), BOUNDARY_RADIUS, SIDE_MATCH)


def block_match(wave: Wave) -> Floats:
    """F-B BM: find the adjacent blocks in the reference, and take what lies between them."""
    return _find_surround(wave, wave.matcher.side)


def decoder_search(wave: Wave) -> Floats:
    """DMVE: the same with only a few lines around the block."""
    return _find_surround(wave, DMVE_LINES)


def bilinear(wave: Wave) -> Floats:
    """BMFI, by Al-Mualla, Canagarajah and Bull: a vector for each pixel."""
    side = wave.matcher.side
    return bilinear_vectors(wave.received, wave.blocks, side, parts=side)


def _find_surround(wave: Wave, depth: int) -> Floats:
    return wave.matcher.search(wave.blocks, median(wave), SEARCH_RADIUS, depth)

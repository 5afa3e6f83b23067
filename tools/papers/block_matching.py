"""The vectors that an encoder would send, for the experiments that have no codec."""

import cv2
import numpy as np

from livedec.concealers.kernels import Floats, Indices
from livedec.concealers.masks import marked, tiles
from livedec.concealers.protocol import BLOCK, CELL, MotionField, Plane
from livedec.concealers.vectors.match import Matcher

SHRINK = 4
COARSE_RADIUS = 12  # at a quarter of the size, so 48 pixels
FINE_RADIUS = 4
MEDIAN_PREFERENCE = 1.25
_SQUARE = np.indices((3, 3)).reshape(2, -1).T
_CROSS = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])


def match_blocks(luma: Plane, reference: Plane) -> MotionField:
    """One vector for each 16x16 block, found coarse to fine."""
    grid = luma.shape[0] // BLOCK, luma.shape[1] // BLOCK
    blocks = np.argwhere(np.ones(grid, np.bool_))
    matcher = Matcher(luma, np.ones(luma.shape, np.bool_), reference, BLOCK)
    starts = matcher.best(blocks, _coarse_candidates(matcher, blocks), depth=0)
    vectors = matcher.search(blocks, starts, FINE_RADIUS, depth=0)
    vectors = _regularised(matcher, blocks, vectors, grid)
    field = MotionField.empty(*luma.shape)
    tiles(field.vectors, grid)[*blocks.T] = vectors[:, None, None]
    field.inter[:] = True
    return field


def _coarse_candidates(fine: Matcher, blocks: Indices) -> Floats:
    """For each block: no motion, and the motion of the 32x32 regions at and around it."""
    current = _shrunk(fine.current)
    known = np.ones(current.shape, np.bool_)
    coarse = Matcher(current, known, _shrunk(fine.reference), CELL)
    grid: Indices = np.array(known.shape) // CELL
    owners = blocks * BLOCK // (SHRINK * CELL)
    regions = np.argwhere(marked(owners, tuple(grid)))
    found = np.zeros((*grid, 2), np.float32)
    still = np.zeros((len(regions), 2), np.float32)
    found[*regions.T] = SHRINK * coarse.search(regions, still, COARSE_RADIUS, 0, refine=False)
    around = np.clip(owners[:, None] + _CROSS, 0, grid - 1)
    candidates = np.zeros((len(blocks), 1 + len(_CROSS), 2), np.float32)
    candidates[:, 1:] = found[around[..., 0], around[..., 1]]
    return candidates


def _regularised(
    matcher: Matcher, blocks: Indices, vectors: Floats, grid: tuple[int, ...]
) -> Floats:
    """Where a block is too flat to tell, prefer its neighbours' median, as an encoder does."""
    field = np.full((grid[0] + 2, grid[1] + 2, 2), np.inf, np.float32)
    field[*(blocks + 1).T] = vectors
    around = blocks[:, None] + _SQUARE
    ranked = np.sort(field[around[..., 0], around[..., 1]], axis=1)
    medians = ranked[np.arange(len(blocks)), np.isfinite(ranked[..., 0]).sum(axis=1) // 2]
    own, usual = matcher.errors(blocks, np.stack([vectors, medians], axis=1), depth=0).T
    return np.where((usual <= own * MEDIAN_PREFERENCE)[:, None], medians, vectors)


def _shrunk(plane: Plane) -> Plane:
    """A quarter of the size, padded to whole cells. Halving twice is OpenCV's fast path."""
    small: np.ndarray = plane
    for _ in range(2):
        small = cv2.resize(small, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    below, right = -small.shape[0] % CELL, -small.shape[1] % CELL
    return np.asarray(cv2.copyMakeBorder(small, 0, below, 0, right, cv2.BORDER_REPLICATE))

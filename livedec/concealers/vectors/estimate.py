"""Vectors that can be trusted: the bitstream's, made safe, or else found in the received pixels."""

import cv2
import numpy as np

from livedec.concealers.kernels import Floats, Indices
from livedec.concealers.masks import grown, lost_on, marked, tiles
from livedec.concealers.protocol import BLOCK, CELL, DamagedPicture, Mask, MotionField, Plane
from livedec.concealers.vectors.match import Matcher

MAX_VECTOR = 512.0  # luma pixels; longer vectors are cut to this
SHRINK = 4
COARSE_RADIUS = 12  # at a quarter of the size, so 48 pixels
FINE_RADIUS = 4
MIN_KNOWN_PIXELS = 32  # of a block, for its estimate to count
MEDIAN_PREFERENCE = 1.25
_SQUARE = np.indices((3, 3)).reshape(2, -1).T
_CROSS = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])


def finite(vectors: Floats) -> Floats:
    """A copy in which no component is NaN or beyond MAX_VECTOR."""
    safe = np.ascontiguousarray(np.clip(vectors, -MAX_VECTOR, MAX_VECTOR), np.float32)
    safe[np.isnan(safe)] = 0
    return safe


def bounded(motion: MotionField) -> MotionField:
    """A copy whose vectors are finite, and zero on intra cells."""
    vectors = finite(motion.vectors)
    vectors.view(np.int64)[~motion.inter] = 0
    return MotionField(vectors, motion.inter.copy(), motion.span)


def received_motion(picture: DamagedPicture, motion: MotionField, reference: Plane) -> MotionField:
    """The field around the holes, with no vector on any lost cell."""
    luma = picture.planes[0]
    received = ~lost_on(picture, motion.inter.shape)
    if not (motion.inter & received).any() and received.any():
        rim = grown(picture.lost_blocks, 1)
        motion = estimate(luma, reference, rim, ~lost_on(picture, luma.shape))
    return bounded(MotionField(motion.vectors, motion.inter & received, motion.span))


def estimate(luma: Plane, reference: Plane, wanted: Mask, known: Mask | None = None) -> MotionField:
    """Match the known pixels of the wanted 16x16 blocks, coarse to fine."""
    field = MotionField.empty(*luma.shape)
    blocks = np.argwhere(wanted)
    if known is None:
        known = np.ones(luma.shape, np.bool_)
    else:
        counts = tiles(known, wanted.shape)[*blocks.T].sum(axis=(1, 2), dtype=np.int16)
        blocks = blocks[counts >= MIN_KNOWN_PIXELS]
    if len(blocks):
        matcher = Matcher(luma, known, reference, BLOCK)
        starts = matcher.best(blocks, _coarse_candidates(matcher, blocks), depth=0)
        vectors = matcher.search(blocks, starts, FINE_RADIUS, depth=0)
        vectors = _regularised(matcher, blocks, vectors, wanted.shape)
        tiles(field.vectors, wanted.shape)[*blocks.T] = vectors[:, None, None]
        tiles(field.inter, wanted.shape)[*blocks.T] = True
    return field


def _coarse_candidates(fine: Matcher, blocks: Indices) -> Floats:
    """For each block: no motion, and the motion of the 32x32 regions at and around it."""
    known = _shrunk(fine.known.view(np.uint8) * np.uint8(255)) == 255
    coarse = Matcher(_shrunk(fine.current), known, _shrunk(fine.reference), CELL)
    grid = np.array(known.shape) // CELL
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

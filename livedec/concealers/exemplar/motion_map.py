"""Which pixels move. Each map is one of the three parts of Aldahdooh's motion map."""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from livedec.concealers.kernels import Floats, Indices
from livedec.concealers.masks import marked, resized, tiles, widened
from livedec.concealers.protocol import BLOCK, CELL, Mask, Picture
from livedec.concealers.vectors.estimate import bounded, estimate, finite

_ROUNDING = 1e-3  # interpolating between equal vectors can give a slightly longer one
CHANGED_LEVELS = 10  # the change into a picture plus the change out of it
CHANGE_RATIO = 0.25
CAMERA_DRIFT = 0.25  # pixels a picture
CAMERA_STEADINESS = 0.75  # length of the mean vector over the mean length


def vector_map(vectors: Floats, threshold: float) -> Mask:
    """The vectors that have a component longer than `threshold` pixels."""
    return np.maximum(np.abs(vectors[..., 0]), np.abs(vectors[..., 1])) > threshold + _ROUNDING


def change_map(history: Sequence[Picture], blocks: Indices) -> Mask:
    """(N, 16, 16): the pixels whose change ratio, over the earlier pictures, is above a quarter."""
    grid = history[0].lost_blocks.shape
    shots = (tiles(past.planes[0], grid)[*blocks.T].reshape(len(blocks), -1) for past in history)
    steps = (cv2.absdiff(a, b) for a, b in pairwise(shots))
    changes = (cv2.add(a, b) for a, b in pairwise(steps)) if len(history) > 2 else steps
    counts = np.zeros((len(blocks), BLOCK * BLOCK), np.uint8)
    for change in changes:
        counts += (change > CHANGED_LEVELS).view(np.uint8)
    return counts.reshape(-1, BLOCK, BLOCK) > int(CHANGE_RATIO * max(len(history) - 2, 1))


def camera_map(history: Sequence[Picture], blocks: Indices) -> Mask:
    """(N, 16, 16): the cells that drift steadily one way, however slowly, as in a pan or a zoom."""
    grid = history[0].lost_blocks.shape
    fields = [past.motion.vectors for past in history if _has_vectors(past)]
    if not fields and len(history) > 1:
        drift = estimate(history[-1].planes[0], history[0].planes[0], marked(blocks, grid))
        fields = [drift.vectors / np.float32(len(history) - 1)]
    if not fields:
        return np.zeros((len(blocks), BLOCK, BLOCK), np.bool_)
    vectors = finite(np.stack([tiles(field, grid)[*blocks.T] for field in fields]))
    steps = vectors.view(np.complex64)[..., 0]
    travel, path = np.abs(steps.mean(axis=0)), np.abs(steps).mean(axis=0)
    steady = (travel >= CAMERA_DRIFT) & (travel >= CAMERA_STEADINESS * path)
    steady &= 2 * np.count_nonzero(steps, axis=0) >= len(steps)  # not an object passing by
    return widened(steady, CELL).repeat(CELL, axis=1)


def past_vectors(history: Sequence[Picture], index: int, wanted: Mask) -> Floats:
    """An earlier picture's vectors. If it came with none, those of the wanted blocks are found."""
    past = history[index]
    if index == 0 or _has_vectors(past):
        return bounded(past.motion).vectors
    return estimate(past.planes[0], history[index - 1].planes[0], wanted).vectors


def _has_vectors(past: Picture) -> bool:
    inter = past.motion.inter
    concealed = resized(past.lost_blocks, inter.shape)
    return bool((inter if concealed.all() else inter & ~concealed).any())

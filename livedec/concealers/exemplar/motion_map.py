"""Which pixels move. Each map is one of the three parts of Aldahdooh's motion map."""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from livedec.concealers.kernels import Floats
from livedec.concealers.masks import resized
from livedec.concealers.protocol import Mask, Picture
from livedec.concealers.vectors.estimate import bounded, estimate

MOVING_VECTOR = 1.0  # pixels, in either component
CHANGED_LEVELS = 10  # the change into a picture plus the change out of it
CHANGE_RATIO = 0.25
CAMERA_DRIFT = 0.25  # pixels a picture
CAMERA_STEADINESS = 0.75  # length of the mean vector over the mean length


def vector_map(vectors: Floats) -> Mask:
    return np.maximum(np.abs(vectors[..., 0]), np.abs(vectors[..., 1])) > MOVING_VECTOR


def change_map(history: Sequence[Picture]) -> Mask:
    """The pixels that changed in more than a quarter of the pictures: the pixel change ratio."""
    steps = [cv2.absdiff(a.planes[0], b.planes[0]) for a, b in pairwise(history)]
    changes = (cv2.add(a, b) for a, b in pairwise(steps)) if len(steps) > 1 else steps
    counts = np.zeros(history[0].planes[0].shape, np.uint8)
    for change in changes:
        counts += (change > CHANGED_LEVELS).view(np.uint8)
    return counts > int(CHANGE_RATIO * max(len(steps) - 1, 1))


def camera_map(history: Sequence[Picture], wanted: Mask) -> Mask:
    """The cells that drift steadily one way, however slowly, as under a pan or a zoom."""
    fields = [bounded(past.motion).vectors for past in history if _has_vectors(past)]
    if not fields and len(history) > 1:
        drift = estimate(history[-1].planes[0], history[0].planes[0], wanted).vectors
        fields = [drift / np.float32(len(history) - 1)]
    if not fields:
        return np.zeros(history[0].motion.inter.shape, np.bool_)
    steps = np.stack(fields).view(np.complex64)[..., 0]
    travel, path = np.abs(steps.mean(axis=0)), np.abs(steps).mean(axis=0)
    return np.asarray((travel >= CAMERA_DRIFT) & (travel >= CAMERA_STEADINESS * path))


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

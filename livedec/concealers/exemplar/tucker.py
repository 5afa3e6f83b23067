"""The Tucker fit of a group of patches, by alternating least squares."""

import numpy as np

from livedec.concealers.kernels import Floats
from livedec.concealers.protocol import Mask

GROUP_RANK = 3
SPATIAL_RANK = 0.875  # of the patch's side
ROUNDS = 2
MAX_GAIN = 1.1  # the known part says little about the brightness of the rest


def complete(groups: Floats, known: Mask) -> Floats:
    """Estimate the first patch of each group, of which only the `known` pixels count.

    `groups` is (N, K, C, size, size) and `known` is (N, size, size). Colours lie side by side in
    the second mode, so that all share one set of mode-3 vectors.
    """
    count, depth, colours, size, _ = groups.shape
    seen = known[:, None, None]
    norms = np.sqrt((groups * groups * seen).sum(axis=(3, 4), keepdims=True)) + 1
    groups = groups * np.clip(norms[:, :1] / norms, 1 / MAX_GAIN, MAX_GAIN)
    tensor = groups.transpose(0, 1, 3, 2, 4).reshape(count, depth, size, colours * size)
    missing = np.tile(~known, colours)
    estimate = tensor[:, 1:].mean(axis=1)
    for _ in range(ROUNDS):
        np.copyto(tensor[:, 0], estimate, where=missing)
        estimate = _fit_first(tensor, round(SPATIAL_RANK * size))
    return estimate.reshape(count, size, colours, size).swapaxes(1, 2)


def group_vectors(unfolded: Floats) -> Floats:
    """(N, K, GROUP_RANK): the constant vector, then the principal components of what it leaves."""
    count, depth, _ = unfolded.shape
    constant = np.full((count, depth, 1), depth**-0.5, np.float32)
    others = _principal(unfolded - unfolded.mean(axis=1, keepdims=True), GROUP_RANK - 1)
    # Where the patches are equal, any vector is a principal one, even the constant.
    return np.concatenate([constant, others - others.mean(axis=1, keepdims=True)], axis=2)


def _fit_first(tensor: Floats, rank: int) -> Floats:
    count, depth, size, wide = tensor.shape
    unfolded = tensor.reshape(count, depth, size * wide)
    third = group_vectors(unfolded)
    core = (third.swapaxes(1, 2) @ unfolded).reshape(count, GROUP_RANK, size, wide)
    patch = np.einsum("nr,nrij->nij", third[:, 0], core)
    first = _principal(core.swapaxes(1, 2).reshape(count, size, GROUP_RANK * wide), rank)
    core = first.swapaxes(1, 2)[:, None] @ core
    second = _principal(
        core.reshape(count, GROUP_RANK * rank * wide // size, size).swapaxes(1, 2), rank
    )
    patch = first @ (first.swapaxes(1, 2) @ patch)
    lines = patch.reshape(count, wide, size)
    return (lines @ second @ second.swapaxes(1, 2)).reshape(count, size, wide)


def _principal(unfolded: Floats, rank: int) -> Floats:
    precise = unfolded.astype(np.float64)
    _, vectors = np.linalg.eigh(precise @ precise.swapaxes(1, 2))
    return vectors[:, :, -rank:].astype(np.float32)

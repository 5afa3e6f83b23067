"""Neighbour embedding: explain a patch's known pixels as a mixture of similar patches."""

import numpy as np
from numba import types

from livedec.concealers.kernels import REAL, fast_kernel, reads, writes

RIDGE = 0.02  # of the mean squared residual of one neighbour; keeps LLE's system solvable
NMF_UPDATES = 60
_MATRIX, _VECTOR = reads(types.float64, 2), reads(types.float64, 1)


@fast_kernel(_MATRIX, _VECTOR, types.float64)
def lle_weights(gram: np.ndarray, products: np.ndarray, energy: float) -> np.ndarray:
    """Roweis and Saul: the least-squares weights that sum to one."""
    count = len(products)
    system, weights, trace = np.empty((count, count)), np.empty(count), 0.0
    for i in range(count):
        weights[i] = 1
        for j in range(count):
            system[i, j] = gram[i, j] - products[i] - products[j] + energy
        trace += system[i, i]
    for i in range(count):
        system[i, i] += RIDGE * trace / count + 1e-3
    for i in range(count):  # Gauss-Jordan; the system is positive definite, so no pivoting
        for j in range(count):
            if j != i:
                factor = system[j, i] / system[i, i]
                weights[j] -= factor * weights[i]
                for k in range(i, count):
                    system[j, k] -= factor * system[i, k]
    total = 0.0
    for i in range(count):
        weights[i] /= system[i, i]
        total += weights[i]
    for i in range(count):
        weights[i] /= total
    return weights


@fast_kernel(_MATRIX, _VECTOR)
def nmf_weights(gram: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Lee and Seung's multiplicative updates, with the neighbours as a fixed basis."""
    count = len(products)
    weights = np.empty(count)
    for i in range(count):
        weights[i] = 1 / count
    for _ in range(NMF_UPDATES):
        for i in range(count):
            fitted = 1e-9
            for j in range(count):
                fitted += gram[i, j] * weights[j]
            weights[i] *= products[i] / fitted
    return weights


@fast_kernel(writes(REAL, 2), reads(REAL, 1), reads(REAL, 1))
def mix_best(neighbours: np.ndarray, target: np.ndarray, known: np.ndarray) -> None:
    """Replace the first neighbour by the TM, LLE or NMF estimate that best fits the known pixels.

    Patches are flat, the nearest neighbour is first, and `known` is 1 or 0 for each value.
    """
    count, length = neighbours.shape
    gram, products, energy = np.empty((count, count)), np.empty(count), 0.0
    for at in range(length):
        energy += known[at] * target[at] * target[at]
    for i in range(count):
        product = np.float32(0)  # exact: 243 products of bytes fit in 24 bits
        for at in range(length):
            product += known[at] * neighbours[i, at] * target[at]
        products[i] = product
        for j in range(i + 1):
            product = np.float32(0)
            for at in range(length):
                product += known[at] * neighbours[i, at] * neighbours[j, at]
            gram[i, j] = gram[j, i] = product
    least = energy - 2 * products[0] + gram[0, 0]
    if least == 0:
        return
    chosen = np.zeros(count)
    chosen[0] = 1
    for weights in (lle_weights(gram, products, energy), nmf_weights(gram, products)):
        error = energy
        for i in range(count):
            error -= 2 * weights[i] * products[i]
            for j in range(count):
                error += weights[i] * weights[j] * gram[i, j]
        if error < least:
            least, chosen = error, weights
    for at in range(length):
        neighbours[0, at] *= chosen[0]
    for i in range(1, count):
        for at in range(length):
            neighbours[0, at] += np.float32(chosen[i]) * neighbours[i, at]

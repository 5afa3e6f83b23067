"""One change of the camera's motion, fitted to all that was received of a band."""

import numpy as np

from livedec.concealers.lanes import Floats
from livedec.kernel import kernel, lean_kernel

MAX_SAMPLES = 150
ROUNDS = 4
RIDGE = (1e-3, 5e-3, 0.3)  # pulls the change of pan, of zoom and of pace towards none


@kernel
def fit_camera_change(expected: Floats, measured: Floats, trust: Floats) -> Floats:
    """`expected` vectors after the change of pace, pan, zoom and roll that best gives `measured`.

    Both have the vector in their first two channels. Vectors are complex numbers here, so zoom and
    roll are one coefficient. The fit is robust, and shrinks to no change with little to go on.
    """
    known, count = np.empty(trust.size, np.int64), 0
    for cell in range(trust.size):
        if trust.flat[cell]:
            known[count] = cell
            count += 1
    after = np.empty((trust.shape[0], trust.shape[1], 2), np.float32)
    samples = known[: count : count // MAX_SAMPLES + 1]
    _fit(expected, measured, trust, samples, np.empty((3, 4), np.complex128), after)
    return after


@lean_kernel
def _vector_at(field: Floats, row: int, column: int) -> complex:
    return complex(np.float64(field[row, column, 0]), np.float64(field[row, column, 1]))


@lean_kernel
def _fit(
    expected: Floats, measured: Floats, trust: Floats, known: np.ndarray,
    system: np.ndarray, after: Floats,
) -> None:  # fmt: skip
    rows, columns = trust.shape
    centre = pan = zoom = pace = 0j
    for cell in known:
        centre += complex(cell % columns, cell // columns) * (1 / known.size)
    for _ in range(ROUNDS if known.size else 0):
        for index in range(system.size):
            system.flat[index] = 0
        for cell in known:
            row, column = divmod(cell, columns)
            place = (complex(column, row) - centre) * (1 / columns)
            before = _vector_at(expected, row, column)
            change = _vector_at(measured, row, column) - before
            miss = change - pan - zoom * place - pace * before
            doubt = 0.1 + np.sqrt(miss.real**2 + miss.imag**2)
            terms = 1 + 0j, place, before, change
            weight = trust[row, column] / (doubt * np.sqrt(doubt))
            for one in range(3):
                for other in range(4):
                    system[one, other] += terms[one].conjugate() * terms[other] * weight
        mass = system[0, 0].real + 1e-9
        for one in range(3):
            system[one, one] += RIDGE[one] * mass
        _eliminate(system)
        pan, zoom, pace = system[0, 3], system[1, 3], system[2, 3]
    for row in range(rows):
        for column in range(columns):
            place = (complex(column, row) - centre) * (1 / columns)
            vector = pan + zoom * place + (1 + pace.real) * _vector_at(expected, row, column)
            after[row, column, 0], after[row, column, 1] = vector.real, vector.imag


@lean_kernel
def _eliminate(system: np.ndarray) -> None:
    """Solve three positive-definite equations in place. The solution is the fourth column."""
    for pivot in range(3):
        unit = 1 / system[pivot, pivot].real
        for column in range(4):
            system[pivot, column] *= unit
        for row in range(3):
            factor = system[row, pivot] * (row != pivot)
            for column in range(4):
                system[row, column] -= factor * system[pivot, column]

import numpy as np

import livedec
from tests.concealers.situations import error, texture

Y, X = np.indices((64, 64))
HOLE = np.hypot(Y - 30, X - 34) < 14


def test_a_gradient_is_carried_across_the_hole():
    ramp = (2 * X + Y).astype(np.uint8)
    assert error(livedec.conceal(ramp, HOLE, method="spatial"), ramp, HOLE) < 1


def test_the_fill_is_near_the_exact_membrane():
    image = texture(HOLE.shape, blur=3)
    exact = image.astype(float)
    for _ in range(1000):
        around = sum(np.roll(exact, step, axis) for step in (1, -1) for axis in (0, 1))
        exact[HOLE] = around[HOLE] / 4
    assert error(livedec.conceal(image, HOLE, method="spatial"), exact, HOLE) < 1.5

import numpy as np
import pytest

from livedec.concealers.vectors.estimate import estimate
from livedec.concealers.vectors.match import SIDE_MATCH, Matcher
from tests.concealers.situations import texture
from tests.concealers.twins import bicubic


def moved(plane, dx, dy):
    y, x = np.indices(plane.shape)
    return np.rint(bicubic(plane, y + dy, x + dx)).astype(np.uint8)


@pytest.mark.parametrize("depth", [0, 2, 16, SIDE_MATCH])
def test_errors_are_absolute_differences_over_known_pixels(depth):
    random = np.random.default_rng(0)
    current, reference = texture((48, 48), 1), texture((48, 48), 2)
    known = random.random((48, 48)) < 0.7
    blocks = np.argwhere(np.ones((3, 3)))
    candidates = random.integers(-99, 99, (9, 3, 2)) / 4
    candidates[:, 2] = candidates[:, 0]
    errors = Matcher(current, known, reference, 16).errors(blocks, candidates, depth)
    y, x = np.indices(known.shape)
    for (top, left), vectors, found in zip(16 * blocks, candidates, errors, strict=True):
        near_y, near_x = y.clip(top, top + 15), x.clip(left, left + 15)
        beside = (y == near_y) | (x == near_x)
        used = known & beside & (abs(y - near_y) + abs(x - near_x) <= abs(depth))
        from_y, from_x = (near_y, near_x) if depth == SIDE_MATCH else (y, x)
        predictions = (bicubic(reference, from_y + dy, from_x + dx) for dx, dy in vectors)
        assert found == pytest.approx([abs(p - current)[used].sum() for p in predictions], rel=1e-4)


@pytest.mark.parametrize("vector", [(0, 0), (1.25, -0.5), (-9.75, 6.25), (37, -22), (-3, 47)])
def test_motion_is_estimated_to_a_quarter_of_a_pixel(vector):
    reference = texture((160, 160), blur=2)
    wanted = np.zeros((10, 10), bool)
    wanted[3:6, 3:6] = True
    field = estimate(moved(reference, *vector), reference, wanted)
    assert field.inter.sum() == 36
    assert np.abs(field.vectors[field.inter] - vector).max() <= 0.25
    assert tuple(np.median(field.vectors[field.inter], axis=0)) == vector


def test_lost_pixels_do_not_mislead_the_estimate():
    reference = texture((160, 160), blur=2)
    current, known = moved(reference, 3.5, -2), np.ones((160, 160), bool)
    known[64:80], known[:, 70:73] = False, False
    current[~known] = reference[~known]  # which would match with no motion
    field = estimate(current, reference, np.ones((10, 10), bool), known)
    assert not field.inter[8:10].any()
    assert np.abs(field.vectors[[7, 10], 3:-3] - (3.5, -2)).max() <= 0.25

import cv2
import numpy as np
import pytest

import livedec
from livedec.concealers.exemplar import poses, rank
from livedec.concealers.exemplar.rst import outliers
from tests.concealers.situations import error, texture
from tests.concealers.twins import bicubic

# Rows of x, y, scale and orientation.
FEATURES = np.float32([(1, 1, 1, 0), (6, 2, 2, 1), (3, 7, 1.5, -2)])


@pytest.mark.parametrize(("degrees", "scale"), [(90, 1), (150, 1), (30, 1.25)])
def test_a_texture_is_filled_from_a_turned_and_scaled_copy(degrees, scale):
    left = texture((48, 24), blur=1.6)
    turn = cv2.getRotationMatrix2D((12, 24), degrees, scale)
    image = np.hstack([left, cv2.warpAffine(left, turn, (24, 48), flags=cv2.INTER_CUBIC)])
    lost = np.zeros(image.shape, bool)
    lost[21:27, 9:15] = True
    rst, plain = (livedec.conceal(image, lost, method=name) for name in ("rst", "criminisi"))
    assert error(rst, image, lost) < error(plain, image, lost) / 2


def test_the_rank_ignores_rotation_scale_and_translation():
    points = (FEATURES[:, 0] + 1j * FEATURES[:, 1]) * 1.5 * np.exp(2.5j) + 4
    moved = np.c_[points.real, points.imag, FEATURES[:, 2] * 1.5, FEATURES[:, 3] + 2.5]
    assert rank.rank(FEATURES, np.float32(moved)) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ((4, 0, 3, 0), 1 - 2 / 4),
        ((4, 0, 1, np.pi / 4), 1 - 45 / 180),
        ((0, 4, 1, 0), 1 - 90 / 180),
        ((6, 0, 1, 0), 1 - 2 / 10),
    ],
    ids=["scale", "orientation", "angle", "length"],
)
def test_each_measure_lowers_the_rank_as_the_paper_says(second, expected):
    first = (0, 0, 1, 0)
    a, b = np.float32([first, (4, 0, 1, 0)]), np.float32([first, second])
    assert rank.rank(a, b) == pytest.approx(expected)


def test_a_missing_feature_is_pruned_but_a_wrong_one_counts():
    other = FEATURES.copy()
    other[2] = 9, 0, 5, 1
    assert rank.rank(FEATURES, other) < 0.6
    other[2, rank.SCALE] = rank.WILD
    assert rank.rank(FEATURES, other) == pytest.approx(1)


def test_features_lie_on_known_edges():
    patch, weights = np.zeros((9, 9), np.float32), np.ones((9, 9), np.float32)
    patch[5:], weights[:, 6:] = 80, 0
    found = np.empty((9, 4), np.float32)
    rank.find_features(patch, weights, found)
    assert np.flatnonzero(found[:, rank.SCALE] != rank.WILD).tolist() == [3, 4]
    assert found[3, [rank.X, rank.Y, rank.ORIENTATION]] == pytest.approx([1, 4, np.pi / 2])


def test_the_ssd_is_weighted_by_both_confidences():
    random = np.random.default_rng(0)
    (a, b), (p, q) = random.random((2, 3, 9, 9), np.float32), random.random((2, 9, 9), np.float32)
    assert poses.weighted_ssd(a, p, b, q) == pytest.approx(
        (p * q * (a - b) ** 2).sum() / (p * q).sum()
    )


@pytest.mark.parametrize("placement", [(20.5, 11.25, 0.7, 1.2), (0, 39, -2, 0.8)])
def test_resampling_turns_a_patch_upright(placement):
    source, (y, x, angle, scale) = texture((40, 40)), placement
    out, trust = np.empty((1, 9, 9), np.float32), np.empty((9, 9), np.float32)
    poses.resample(source[None], source, np.float32(placement), out, trust)
    down, across = np.indices((9, 9)) - 4
    points = (across + 1j * down) * scale * np.exp(1j * angle) + x + 1j * y
    assert out[0] == pytest.approx(bicubic(source, points.imag, points.real), abs=0.01)


def test_specks_are_outliers_but_lines_are_not():
    luma = texture((20, 20))
    luma[5, 5] = luma[12] = 255
    assert np.argwhere(outliers(luma)).tolist() == [[5, 5]]

import numpy as np
import pytest

from livedec.concealers.exemplar import embedding
from tests.concealers.situations import blocks_at, concealed, error, picture_of, texture

NEIGHBOURS = np.random.default_rng(0).integers(0, 120, (4, 81)).astype(np.float32)
KNOWN = np.float32(np.arange(81) < 50)


def mixed(target):
    neighbours = NEIGHBOURS.copy()
    embedding.mix_best(neighbours, np.float32(target * KNOWN), KNOWN)
    return neighbours[0]


def test_lle_solves_the_regularised_system():
    basis, target = NEIGHBOURS[:3].astype(float), NEIGHBOURS[3].astype(float)
    system = (basis - target) @ (basis - target).T
    expected = np.linalg.solve(
        system + embedding.RIDGE * system.trace() / 3 * np.eye(3), np.ones(3)
    )
    weights = embedding.lle_weights(basis @ basis.T, basis @ target, target @ target)
    assert weights == pytest.approx(expected / expected.sum())


def test_an_exact_match_is_copied():
    assert np.array_equal(mixed(NEIGHBOURS[0]), NEIGHBOURS[0])


@pytest.mark.parametrize(
    "weights", [(1.3, -0.3, 0, 0), (1, 0.5, 0.2, 0.1)], ids=["only LLE can", "only NMF can"]
)
def test_the_mixture_that_fits_the_known_pixels_predicts_the_rest(weights):
    target = weights @ NEIGHBOURS
    assert mixed(target) == pytest.approx(target, abs=5)


def test_mixing_follows_a_fade_that_copying_cannot():
    lumas = [np.roll(texture() + 40, -2 * time, axis=1) for time in range(3)]
    truth = np.uint8(lumas[-1] * 1.06)

    def hole_error(method):
        history = [picture_of([luma], vector=(2, 0)) for luma in lumas[:2]]
        picture = picture_of([truth], blocks_at((2, 2)), (2, 0), history=history)
        return error(concealed(method, picture)[0], truth, picture.lost)

    assert hole_error("ebdelli") < hole_error("aldahdooh") / 2

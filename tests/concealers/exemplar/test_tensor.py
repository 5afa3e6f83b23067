import numpy as np
import pytest

import livedec
from livedec.concealers.exemplar.tensor import queue
from livedec.concealers.exemplar.tucker import complete, group_vectors
from tests.concealers.situations import error, texture

LOST = np.zeros((80, 80), bool)
LOST[32:48, 32:48] = True


def test_each_quarter_of_a_lone_block_lies_in_a_patch_of_the_shifted_grid():
    ((quarters, corners),) = queue(LOST, 8)
    assert quarters.tolist() == [[4, 4], [4, 5], [5, 4], [5, 5]]
    assert corners.tolist() == [[3, 3], [3, 5], [5, 3], [5, 5]]


def test_the_queue_takes_corners_then_sides_then_the_middle():
    lost = np.zeros((56, 56), bool)
    lost[16:40, 16:40] = True
    order = np.concatenate([quarters for quarters, _ in queue(lost, 8)])
    assert np.abs(order - 3).sum(axis=1).tolist() == [2] * 4 + [1] * 4 + [0]


def test_the_first_mode_3_vector_is_constant_and_the_rest_are_orthonormal_to_it():
    (vectors,) = group_vectors(np.random.default_rng(0).random((1, 5, 64), np.float32))
    assert vectors[:, 0] == pytest.approx(np.full(5, 5**-0.5))
    assert vectors.T @ vectors == pytest.approx(np.eye(3), abs=1e-5)


def test_matches_are_scaled_to_the_patch():
    patch = texture((16, 16), blur=2).astype(np.float32) + 100
    groups = np.float32([1, 0.92, 0.93, 0.94, 0.92])[None, :, None, None, None] * patch
    known = ~LOST[None, 24:40, 24:40]
    groups[0, 0] *= known
    assert complete(groups, known)[0, 0] == pytest.approx(patch, abs=1)


def test_the_fit_leans_to_the_matches_that_agree_with_the_known_pixels():
    u, v = (texture((16, 16), seed, blur=1) - np.float32(60) for seed in (0, 1))
    patch, *matches = (128 + a * u + b * v for a, b in [(1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])
    known = ~LOST[24:40, 24:40]
    groups = np.stack([patch * known, *matches])[None, :, None]
    mean_error = error(np.mean(matches, axis=0), patch, ~known)
    assert error(complete(groups, known[None])[0, 0], patch, ~known) < mean_error / 2


def test_several_references_average_their_noise_away():
    random, truth = np.random.default_rng(0), texture(blur=1) + 40
    previous = [np.uint8(truth + random.normal(0.5, 4, truth.shape)) for _ in range(5)]
    repaired = livedec.conceal(truth, LOST, previous, "tensor")
    assert error(repaired, truth, LOST) < 0.65 * error(previous[-1], truth, LOST)


def test_an_older_reference_serves_when_the_last_is_of_no_use():
    truth = texture()
    previous = [np.roll(truth, 5, axis=0), texture(seed=1), texture(seed=2)]
    assert np.array_equal(livedec.conceal(truth, LOST, previous, "tensor"), truth)

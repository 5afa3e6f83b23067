import cv2
import numpy as np

from livedec.lab.demo.scene import scene


def test_the_seed_decides_the_pictures():
    first, again, other = (scene(96, 64, 2, seed).pictures for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_train_runs_against_the_landscape():
    before, after = (luma.astype(np.float32) for luma in scene(320, 240, 2).lumas())
    train, meadow = (
        cv2.phaseCorrelate(before[rows].copy(), after[rows].copy())[0][0]
        for rows in (slice(158, 182), slice(204, 240))
    )
    assert train > 1
    assert meadow < -1

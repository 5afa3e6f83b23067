"""Fusion on arrays, in the situations that ordinary streams seldom show."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from livedec.concealers.fusion import Fusion, workers
from livedec.concealers.protocol import GREY, DamagedPicture, MotionField
from livedec.lab.scoring.metrics import psnr

HEIGHT, WIDTH = 128, 192


def view(x=0.0, y=0.0, seed=0, size=(HEIGHT, WIDTH)):
    """A window at (x, y) on an endless texture."""
    random = np.random.default_rng(seed)
    texture = sum(
        cv2.resize(random.normal(0, gain, (cells, cells)), (512, 512), None, 0, 0, cv2.INTER_CUBIC)
        for cells, gain in ((8, 35), (40, 15), (160, 12))
    )
    shift = np.array([[1, 0, -x - 64], [0, 1, -y - 64]], float)
    moved = cv2.warpAffine(texture, shift, size[::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT)
    return (moved + GREY).round().clip(0, 255).astype(np.uint8)


def picture(luma, time=0, lost=np.s_[:0], history=(), chroma=(2, 2), vector=None, **more):
    """Its chroma is its luma reduced, and `lost` indexes its blocks."""
    height, width = luma.shape
    blocks = np.zeros((height // 16, width // 16), bool)
    blocks[lost] = True
    planes = planes_of(luma, chroma)
    for plane in planes:
        plane[on(plane, blocks)] = GREY
    motion = MotionField.empty(height, width)
    if vector is not None:
        motion.inter[:] = ~blocks.repeat(2, 0).repeat(2, 1)
        motion.vectors[motion.inter] = vector
    return DamagedPicture(planes, blocks, motion, list(history), time=time, **more)


def planes_of(luma, chroma=(2, 2)):
    if chroma is None:
        return (luma.copy(),)
    small = cv2.resize(luma, None, None, 1 / chroma[0], 1 / chroma[1], cv2.INTER_AREA)
    return luma.copy(), small, 255 - small


def on(plane, blocks):
    return np.kron(blocks, np.ones(np.floor_divide(plane.shape, blocks.shape), bool))


def hole_psnr(repaired, truth, index=0):
    plane = repaired.planes[index]
    hole = on(plane, repaired.lost_blocks)
    return psnr(plane[hole][None], truth[hole][None])


def pan(times, **more):
    return [picture(view(2.5 * time, time), time, **more) for time in times]


@pytest.mark.parametrize("chroma", [(2, 2), (2, 1), (1, 1), None])
@pytest.mark.parametrize("size", [(HEIGHT, WIDTH), (432, 768)])
def test_follows_a_pan_in_every_plane_without_vectors(chroma, size):
    history = [picture(view(2.5 * t, t, size=size), t, chroma=chroma) for t in range(2)]
    truth = view(5, 2, size=size)
    damaged = picture(truth, 2, np.s_[3:5, 1:-1], history, chroma)
    Fusion().conceal(damaged)
    for index, expected in enumerate(planes_of(truth, chroma)):
        assert hole_psnr(damaged, expected, index) > 36
        received = ~on(expected, damaged.lost_blocks)
        assert_array_equal(damaged.planes[index][received], expected[received])


@pytest.mark.parametrize("times", [(0, 1, 2), (0, 3, 4), (0, 1, 3)])
def test_wholly_lost_picture_goes_on_at_the_same_pace(times):
    truth = view(2.5 * times[2], times[2])
    damaged = picture(truth, times[2], np.s_[:], pan(times[:2]))
    Fusion().conceal(damaged)
    frozen = damaged.history[-1].planes[0]
    assert psnr(damaged.planes[0], truth) > psnr(frozen, truth) + 5


def test_b_picture_is_interpolated_between_its_references():
    past, following = pan([0, 3])
    truth = view(2.5, 1)
    damaged = picture(truth, 1, np.s_[:], [past], following=following)
    Fusion().conceal(damaged)
    assert psnr(damaged.planes[0], truth) > 34


def test_b_picture_after_a_cut_is_taken_from_the_following_one():
    truth = view(seed=1)
    damaged = picture(truth, 1, np.s_[3:5], pan([0]), following=picture(truth, 2))
    Fusion().conceal(damaged)
    assert hole_psnr(damaged, truth) > 30


def test_first_picture_is_filled_from_its_own_pixels():
    ramp = np.add.outer(np.arange(HEIGHT), np.arange(WIDTH) // 2).astype(np.uint8)
    damaged = picture(ramp, 0, np.s_[3:5])
    Fusion().conceal(damaged)
    assert hole_psnr(damaged, ramp) > 38


def test_nothing_at_all_stays_grey():
    damaged = picture(view(), 0, np.s_[:])
    Fusion().conceal(damaged)
    assert all((plane == GREY).all() for plane in damaged.planes)


def test_scene_cut_is_not_filled_from_the_old_scene():
    truth = view(seed=1)
    damaged, alone = (picture(truth, 2, np.s_[3:5], past, intra=True) for past in (pan([0, 1]), []))
    Fusion().conceal(damaged)
    Fusion().conceal(alone)
    assert hole_psnr(damaged, truth) > hole_psnr(alone, truth) - 1
    assert hole_psnr(damaged, truth) > hole_psnr(damaged, damaged.history[-1].planes[0]) + 5


def test_fade_goes_on_inside_the_hole():
    *earlier, truth = ((view() * gain).astype(np.uint8) for gain in (1, 0.93, 0.86))
    damaged = picture(truth, 2, np.s_[2:6], [picture(luma, t) for t, luma in enumerate(earlier)])
    Fusion().conceal(damaged)
    assert hole_psnr(damaged, truth) > psnr(earlier[-1], truth) + 6


@pytest.mark.parametrize("lost", [np.s_[3:5], np.s_[:]])
def test_static_text_stays_sharp(lost):
    page = np.full((HEIGHT, WIDTH), 235, np.uint8)
    for line in range(10, HEIGHT, 12):
        cv2.putText(page, f"{line} quick brown foxes jump", (2, line), 0, 0.4, 16)
    damaged = picture(page, 2, lost, [picture(page, t, vector=0) for t in range(2)], vector=0)
    Fusion().conceal(damaged)
    assert np.abs(damaged.planes[0].astype(int) - page).max() <= 2


@pytest.mark.parametrize("repair", ["conceal", "conceal_quickly"])
def test_motion_dies_away_in_a_long_outage(repair):
    fusion, history = Fusion(), pan([0, 1], vector=(2.5, 1))
    for time in range(2, 30):
        history.append(picture(view(), time, np.s_[:], history[-8:]))
        getattr(fusion, repair)(history[-1])
    assert not np.array_equal(history[2].planes[0], history[1].planes[0])
    assert_array_equal(history[-1].planes[0], history[10].planes[0])
    assert history[-1].planes[0].std() > 0.85 * view().std()


def test_quick_repair_follows_the_vectors():
    truth = view(2.5, 1)
    damaged = picture(truth, 1, np.s_[3:5, 1:-1], pan([0]), vector=(2.5, 1))
    Fusion().conceal_quickly(damaged)
    assert hole_psnr(damaged, truth) > 38


@pytest.mark.parametrize("history", [0, 2])
def test_exact_mask_keeps_the_known_pixels_of_a_block(history):
    truth, mask = view(5, 2), np.zeros((HEIGHT, WIDTH), bool)
    mask[50:53, 20:100] = True
    damaged = picture(truth, 2, np.s_[3, 1:7], pan(range(history)), None, exact_mask=mask)
    damaged.planes[0][:] = np.where(mask, GREY, truth)
    Fusion().conceal(damaged)
    assert_array_equal(damaged.planes[0][~mask], truth[~mask])
    assert psnr(damaged.planes[0][mask][None], truth[mask][None]) > 25


def test_revision_improves_only_what_was_predicted_from_the_repair():
    # The camera speeds up in the picture whose lower half is lost. The top is a still banner.
    def scene(x):
        return np.vstack([view(seed=1)[:64], view(x)[64:]])

    fusion, history = Fusion(), [picture(scene(t), t, vector=0) for t in range(2)]
    history[1].motion.vectors[8:] = (1, 0)
    repaired = picture(scene(3), 2, np.s_[4:], history, vector=0)
    fusion.conceal(repaired)
    shown = repaired.planes[0].copy()
    predicted = np.vstack([shown[:64], np.pad(shown[64:, 3:], [(0, 0), (0, 3)], "edge")])
    after = picture(predicted, 3, history=[*history, repaired], vector=0)
    after.motion.vectors[8:] = (3, 0)
    after.motion.inter[-2:, :2] = False
    fusion.revise(after)

    assert psnr(after.planes[0], scene(6)) > psnr(predicted, scene(6)) + 0.5
    assert_array_equal(after.planes[0][:64], predicted[:64])
    assert_array_equal(after.planes[0][-16:, :16], predicted[-16:, :16])
    assert_array_equal(repaired.planes[0], shown)


def test_b_picture_shows_how_its_damaged_following_reference_moved():
    fusion, history = Fusion(), [picture(view(), t, vector=0) for t in (0, 3)]
    following = picture(view(6), 6, np.s_[:], history)
    fusion.conceal(following)
    before = psnr(following.planes[0], view(6))
    backward = picture(view(), vector=(-4, 0)).motion
    backward.span = 2
    between = picture(view(2), 4, history=history, vector=(2, 0), following=following)
    between.backward_motion = backward
    fusion.revise(between)
    assert psnr(following.planes[0], view(6)) > before + 3


@pytest.mark.parametrize("size", [(16, 16), (16, 208), (176, 16), (80, 112), (400, 784)])
def test_survives_any_loss_vectors_and_times(size):
    random, fusion, history = np.random.default_rng(size), Fusion(), []
    for _ in range(12):
        lost = random.random((size[0] // 16, size[1] // 16)) < random.choice([0.1, 0.5, 1])
        time = random.choice([0, 1, 1e9, -3])
        truth = view(random.uniform(-9, 9), size=size)
        damaged = picture(truth, time, lost, history[-8:], vector=0)
        shape = damaged.motion.vectors.shape
        damaged.motion.vectors[:] = random.choice([0, 3, -9000, 1e30, np.inf, np.nan], shape)
        damaged.motion.span = random.choice([0, 1, 1e-9, 1e9])
        if history and random.random() < 0.3:
            damaged.following = history[0]
        fusion.revise(damaged)
        received = damaged.planes[0][~damaged.lost]
        (fusion.conceal if random.random() < 0.8 else fusion.conceal_quickly)(damaged)
        assert_array_equal(damaged.planes[0][~damaged.lost], received)
        history.append(damaged)


def test_threads_do_not_change_the_result(monkeypatch):
    results = []
    for least in (0, 10**9):
        monkeypatch.setattr(workers, "MIN_SHARED_CELLS", least)
        damaged = picture(view(6, 1), 2, [0, 5, 6, 7], pan([0, 1]))
        Fusion().conceal(damaged)
        results.append(np.concatenate(damaged.planes, axis=None))
    assert_array_equal(*results)

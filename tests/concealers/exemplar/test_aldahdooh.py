import numpy as np
import pytest

from livedec.concealers.exemplar import aldahdooh
from livedec.concealers.exemplar.canvas import Canvas
from livedec.concealers.exemplar.motion_map import camera_map, change_map, vector_map
from tests.concealers.situations import SIDE, blocks_at, concealed, error, picture_of, same, texture
from tests.concealers.twins import bicubic

LOST = blocks_at((2, 2))
BLOCK = np.array([[2, 2]])
STILL = (0, 0)
STAGED = ["aldahdooh", "ebdelli"]


def last_of(lumas, vector=STILL):
    history = [picture_of([luma], vector=vector, time=t) for t, luma in enumerate(lumas[:-1])]
    return picture_of([lumas[-1]], LOST, vector, history=history, time=len(history))


def test_the_vector_map_has_components_above_one_pixel():
    vectors = np.float32([(1, 1), (1.25, 0), (0, -2), (-0.75, 0)])
    assert vector_map(vectors, aldahdooh.MOVING_VECTOR).tolist() == [False, True, True, False]


def test_the_change_map_has_pixels_that_change_in_over_a_quarter_of_eight_pictures():
    lumas = np.full((8, SIDE, SIDE), 50, np.uint8)
    lumas[::2, 32, 32] = 90  # always changing
    lumas[::2, 32, 33] = 53  # noise
    lumas[7:, 32, 34] = 90  # changed once
    moving = change_map([picture_of([luma]) for luma in lumas], BLOCK)
    assert np.argwhere(moving[0]).tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("steps", "is_camera"), [([0.5] * 8, True), ([3, -3] * 4, False), ([0] * 7 + [9], False)]
)
def test_the_camera_map_has_steady_drift_but_no_jitter_or_passer_by(steps, is_camera):
    history = [picture_of([texture()], vector=(step, 0)) for step in steps]
    assert (camera_map(history, BLOCK) == is_camera).all()


def test_motion_that_the_vectors_miss_is_found_by_the_map():
    lumas = [np.roll(texture(blur=1), 2 * time, axis=1) for time in range(9)]
    assert same(concealed("aldahdooh", last_of(lumas)), lumas[-1:])
    assert same(concealed("ebdelli", last_of(lumas)), concealed("copy", last_of(lumas)))


@pytest.mark.parametrize("method", STAGED)
def test_a_slow_pan_is_followed_between_pixels(method):
    y, x = np.indices((SIDE, SIDE))
    lumas = [np.rint(bicubic(texture(), y, x + time / 2)).astype(np.uint8) for time in range(5)]
    picture = last_of(lumas, (0.5, 0))
    copied = error(lumas[-2], lumas[-1], picture.lost)
    assert error(concealed(method, picture)[0], lumas[-1], picture.lost) < copied / 4


@pytest.mark.parametrize("method", STAGED)
@pytest.mark.parametrize("cover", ["moving", "concealed"])
def test_background_comes_from_the_last_picture_that_showed_it(method, cover):
    picture = last_of([texture()] * 9)
    last = picture.history[-1]
    last.planes[0][picture.lost] = 250
    if cover == "moving":
        last.motion.vectors[4:6, 4:6] = 16, 0
    else:
        last.lost_blocks = LOST
    assert same(concealed(method, picture), [texture()])


@pytest.mark.parametrize("method", STAGED)
def test_background_that_was_never_seen_is_filled_spatially(method):
    wall = np.tile(texture((8, 8)), (10, 10))
    picture = last_of([np.full_like(wall, 250)] * 2 + [wall])
    for past, dx in zip(picture.history, (16, -16), strict=True):
        past.motion.vectors[4:6, 4:6] = dx, 0
    assert same(concealed(method, picture), [wall])


def test_the_temporal_window_follows_the_longest_vector_nearby():
    vectors = np.zeros((1, 20, 2), np.float32)
    vectors[0, 3], vectors[0, 15] = (2, -6.5), (300, 0)
    assert aldahdooh.temporal_radii(vectors)[0, [0, 2, 9, 14]].tolist() == [2, 7, 2, 16]


def test_the_spatial_window_grows_with_depth():
    canvas = Canvas(picture_of([texture()], blocks_at(np.s_[1:4, 1:4])))
    radii = aldahdooh.spatial_radii(canvas)
    assert radii[40, 16] == 18
    assert radii[40, 40] == pytest.approx(24 * 48 / 18, rel=0.1)


def test_blending_hides_the_seam_of_a_flash_but_keeps_off_edges():
    before = texture(blur=6) // 4 + 40
    before[:, 40:] += 120
    plain, blended = (
        concealed(method, last_of([before, before + 12]))[0]
        for method in ("aldahdooh", "aldahdooh-blend")
    )
    assert (plain[32:48, 32:48] == before[32:48, 32:48]).all()
    assert (blended[32, 32:35] - before[32, 32:35] > 8).all()
    assert (blended[32:48, 39:41] == plain[32:48, 39:41]).any(axis=1).all()

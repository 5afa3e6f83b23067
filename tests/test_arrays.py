import numpy as np
import pytest

import livedec
from tests.concealers.situations import texture

IMAGE = texture((40, 56, 3))
LOST = np.zeros((40, 56), bool)
LOST[10:23, 20:31] = True


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"image": IMAGE.astype(float)}, "uint8.*float64"),
        ({"image": IMAGE.tolist()}, "uint8.*list"),
        ({"image": IMAGE[..., :2]}, r"\(H, W, 3\).*\(40, 56, 2\)"),
        ({"image": IMAGE[0, 0]}, r"\(H, W\)"),
        ({"image": IMAGE[:0], "lost": LOST[:0]}, "sides of 1 to"),
        ({"lost": LOST.astype(np.uint8)}, "bool.*uint8"),
        ({"lost": LOST.T}, r"\(40, 56\).*\(56, 40\)"),
        ({"lost": None}, "bool.*NoneType"),
        ({"previous": IMAGE}, "list of images"),
        ({"previous": 3}, "list of images"),
        ({"previous": [IMAGE, IMAGE[..., 0]]}, r"previous\[1\].*\(40, 56, 3\)"),
        ({"method": "tenser"}, "did you mean tensor"),
        ({"method": "ffmpeg"}, "bitstream"),
        ({"method": 7}, "must be a name"),
    ],
)
def test_a_bad_argument_is_named_with_what_was_expected(arguments, message):
    with pytest.raises(ValueError, match=message):
        livedec.conceal(**{"image": IMAGE, "lost": LOST, "method": "bma", **arguments})


@pytest.mark.parametrize("method", ["bma", "aldahdooh", "tensor"])
def test_read_only_views_are_accepted_and_not_changed(method):
    arrays = [np.flip(array.copy()) for array in (IMAGE, LOST, IMAGE)]
    for array in arrays:
        array.flags.writeable = False
    image, lost, past = arrays
    repaired = livedec.conceal(image, lost, [past], method)
    assert np.array_equal(repaired, np.flip(IMAGE))
    assert repaired.flags.writeable and not np.shares_memory(repaired, image)


def test_copy_takes_the_newest_image_from_a_list_a_stack_or_a_generator():
    earlier = [texture(IMAGE.shape, seed) for seed in range(1, 12)]
    expected = np.where(LOST[..., None], earlier[-1], IMAGE)
    for previous in (earlier, np.stack(earlier), iter(earlier)):
        assert np.array_equal(livedec.conceal(IMAGE, LOST, previous, "copy"), expected)


def test_motion_is_found_in_the_channel_that_has_the_detail():
    world = np.zeros((64, 80, 3), np.uint8)
    world[..., 2] = texture((64, 80))
    image, past = world[3:43, 5:61], world[:40, :56]
    assert np.array_equal(livedec.conceal(image, LOST, [past], "median"), image)


def test_a_concealer_of_ones_own_sees_eight_images_and_changes_only_the_hole():
    class White:
        def conceal(self, picture):
            self.times = [past.time for past in picture.history]
            picture.planes[0][:] = 255

    white, grey = White(), IMAGE[..., 0]
    repaired = livedec.conceal(grey, LOST, [grey] * 10, white)
    assert np.array_equal(repaired, np.where(LOST, 255, grey))
    assert white.times == list(range(8))

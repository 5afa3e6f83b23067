"""The search, the front and Criminisi's method, which the other patch methods build on."""

import numpy as np
import pytest

import livedec
from livedec.concealers.exemplar.canvas import Canvas
from livedec.concealers.exemplar.front import LEVELS, MIN_DATA, most_urgent, open_front, paste
from livedec.concealers.exemplar.search import find, new_search
from tests.concealers.situations import picture_of, texture
from tests.concealers.twins import window


@pytest.mark.parametrize(
    ("count", "keep", "squared", "pull"),
    [
        (1, 1, True, 0.01),
        (1, 1, True, 500.0),
        (1, 1, True, 1e5),
        (2, 5, True, 9.5),
        (3, 4, False, 2.5),
    ],
)
def test_the_search_agrees_with_trying_every_place(count, keep, squared, pull):
    random = np.random.default_rng(0)
    sources = texture((count * 2 * 32, 32), 1).reshape(count, 2, 32, 32)
    pixels = np.roll(sources[0], 1, axis=2) + random.integers(0, 3, (2, 32, 32), np.uint8)
    unknown = random.random((32, 32)) < 0.5
    windows = np.int16([[[1, -2, 3]]])
    search = new_search(sources, windows, 9, 2, keep=keep, squared=squared, pull=pull)
    for top, left in (10, 12), (-4, 3), (27, 27), (1, 22), (15, 5):
        known = np.pad(~unknown, 9)[top + 9 : top + 18, left + 9 : left + 18]
        errors = {}
        for source, i, j in np.ndindex(count, 7, 7):
            y, x = top - 2 * (source + 1) + i - 3, left + source + 1 + j - 3
            steps = [
                window(a, top, left, 9, 9) - window(b, y, x, 9, 9)
                for a, b in zip(pixels, sources[source], strict=True)
            ]
            difference = (np.abs(steps) ** (1 + squared) * known).sum()
            errors[source, y, x] = difference + pull * (abs(i - 3) + abs(j - 3))
        find(search, pixels, unknown, top, left)
        assert search.errors == pytest.approx(sorted(errors.values())[:keep])
        assert search.errors == pytest.approx([errors[tuple(match)] for match in search.matches])


def test_the_front_always_offers_its_highest_priority():
    guide = texture((32, 48), 1, blur=0.5)
    lost, wanted = texture(guide.shape, 2, blur=3) > 45, texture(guide.shape, 3, blur=3) > 35
    canvas = Canvas(picture_of([guide], np.ones((2, 3), bool), exact_mask=lost))
    front = open_front(canvas, wanted, guide, LEVELS)
    while True:
        known = np.pad(~canvas.unknown, 1)
        exposed = known[:-2, 1:-1] | known[2:, 1:-1] | known[1:-1, :-2] | known[1:-1, 2:]
        patches = np.lib.stride_tricks.sliding_window_view(np.pad(canvas.confidence, 4), (9, 9))
        priority = patches.mean(axis=(2, 3)) * (guide / 255 + MIN_DATA)
        priority *= exposed & canvas.unknown & wanted
        y, x = most_urgent(front)
        if y < 0:
            break
        assert priority[y, x] == pytest.approx(priority.max(), rel=1e-5)
        paste(front, canvas.pixels, np.zeros((1, 9, 9), np.float32), y, x, False)
    assert not priority.any() and canvas.unknown.sum() < lost.sum() / 2


def test_criminisi_carries_a_sharp_edge_across_the_hole():
    y, x = np.indices((64, 64))
    image = np.where((y > x)[..., None], np.uint8([200, 30, 90]), np.uint8([20, 160, 40]))
    lost = np.hypot(y - 30, x - 33) < 11
    assert np.array_equal(livedec.conceal(image, lost, method="criminisi"), image)

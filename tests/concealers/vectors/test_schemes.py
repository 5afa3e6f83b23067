"""What makes each vector method itself, on one lost block in the middle of the picture."""

import numpy as np
import pytest

from livedec.concealers.masks import tiles
from livedec.concealers.protocol import MotionField
from livedec.concealers.vectors.bilinear import bilinear_vectors
from tests.concealers.situations import (
    SIDE,
    VECTOR_METHODS,
    blocks_at,
    concealed,
    pan,
    panned,
    picture_of,
    same,
    texture,
)

HOLE = np.s_[32:48, 32:48]
NEIGHBOURS = {
    **{"a": (1, 1), "b": (1, 2), "c": (1, 3), "d": (3, 1), "e": (3, 2), "f": (3, 3)},
    **{"left": (2, 1), "right": (2, 3)},
}
# A lost row. The pairs ad, be and cf differ by 0, 1 and 3, so they weigh 1, 1/2 and 1/4.
ROW = {"a": 1, "b": 2, "c": 5, "d": 1, "e": 3, "f": 8}
Y, X = np.indices((SIDE, SIDE))


def surrounded(vectors, current=None, previous=None):
    """The named neighbours have these horizontal vectors. Others are intra, or in the lost row."""
    lost = blocks_at((2, 2)) if "left" in vectors else blocks_at(2)
    previous = texture() if previous is None else previous
    current = previous if current is None else current
    picture = picture_of([current], lost, history=[picture_of([previous])], time=1)
    for name, dx in vectors.items():
        tiles(picture.motion.vectors, lost.shape)[NEIGHBOURS[name]] = dx, 0
        tiles(picture.motion.inter, lost.shape)[NEIGHBOURS[name]] = True
    return picture


def estimate(method, picture):
    concealed(method, picture)
    return tuple(picture.motion.vectors[4, 4])


def sampled(method, vectors):
    """The horizontal vector of each pixel of the block, read from its prediction of a ramp."""
    ramp = (8 * (X - 26)).clip(0, 255).astype(np.uint8)
    return (concealed(method, surrounded(vectors, previous=ramp))[0][HOLE] - 1.0 * ramp[HOLE]) / 8


def mean(*weighted):
    return sum(weight * value for weight, value in weighted) / sum(w for w, _ in weighted)


TOP = mean((1 / 2, 2 / 1.5), (1 / 4, 6 / 1.5))
BOTTOM = mean((1 / 3, 2.5 / 1.5), (1 / 6, 9.5 / 1.5))
VERTICAL = (1, 1), (1 / 2, 2.5), (1 / 4, 6.5)
ALONG_ROWS = (1 / 2, 1.5), (1 / 4, 3.5), (1 / 3, 2), (1 / 6, 5.5)
DIAGONAL = (1 / 8, 4.5), (1 / 5, 3)
# Two squared slopes, summed, along: the rows, the column, both diagonals and both steep directions.
CHANGES = (65 / 4, 3.75), (2 / 4, 2.5), (32 / 8, 3), (98 / 8, 4.5), (5 / 5, 2.75), (40 / 5, 3.5)


@pytest.mark.parametrize(
    ("method", "dx"),
    [
        ("average", 20 / 6),
        ("mvri-1d", (TOP + BOTTOM) / 2),
        ("mvri-2d", mean(*VERTICAL)),
        ("mvri-combined", mean(*VERTICAL, (1 / (1 + BOTTOM - TOP), (TOP + BOTTOM) / 2))),
        ("mvri-all", mean(*VERTICAL, *ALONG_ROWS, *DIAGONAL)),
        ("mvri-min-change", mean(*((1 / (1 + change), value) for change, value in CHANGES))),
    ],
)
def test_the_vector_is_the_one_worked_out_by_hand(method, dx):
    assert estimate(method, surrounded(ROW)) == pytest.approx((dx, 0))


def test_the_median_is_a_neighbour_and_ignores_an_outlier():
    assert estimate("median", surrounded({"a": 1, "b": 2, "c": 3, "d": 4, "e": 90})) == (3, 0)


def test_only_the_coding_mode_scheme_leaves_intra_neighbours_out():
    inter = {"a": 4, "b": 5, "f": 7}
    pairs = (1 / 2, 4.5), (1 / 4, 5.5), (1 / 3, 6)
    assert estimate("mvri-coding-mode", surrounded(inter)) == pytest.approx((mean(*pairs), 0))
    with_zeros = mean((1 / 5, 2), (1 / 6, 2.5), (1 / 8, 3.5))
    assert estimate("mvri-2d", surrounded(inter)) == pytest.approx((with_zeros, 0))


def stripes(shift):
    """Constant down each column, so that a block joins its surround only at the true shift."""
    return texture((1, 2 * SIDE))[0, X + shift]


def test_bma_picks_the_one_neighbour_that_joins_the_boundary():
    assert estimate("bma", surrounded(ROW, stripes(8), stripes(0))) == (8, 0)


def test_mve_bo_finds_a_vector_near_the_median_that_no_neighbour_has():
    assert estimate("mve-bo", surrounded(ROW, stripes(6), stripes(0))) == (6, 0)


@pytest.mark.parametrize(("shift", "winner"), [(2, "mvri-2d"), (3, "mvri-1d")])
def test_mvri_boundary_picks_among_the_four_schemes(shift, winner):
    picture = surrounded(ROW, stripes(shift), stripes(0))
    assert estimate("mvri-boundary", picture) == estimate(winner, surrounded(ROW))


@pytest.mark.parametrize(("method", "dx"), [("dmve", 3), ("block-match", -7)])
def test_dmve_follows_two_lines_and_block_match_whole_blocks(method, dx):
    previous = texture(blur=1)
    current = np.roll(previous, 7, axis=1)
    current[30:50] = np.roll(previous, -3, axis=1)[30:50]
    assert estimate(method, surrounded({"b": 0}, current, previous)) == (dx, 0)


SIDES = {"left": 0, "right": 4, "b": -2, "e": 6}


def test_bmfi_gives_each_pixel_the_papers_vector():
    y, x = (np.indices((16, 16)) + 0.5) / 16
    expected = ((1 - x) * 0 + x * 4 + (1 - y) * -2 + y * 6) / 2
    assert sampled("bmfi", SIDES) == pytest.approx(expected, abs=0.07)


def test_bmfi_spans_a_tall_hole():
    field = MotionField.empty(64, 16)
    field.inter[[1, 6]], field.vectors[6] = True, (0, 8)
    vectors = bilinear_vectors(field, np.array([(1, 0), (2, 0)]), 16, 2)
    assert vectors[:, :, 0, 1].ravel() == pytest.approx([1, 3, 5, 7])


def test_bmfi_bma_is_the_mean_of_both_predictions():
    bmfi, bma, both = (concealed(m, surrounded(SIDES))[0] for m in ("bmfi", "bma", "bmfi-bma"))
    assert not np.array_equal(bmfi, bma)
    assert np.array_equal(both, (bmfi + 1 + bma.astype(int)) // 2)


def test_mvri_bilinear_moves_each_4x4_part_towards_its_nearer_neighbours():
    field = sampled("mvri-bilinear", {"a": 0, "b": 0, "c": 0, "d": 8, "e": 8, "f": 8})
    assert field == pytest.approx(np.repeat([2.5, 3.5, 4.5, 5.5], 64).reshape(16, 16), abs=0.07)


@pytest.mark.parametrize("method", VECTOR_METHODS)
def test_an_intra_picture_is_block_matched_whatever_its_vectors_say(method):
    picture, truth = pan((6, -4), blocks_at((2, 2)))
    picture.intra, picture.motion.vectors[:] = True, 0
    assert same(concealed(method, picture), truth)


@pytest.mark.parametrize("side", ["history", "following"])
def test_a_b_picture_takes_the_side_that_joins_better(side):
    truth = panned((0, 0), 0)
    good, other = picture_of(truth), picture_of([plane + 100 for plane in truth])
    before, after = (good, other) if side == "history" else (other, good)
    picture = picture_of(truth, blocks_at(2), (0, 0), history=[before], following=after)
    picture.backward_motion = MotionField(
        picture.motion.vectors.copy(), picture.motion.inter.copy()
    )
    assert same(concealed("mvri-coding-mode", picture), truth)


def test_a_deep_hole_is_filled_from_its_rim():
    picture, truth = pan((2, 2), blocks_at(np.s_[1:4, 1:4]))
    assert same(concealed("median", picture), truth)

"""Any vectors, times, sizes and chroma formats must leave every method inside its arrays.

Writes outside a plane show in the guard bytes around it. To check every read as well, run this
with NUMBA_BOUNDSCHECK=1 and an empty NUMBA_CACHE_DIR.
"""

import numpy as np
import pytest

from livedec.concealers import registry
from livedec.concealers.base import with_hooks
from livedec.concealers.kernels import gather
from livedec.concealers.masks import lost_on
from livedec.concealers.protocol import BLOCK, DamagedPicture, MotionField
from livedec.concealers.vectors.compensate import compensate
from livedec.concealers.vectors.match import Matcher
from tests.concealers.situations import METHODS

WILD = np.float32([np.nan, np.inf, -np.inf, 3e38, -9.3e18, 32767, -1023.75, 511.5, -17, 0.3, 0])
SPANS = [1.0, 1.0, 0.0, -1.0, 1e-9, 1e12]
CHROMA_STEPS = [None, (2, 2), (1, 2), (2, 1), (1, 1)]
GRIDS = [(1, 1), (1, 2), (2, 1), (1, 5), (5, 1), (3, 3)]  # in blocks
GUARD, GUARD_LEVEL = 32, 7

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NumPy's, of NaN and overflow


def guarded_plane(random, shape):
    whole = np.full(np.add(shape, 2 * GUARD), GUARD_LEVEL, np.uint8)
    plane = whole[GUARD:-GUARD, GUARD:-GUARD]
    plane[:] = random.integers(0, 256, shape)
    return plane


def guard_is_intact(plane):
    outside = plane.base.copy()
    outside[GUARD:-GUARD, GUARD:-GUARD] = GUARD_LEVEL
    return (outside == GUARD_LEVEL).all()


def wild_motion(random, height, width):
    motion = MotionField.empty(height, width, random.choice(SPANS))
    motion.inter[:] = random.random(motion.inter.shape) < random.choice([0, 0.5, 1, 1])
    choices = WILD[random.integers(len(WILD)) :]
    motion.vectors[:] = random.choice(choices, motion.vectors.shape)
    return motion


def wild_picture(random, grid, chroma, time):
    height, width = BLOCK * grid[0], BLOCK * grid[1]
    shapes = [(height, width)] + ([(height // chroma[0], width // chroma[1])] * 2 if chroma else [])
    planes = tuple(guarded_plane(random, shape) for shape in shapes)
    lost = random.random(grid) < random.choice([0, 0.3, 1])
    lost[tuple(random.integers(grid))] = True
    motion = wild_motion(random, height, width)
    return DamagedPicture(planes, lost, motion, intra=random.random() < 0.2, time=time)


def repair_wild_stream(method, grid, chroma, random):
    concealer, pictures, time = with_hooks(registry.create(method)), [], 0.0
    for _ in range(4):
        time += random.choice(SPANS)
        picture = wild_picture(random, grid, chroma, time)
        picture.history = pictures[:]
        if pictures and random.random() < 0.3:
            *picture.history, picture.following = pictures
            picture.backward_motion = wild_motion(random, *picture.planes[0].shape)
        concealer.revise(picture)
        before = [plane.copy() for plane in picture.planes]
        (concealer.conceal_quickly if random.random() < 0.2 else concealer.conceal)(picture)
        for plane, received in zip(picture.planes, before, strict=True):
            kept = ~lost_on(picture, plane.shape)
            assert np.array_equal(plane[kept], received[kept])
        pictures.append(picture)
    assert all(guard_is_intact(plane) for picture in pictures for plane in picture.planes)


@pytest.mark.parametrize("method", METHODS)
def test_tiny_pictures_with_wild_motion(method):
    random = np.random.default_rng(0)
    for number, grid in enumerate(GRIDS):
        repair_wild_stream(method, grid, CHROMA_STEPS[number % len(CHROMA_STEPS)], random)


@pytest.mark.parametrize("grid", [(1, 1201), (1201, 1), (35, 35)])
def test_fusion_at_half_size_with_wild_motion(grid):
    repair_wild_stream("fusion", grid, (1, 2), np.random.default_rng(0))


def test_a_position_at_the_end_of_the_integers_reads_the_edge():
    plane, out = np.full((4, 4), 9, np.uint8), np.zeros(4, np.float32)
    gather(plane, 4, 0, 2**63 - 2, 1, 4, out)
    assert (out == 9).all()


@pytest.mark.parametrize("length", WILD)
def test_any_vector_predicts_from_the_picture(length):
    flat, corner = np.full((BLOCK, BLOCK), 9, np.uint8), np.zeros((1, 2), np.int64)
    vectors = np.float32([[[length, 0.5]]])
    assert (compensate(flat, flat.shape, corner, BLOCK, vectors[None]) == 9).all()
    matcher = Matcher(flat, flat > 0, flat, BLOCK)
    assert matcher.errors(corner, vectors, depth=0) == pytest.approx(0, abs=0.01)


def test_a_plane_whose_rows_run_backwards_is_refused():
    upside_down = np.zeros((BLOCK, BLOCK), np.uint8)[::-1]
    corner, still = np.zeros((1, 2), np.int64), np.zeros((1, 1, 1, 2), np.float32)
    with pytest.raises(ValueError, match="rows in order"):
        compensate(upside_down, upside_down.shape, corner, BLOCK, still)

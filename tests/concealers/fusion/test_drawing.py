"""The kernels that draw a repair, each against a plain NumPy twin."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from livedec.concealers import flow
from livedec.concealers.fusion import filters, layers, network, spatial
from livedec.concealers.fusion.bands import Band
from livedec.concealers.fusion.hypotheses import Hindsight, Hypotheses
from livedec.concealers.fusion.paint import paint
from livedec.concealers.fusion.render import render
from livedec.concealers.fusion.revision import Attempt, pass_on, surprise
from livedec.concealers.lanes import LANES
from livedec.concealers.planes import readable
from livedec.concealers.protocol import DamagedPicture, MotionField
from tests.concealers.fusion.twins import WILD, floats, noise, plain_fetch


@pytest.mark.parametrize("is_chroma", [False, True])
def test_fetch_matches_twin_inside_at_edges_and_far_outside(random, is_chroma):
    padded = noise(random, 48, 80)
    plane = padded[:, :64]
    patch, edge = filters.patch_buffers()
    places = [*random.uniform(-30, 80, (150, 2)), *random.choice(WILD, (30, 2))]
    for x, y in places:
        blurs = random.choice([0, 0.4, 1.3, filters.MAX_BLUR], 2)
        rows = int(random.choice([4, 8, 16]))
        filters.fetch_patch(readable(plane), 64, is_chroma, x, y, *blurs, rows, patch, edge)
        expected = plain_fetch(plane, x, y, LANES, rows, *blurs, is_chroma)
        assert_allclose(patch[: rows * LANES].reshape(rows, LANES), expected, atol=0.01)


@pytest.mark.parametrize("scale", [1, 2])
def test_render_matches_overlapped_twin(random, scale):
    side, rows, columns = 8 * scale, 3, 5
    shapes = [(6 * side, columns * side), *[(3 * side, columns * side // 2)] * 2]
    references = [[noise(random, *shape) for shape in shapes] for _ in range(2)]
    band = Band(scale, 2, np.ones((rows, columns), bool))
    drawn = layers.Layers.empty(band, 2)
    drawn.counts[:] = 2
    # Far enough apart that none is merged.
    drawn.table[..., layers.DX] = random.permutation(30).reshape(rows, columns, 2) * 5.25 - 70
    drawn.table[..., layers.DY] = random.choice([*WILD, 0, 1.5, -3.25, 7], (rows, columns, 2))
    drawn.table[..., layers.BLUR_X], drawn.table[..., layers.BLUR_Y] = 0.5, 0.25
    drawn.table[..., layers.WEIGHT], drawn.table[..., layers.SOURCE] = (0.6, 0.4), (0, 1)
    offsets = floats(random, 3, rows, columns) * 5

    for index, canvas in enumerate(render(band, references, drawn, offsets)):
        size, shrink = side >> (index > 0), 1 << (index > 0)
        expected = np.zeros(((rows + 3) * size, (columns + 3) * size))
        ramp = 1 - abs(np.arange(2 * size) + 0.5 - size) / size
        for row, column in np.ndindex(rows + 2, columns + 2):
            cell = np.clip(row - 1, 0, rows - 1), np.clip(column - 1, 0, columns - 1)
            patch = offsets[index][cell] + sum(
                weight * plain_fetch(
                    references[int(source)][index], (column - 1.5) * size + dx / shrink,
                    (band.top + row - 1.5) * size + dy / shrink, 2 * size, 2 * size,
                    blur_x / shrink, blur_y / shrink, index > 0,
                )
                for dx, dy, blur_x, blur_y, weight, source in drawn.table[cell].tolist()
            )  # fmt: skip
            expected[row * size :, column * size :][: 2 * size, : 2 * size] += (
                np.outer(ramp, ramp) * patch
            )
        expected = expected[size:-size, size:-size].clip(0, 255)
        assert_allclose(canvas[:, : expected.shape[1]], expected, atol=0.51)


def test_layers_match_twin(random):
    band = Band(2, 0, np.eye(3, 4, dtype=bool) | np.eye(3, 4, 1, bool))
    vectors, brightening = floats(random, 2, 3, 4, LANES) * 400, floats(random, 3, 4, 2)
    outputs = floats(random, 3, 4, network.OUTPUTS) / 2
    found = layers.weigh(band, [(Hypotheses(vectors, brightening, None, None), outputs)])

    def softmax(logits):
        return np.exp(logits) / np.exp(logits).sum(axis=-1, keepdims=True)

    mixes = softmax(outputs[..., : network.SHARES].reshape(3, 4, network.HEADS, LANES))
    shares = softmax(outputs[..., network.SHARES : network.BLURS])
    squashed = 1 / (1 + np.exp(-outputs))
    blurs = filters.MAX_BLUR * np.sqrt(squashed[..., network.BLURS : network.GAINS])
    gains = layers.MAX_GAIN * squashed[..., network.GAINS : network.LOG_ERROR]
    assert (found.counts == network.HEADS).all()
    assert_allclose(found.table[..., :2], 2 * np.einsum("yxhl,ayxl->yxha", mixes, vectors), atol=2)
    assert_allclose(found.table[..., 2:4], blurs.reshape(3, 4, -1, 2), atol=1e-4)
    assert_allclose(found.table[..., layers.WEIGHT], shares[..., :-1], atol=1e-5)
    assert_allclose(found.spatial, shares[..., -1], atol=1e-5)
    assert_allclose(
        found.brightening, (gains * brightening).sum(2) * (1 - found.spatial), atol=1e-4
    )


def test_near_layers_merge_into_their_weighted_mean():
    table = np.zeros((3, layers.CHANNELS), np.float32)
    added = [
        (4, 1, 0, 0, 0.3, 0),
        (4.04, 1, 0, 0, 0.1, 0),
        (9, 1, 0, 0, 0.2, 0),
        (4, 1, 0, 0, 0.4, 1),
    ]
    count = 0
    for layer in np.array(added, np.float32):
        count = max(count, layers.merge_layer(layer, table, count, 0.03) + 1)
    assert_allclose(table, [(4.01, 1, 0, 0, 0.4, 0), *added[2:]], atol=1e-5)


def test_seam_healing_matches_twin(random):
    plane, canvas = noise(random, 48, 40), np.full((56, 48 + LANES), 128, np.uint8)
    lost = np.zeros((6, 5), bool)
    lost[2:, 1:4] = True
    spatial.heal_seams(Band(1, 0, lost), [plane], [canvas])

    expected, line = np.full(canvas.shape, 128.0), spatial.SEAM_GAIN * (plane[15, 8:32] - 128.0)
    for depth in range(16):
        fade = min(spatial.SEAM_FADE, (16 - depth) / 8)
        line = np.convolve(np.pad(line, 1, "edge"), [fade / 3] * 3, "valid")
        expected[20 + depth, 12:36] += line
    assert_allclose(canvas, expected, atol=0.51)


def test_levels_of_the_rim_are_cell_means(random):
    plane, lost = noise(random, 40, 16), np.array([[0, 0], [1, 1], [0, 0]], bool)
    levels = spatial.interpolate_levels(Band(1, 1, lost), [plane[8:32]])[0]
    assert_allclose(levels[0], plane[8:16].reshape(8, 2, 8).mean(axis=(0, 2)), atol=1)


def test_paint_writes_the_lost_cells_only(random):
    reference, lost = noise(random, 48, 64), random.random((4, 8)) < 0.4
    pixels = np.pad(lost, [(1, 1), (0, 0)]).repeat(8, 0).repeat(8, 1)
    padded = np.pad(np.where(pixels, 0, reference), [(0, 0), (0, 16)])
    band = Band(1, 1, lost)
    paint(band, [[reference]], layers.Layers.single(band, 0), band.strips([padded[:, :64]]))
    assert_array_equal(padded, np.pad(reference, [(0, 0), (0, 16)]))


@pytest.mark.parametrize("is_b_picture", [False, True])
def test_pass_on_matches_twin_with_wild_vectors(random, is_b_picture):
    shapes, changed = [(64, 80), (32, 40)], random.random((8, 10)) < 0.5
    changed[:2] = False
    band = Band(1, 1, changed[1:])
    old = [noise(random, *shape) // 2 + 60 for shape in shapes]
    changes = [
        random.integers(-40, 40, shape) * np.kron(changed, np.ones((8 >> index,) * 2, int))
        for index, shape in enumerate(shapes)
    ]
    new = [(plane + change).astype(np.uint8) for plane, change in zip(old, changes, strict=True)]
    vectors = random.choice([*WILD[1:-1], 0, 2, -6, 12], (8, 10, 2)).astype(np.float32) // 2 * 2
    vectors[:4] = vectors[:4:2, ::2].repeat(2, 0).repeat(2, 1)
    motion, other = (MotionField(vectors, random.random((8, 10)) < odds) for odds in (0.9, 0.5))
    planes = tuple(noise(random, *shape) for shape in shapes)
    expected = [plane.astype(float) for plane in planes]
    picture = DamagedPicture(planes, np.zeros((4, 5), bool), motion)
    if is_b_picture:
        picture.following, picture.motion, picture.backward_motion = picture, other, motion
    pass_on(picture, band, band.strips(old), band.strips(new))

    for index, (plane, twin, change) in enumerate(zip(planes, expected, changes, strict=True)):
        size = 8 >> index
        for row, column in np.argwhere(motion.inter):
            x, y = np.array([column, row]) * size + vectors[row, column] / (1 << index)
            share = 0.5 if is_b_picture and other.inter[row, column] else 1
            patch = plain_fetch(change, x, y, size, size, is_chroma=index > 0)
            twin[row * size :, column * size :][:size, :size] += share * patch
        assert_allclose(plane, twin.clip(0, 255), atol=0.51)


def test_surprise_matches_twin_with_wild_vectors(random):
    band = Band(2, 0, random.random((4, 6)) < 0.6)
    first = layers.Layers.single(band, floats(random, 4, 6, 2))
    prior, later = abs(floats(random, 4, 6, LANES)), floats(random, 4, 6, LANES)
    later[0, :, 0], cover = WILD, random.uniform(0, 2, (4, 6)).astype(np.float32)
    attempt = Attempt(SimpleNamespace(band=band, prior=prior), first)

    dx, dy = np.moveaxis(first.table[:, :, 0, :2] / 2 - later[..., :2], 2, 0)
    xx, xy, yy = (prior[..., channel] for channel in (flow.XX, flow.XY, flow.YY))
    harm = np.minimum(xx * dx**2 + 2 * xy * dx * dy + yy * dy**2, 4 * (xx + yy)) * cover.clip(0, 1)
    found = surprise(attempt, Hindsight(later, cover, is_within=False))
    assert found == pytest.approx(harm[band.lost].mean(), rel=1e-4)

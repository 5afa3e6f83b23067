"""Each kernel against a plain NumPy twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from livedec.concealers.fusion import fields, filters, flow, layers, network, spatial
from livedec.concealers.fusion.bands import Band
from livedec.concealers.fusion.hypotheses import CONTEXT, FEATURES, SOFT, SPATIAL, Hypotheses
from livedec.concealers.fusion.lanes import LANES
from livedec.concealers.fusion.paint import paint
from livedec.concealers.fusion.render import render
from livedec.concealers.fusion.revision import pass_on
from livedec.concealers.protocol import DamagedPicture, MotionField

WILD = [-1e9, -5000.0, -70.25, 70.5, 5000.0, 1e9]


@pytest.fixture
def random():
    return np.random.default_rng(7)


def noise(random, *shape):
    return random.integers(0, 256, shape, np.uint8)


def floats(random, *shape):
    return random.normal(size=shape).astype(np.float32)


def plain_fetch(plane, x, y, width, height, blur_x=0.0, blur_y=0.0):
    def matrix(start, count, size, blur):
        whole, phase = divmod(int(np.floor(start * filters.PHASES + 0.5)), filters.PHASES)
        taps = filters.FILTERS[int(blur / filters.BLUR_STEP + 0.5), phase]
        sources = whole + np.arange(count)[:, None] + np.arange(filters.TAPS) - 7
        return np.einsum("t,cts->cs", taps, np.eye(size)[sources.clip(0, size - 1)])

    down, across = matrix(y, height, len(plane), blur_y), matrix(x, width, plane.shape[1], blur_x)
    return down @ plane @ across.T


def test_fetch_matches_twin_inside_at_edges_and_far_outside(random):
    padded = noise(random, 48, 80)
    plane = padded[:, :64]
    patch, edge = filters.patch_buffers()
    places = [*random.uniform(-30, 80, (150, 2)), *random.choice(WILD, (30, 2))]
    for x, y in places:
        blurs = random.choice([0, 0.4, 1.3, filters.MAX_BLUR], 2)
        rows = int(random.choice([4, 8, 16]))
        filters.fetch_patch(filters.readable(plane), 64, x, y, *blurs, rows, patch, edge)
        expected = plain_fetch(plane, x, y, LANES, rows, *blurs)
        assert_allclose(patch[: rows * LANES].reshape(rows, LANES), expected, atol=0.01)


@pytest.mark.parametrize("scale", [1, 2])
def test_render_matches_overlapped_twin(random, scale):
    side, rows, columns = 8 * scale, 3, 5
    shapes = [(6 * side, columns * side), (3 * side, columns * side // 2)]
    references = [[noise(random, *shape) for shape in shapes] for _ in range(2)]
    band = Band(scale, 2, np.ones((rows, columns), bool))
    drawn = layers.Layers.empty(band, 2)
    drawn.counts[:] = 2
    # Far enough apart that none is merged.
    drawn.table[..., layers.DX] = random.permutation(30).reshape(rows, columns, 2) * 5.25 - 70
    drawn.table[..., layers.DY] = random.choice([*WILD, 0, 1.5, -3.25, 7], (rows, columns, 2))
    drawn.table[..., layers.BLUR_X], drawn.table[..., layers.BLUR_Y] = 0.5, 0.25
    drawn.table[..., layers.WEIGHT], drawn.table[..., layers.SOURCE] = (0.6, 0.4), (0, 1)
    offsets = floats(random, 2, rows, columns) * 5

    for index, canvas in enumerate(render(band, references, drawn, offsets)):
        size, shrink = side >> index, 1 << index
        expected = np.zeros(((rows + 3) * size, (columns + 3) * size))
        ramp = 1 - abs(np.arange(2 * size) + 0.5 - size) / size
        for row, column in np.ndindex(rows + 2, columns + 2):
            cell = np.clip(row - 1, 0, rows - 1), np.clip(column - 1, 0, columns - 1)
            patch = offsets[index][cell] + sum(
                weight * plain_fetch(
                    references[int(source)][index], (column - 1.5) * size + dx / shrink,
                    (band.top + row - 1.5) * size + dy / shrink, 2 * size, 2 * size,
                    blur_x / shrink, blur_y / shrink,
                )
                for dx, dy, blur_x, blur_y, weight, source in drawn.table[cell].tolist()
            )  # fmt: skip
            expected[row * size :, column * size :][: 2 * size, : 2 * size] += (
                np.outer(ramp, ramp) * patch
            )
        expected = expected[size:-size, size:-size].clip(0, 255)
        assert_allclose(canvas[:, : expected.shape[1]], expected, atol=0.51)


def test_network_matches_twin(random):
    weights = {
        name: floats(random, *array.shape) / 10 for name, array in network.load_weights().items()
    }
    features, context = floats(random, 31, 37, FEATURES), floats(random, CONTEXT)

    def layer(name, source, dilation=0):
        padded = np.pad(source, [(dilation, dilation)] * 2 + [(0, 0)])
        shifted = [
            padded[tap // 3 * dilation :, tap % 3 * dilation :][:31, :37]
            for tap in range(weights[name].shape[1])
        ]
        products = np.einsum("tyxi,gtio->yxgo", shifted, weights[name], optimize=True)
        return products.reshape(31, 37, -1) + weights[f"{name}_bias"]

    state = np.maximum(layer("entry", features) + context @ weights["context"], 0)
    for block, dilation in enumerate(network.DILATIONS):
        narrow = np.maximum(layer(f"gather{block}", state, dilation), 0)
        state = np.maximum(state + layer(f"widen{block}", narrow), 0)
    expected = layer("exit", np.maximum(layer("mix", state), 0))
    assert_allclose(network.evaluate(weights, features, context), expected, atol=1e-4)


def test_layers_keep_the_softmax_mean_of_the_hypotheses(random):
    band = Band(2, 0, np.ones((3, 4), bool))
    vectors, brightening = floats(random, 2, 3, 4, LANES) / 4, floats(random, 3, 4, 2)
    outputs = floats(random, 3, 4, network.OUTPUTS) / 2
    found = layers.weigh(band, [(Hypotheses(vectors, brightening, None, None), outputs)])

    shares = np.exp(outputs[..., :LANES]) / np.exp(outputs[..., :LANES]).sum(axis=2, keepdims=True)
    squashed = 1 / (1 + np.exp(-outputs))
    used = np.arange(found.table.shape[2]) < found.counts[..., None]
    table = np.where(used[..., None], found.table, 0)
    means = (table * table[..., [layers.WEIGHT]]).sum(axis=2)
    assert found.counts.max() < SPATIAL
    assert_allclose(found.spatial, shares[..., SPATIAL], atol=1e-5)
    assert_allclose(
        means[..., layers.DY], 2 * (shares * vectors[1])[..., :SPATIAL].sum(2), atol=1e-4
    )
    blur = shares[..., :SOFT].sum(axis=2) * squashed[..., network.BLUR_X] + shares[..., SOFT]
    assert_allclose(means[..., layers.BLUR_X], filters.MAX_BLUR * blur, atol=1e-4)
    gains = layers.MAX_GAIN * squashed[..., [network.SEEN_GAIN, network.PRIOR_GAIN]]
    assert_allclose(
        found.brightening, (gains * brightening).sum(2) * (1 - found.spatial), atol=1e-4
    )


def test_spread_matches_twin(random):
    values, trust = floats(random, 9, 7, LANES), random.uniform(0.1, 1, (9, 7)).astype(np.float32)
    trust[2:6] = 0

    def sweep(values, trust):
        sums = np.dstack([values * trust[..., None], trust])
        for row in range(1, len(sums)):
            above = np.pad(sums[row - 1], [(1, 1), (0, 0)], "edge")
            carried = (above[:-2] + 2 * above[1:-1] + above[2:]) / 4
            sums[row] += carried * np.where(trust[row, :, None] > 0, 0.2, 0.8)
        return sums[..., :-1] / sums[..., -1:]

    found = fields.spread(values, trust)
    above, below = sweep(values, trust), sweep(values[::-1], trust[::-1])[::-1]
    assert_allclose(found.from_above, above, atol=1e-4)
    assert_allclose(found.from_below, below, atol=1e-4)
    assert_allclose(found.between[2], 0.8 * above[2] + 0.2 * below[2], atol=0.01)
    assert_allclose(found.mean, np.average(values, (0, 1), trust), atol=1e-5)


def test_project_matches_twin_with_wild_vectors(random):
    values, weights = floats(random, 6, 7, LANES) * 6, np.full((6, 7), 0.5, np.float32)
    values[0, :6, 0], values[1, :6, 1] = WILD, WILD
    moved, cover = fields.project(values, weights, -1.0, slice(2, 5))

    y, x = np.mgrid[:6, :7]
    near_x = 1 - abs((x - values[..., 0] / 8)[..., None] - np.arange(7))
    near_y = 1 - abs((y - values[..., 1] / 8)[..., None] - np.arange(2, 5))
    overlap = near_y.clip(0)[..., :, None] * near_x.clip(0)[..., None, :]
    sums = np.einsum("abyx,abc->yxc", 0.5 * overlap**2, values) + 1e-4 * values[2:5]
    assert_allclose(cover, overlap.sum(axis=(0, 1)), atol=1e-4)
    assert_allclose(
        moved, sums / (0.5 * (overlap**2).sum(axis=(0, 1)) + 1e-4)[..., None], atol=0.01
    )


def test_match_errors_match_twin_with_wild_vectors(random):
    image, reference = (flow.build_pyramid(noise(random, 32, 32), 1)[0] for _ in range(2))
    mask = (random.random(image.shape) < 0.8).astype(np.uint8)
    across = np.array([0, 1.25, -3.5, *WILD], np.float32)
    down, errors = across[::-1].copy(), np.empty_like(across)
    template = np.empty(flow.TEMPLATE_SIZE, np.float32)
    flow.match_errors(image, reference, mask, 1, 2, across, down, template, errors)

    top, left = flow.BORDER + 4, flow.BORDER + 12
    taper = np.sin(np.pi * (np.arange(16) + 0.5) / 16) ** 1.5
    weights = np.outer(taper, taper) * mask[top : top + 16, left : left + 16]

    def bilinear(start):
        places = np.clip(start, 0, len(reference) - 17) + np.arange(16)
        return (1 - abs(places[:, None] - np.arange(len(reference)))).clip(0)

    for dx, dy, error in zip(across, down, errors, strict=True):
        fetched = bilinear(top + dy) @ reference @ bilinear(left + dx).T
        misses = image[top : top + 16, left : left + 16] - fetched
        expected = np.average(misses**2, None, weights) - np.average(misses, None, weights) ** 2 / 2
        assert error == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("shift", [(0, 0), (0.5, -0.25), (-13.25, 6.5)])
@pytest.mark.parametrize("hint", [0, 1e9, np.nan])
def test_flow_finds_a_known_shift_whatever_the_hints(random, shift, hint):
    texture = plain_fetch(noise(random, 128, 160), 0, 0, 160, 128, 1.5, 1.5)
    pyramids = [
        flow.build_pyramid(plain_fetch(texture, *at, 160, 128).round().astype(np.uint8), 1)
        for at in (shift, (0, 0))
    ]
    field = flow.estimate_flow(
        *pyramids, None, np.full((16, 20, 2), hint, np.float32), range(4, 12)
    )
    assert np.abs(field[:, 4:-4, :2] - shift).mean() < 0.1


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
    levels = spatial.interpolate_levels(Band(1, 1, lost), [plane])[0]
    assert_allclose(levels[0], plane[8:16].reshape(8, 2, 8).mean(axis=(0, 2)), atol=1)


def test_paint_writes_the_lost_cells_only(random):
    reference, lost = noise(random, 48, 64), random.random((4, 8)) < 0.4
    pixels = np.pad(lost, [(1, 1), (0, 0)]).repeat(8, 0).repeat(8, 1)
    padded = np.pad(np.where(pixels, 0, reference), [(0, 0), (0, 16)])
    band = Band(1, 1, lost)
    paint(band, [[reference]], layers.Layers.single(band, 0), [padded[:, :64]], None)
    assert_array_equal(padded, np.pad(reference, [(0, 0), (0, 16)]))


def test_pass_on_matches_twin_with_wild_vectors(random):
    shapes = [(64, 80), (32, 40)]
    changed, lost = random.random((2, 4, 5)) < [[[0.5]], [[0.2]]]
    old = [noise(random, *shape) // 2 + 60 for shape in shapes]
    changes = [
        random.integers(-40, 40, shape) * np.kron(changed, np.ones((16 >> index,) * 2, int))
        for index, shape in enumerate(shapes)
    ]
    new = [(plane + change).astype(np.uint8) for plane, change in zip(old, changes, strict=True)]
    vectors = random.choice([*WILD[1:-1], 0, 2, -6, 12], (8, 10, 2)).astype(np.float32).round()
    vectors[:4] = vectors[:4:2, ::2].repeat(2, 0).repeat(2, 1)
    motion = MotionField(vectors // 2 * 2, random.random((8, 10)) < 0.9)
    planes = tuple(noise(random, *shape) for shape in shapes)
    expected = [plane.astype(float) for plane in planes]
    pass_on(DamagedPicture(planes, lost, motion), old, new, changed)

    for index, (plane, twin, change) in enumerate(zip(planes, expected, changes, strict=True)):
        size = 8 >> index
        for row, column in np.argwhere(motion.inter & ~lost.repeat(2, 0).repeat(2, 1)):
            x, y = np.array([column, row]) * size + motion.vectors[row, column] / (1 << index)
            twin[row * size :, column * size :][:size, :size] += plain_fetch(
                change, x, y, size, size
            )
        assert_allclose(plane, twin.clip(0, 255), atol=0.51)

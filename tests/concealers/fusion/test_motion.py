"""The kernels that measure and judge motion, each against a plain NumPy twin."""

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from livedec.concealers import flow, pyramids
from livedec.concealers.fusion import camera, fields, hypotheses, network, prior
from livedec.concealers.fusion.bands import MAX_VECTOR, Band, coded_motion
from livedec.concealers.fusion.evidence import Evidence, Situation
from livedec.concealers.fusion.features import CONTEXT, FEATURES, describe
from livedec.concealers.lanes import LANES
from livedec.concealers.protocol import DamagedPicture, MotionField
from tests.concealers.fusion.twins import WILD, floats, noise, plain_fetch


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
    image, reference = (pyramids.build_pyramid(noise(random, 32, 32), 1)[0] for _ in range(2))
    mask = (random.random(image.shape) < 0.8).astype(np.uint8)
    across = np.array([0, 1.25, -3.5, *WILD], np.float32)
    down, errors = across[::-1].copy(), np.empty_like(across)
    template = np.empty(flow.TEMPLATE_SIZE, np.float32)
    flow.match_errors(image, reference, mask, 1, 2, across, down, template, errors)

    top, left = pyramids.BORDER + 4, pyramids.BORDER + 12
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
    images = [
        pyramids.build_pyramid(plain_fetch(texture, *at, 160, 128).round().astype(np.uint8), 1)
        for at in (shift, (0, 0))
    ]
    field = flow.estimate_flow(
        *images, None, np.full((8, 20, 2), hint, np.float32), np.ones((8, 20), bool), 4
    )
    assert np.abs(field[:, 4:-4, :2] - shift).mean() < 0.1


def test_unwanted_cells_take_the_coarser_flow(random):
    texture = plain_fetch(noise(random, 128, 160), 0, 0, 160, 128, 2.5, 2.5)
    images = [
        pyramids.build_pyramid(plain_fetch(texture, x, 0, 160, 128).round().astype(np.uint8), 1)
        for x in (5, 0)
    ]
    wanted = np.zeros((8, 20), bool)
    wanted[3, 8:12] = True
    field = flow.estimate_flow(*images, None, np.zeros((8, 20, 2), np.float32), wanted, 4)
    misses = np.abs(field[..., :2] - (5, 0))
    assert misses[wanted].mean() < 0.15
    assert misses[:, 4:-4].mean() < 1


def test_flow_smoothing_matches_twin(random):
    field = floats(random, 5, 6, flow.CHANNELS)
    field[..., [flow.ERROR, flow.XX, flow.YY]] = random.uniform(1, 9, (5, 6, 3))
    field[..., flow.XY] /= 4
    field[2, 3, flow.XX :] = 0  # a blind cell, which pulls on none
    found = field.copy()
    flow.smooth_flow(field, found)

    padded = np.pad(field, [(1, 1), (1, 1), (0, 0)])
    near = np.stack([padded[y : y + 5, x : x + 6] for y, x in ((0, 1), (2, 1), (1, 0), (1, 2))])
    steps = near[..., :2] - field[..., :2]
    weights = 0.15 * (near[..., [flow.XX]] > 0) / (1 + abs(steps).sum(axis=3, keepdims=True))
    texture = field[..., [[flow.XX, flow.XY], [flow.XY, flow.YY]]]
    system = texture / (field[..., flow.ERROR, None, None] + 2)
    system += np.eye(2) * (weights.sum(axis=0)[..., None] + 1e-3)
    moves = np.linalg.solve(system, (weights * steps).sum(axis=0)[..., None])[..., 0]
    assert_allclose(found[..., :2], field[..., :2] + moves, atol=1e-4)


@pytest.mark.parametrize("scale", [1, 2])
def test_pyramid_matches_twin(random, scale):
    luma = noise(random, 32, 64)[:, :48]
    image = luma.astype(float)
    for index, level in enumerate(pyramids.build_pyramid(luma, scale)):
        if index or scale == 2:
            image = np.floor(image.reshape(len(image) // 2, 2, -1, 2).mean(axis=(1, 3)) + 0.5)
        assert_allclose(level, np.pad(image, pyramids.BORDER, "edge"), atol=1)


def test_mask_pyramid_matches_twin(random):
    lost = random.random((6, 7)) < 0.2
    for index, level in enumerate(pyramids.build_mask_pyramid(lost)):
        seen = np.kron(~lost, np.ones((8 >> index,) * 2, np.uint8))
        eroded = cv2.erode(seen, np.ones((3, 3), np.uint8))
        assert_array_equal(level, np.pad(eroded, pyramids.BORDER, "edge"))


@pytest.mark.parametrize("scale", [1, 2])
def test_coded_motion_matches_twin_with_wild_vectors(random, scale):
    values = random.choice([*WILD, np.nan, np.inf, 1.25], (12, 8, 2)).astype(np.float32)
    motion = MotionField(values, random.random((12, 8)) < 0.5, span=2)
    vectors, inter = coded_motion(motion, scale, 3, slice(1, 20))

    stretched = values[::scale, ::scale][1:] * 1.5
    assert_allclose(vectors, np.where(abs(stretched) < MAX_VECTOR, stretched / scale, 0))
    assert_array_equal(inter, motion.inter[::scale, ::scale][1:])


def test_camera_fit_matches_twin(random):
    expected, measured = floats(random, 5, 9, LANES), floats(random, 5, 9, flow.CHANNELS)
    trust = (random.random((5, 9)) * (random.random((5, 9)) < 0.6)).astype(np.float32)
    before, seen = (field[..., 0] + 1j * field[..., 1] for field in (expected, measured))
    place, known = np.arange(9) + 1j * np.arange(5)[:, None], trust > 0
    place = (place - place[known].mean()) / 9
    terms, change = np.stack([np.ones_like(place), place, before])[:, known], (seen - before)[known]
    fit = np.zeros(3)
    for _ in range(camera.ROUNDS):
        weights = trust[known] / (0.1 + abs(change - fit @ terms)) ** 1.5
        weighted = terms.conj() * weights
        ridge = np.diag(camera.RIDGE) * weights.sum()
        fit = np.linalg.solve(weighted @ terms.T + ridge, weighted @ change)

    found = camera.fit_camera_change(expected, measured, trust)
    twin = fit[0] + fit[1] * place + (1 + fit[2].real) * before
    assert_allclose(found[..., 0] + 1j * found[..., 1], twin, atol=1e-4)
    assert_allclose(camera.fit_camera_change(expected, measured, trust * 0), expected[..., :2])


def test_prior_matches_twin(random):
    field = abs(floats(random, 6, 8, flow.CHANNELS))
    newer, earlier = (
        MotionField(floats(random, 6, 8, 2), random.random((6, 8)) < 0.7) for _ in range(2)
    )
    lost = random.random((3, 4)) < 0.5
    pair = prior.Pair(
        DamagedPicture((), lost, newer, time=1), DamagedPicture((), lost, earlier), earlier
    )
    band = Band(1, 1, np.ones((4, 8), bool))
    found, _ = prior.carry_forward(pair, field, (newer.vectors, newer.inter), band, slice(0, 6), 0)

    coded = np.where(newer.inter[..., None], newer.vectors, field[..., :2])
    change = (coded - earlier.vectors) * earlier.inter[..., None]
    windows = np.lib.stride_tricks.sliding_window_view
    change = np.median(
        windows(np.pad(change, [(1, 1), (1, 1), (0, 0)], "edge"), (3, 3), (0, 1)), (3, 4)
    )
    padded = np.pad(field[..., :2], [(2, 2), (2, 2), (0, 0)], "reflect")
    rough = windows(padded, (5, 5), (0, 1)).mean(axis=(3, 4)) - field[..., :2]
    twin = np.dstack([field, coded, newer.inter, change, lost.repeat(2, 0).repeat(2, 1), rough])
    assert_allclose(found, twin[1:5], atol=1e-4)


def test_hypotheses_and_their_features_match_twin(random):
    lost = np.zeros((7, 6), bool)
    lost[2:5] = True
    measured, expected = abs(floats(random, 7, 6, flow.CHANNELS)), abs(floats(random, 7, 6, LANES))
    coded, inter = floats(random, 7, 6, 2), (random.random((7, 6)) < 0.7) & ~lost
    later, cover = floats(random, 7, 6, LANES), random.uniform(0.1, 1, (7, 6)).astype(np.float32)
    images = [pyramids.build_pyramid(noise(random, 56, 48), 1)[0] for _ in range(2)]
    images.append(pyramids.build_mask_pyramid(lost)[0])
    evidence = Evidence(
        Band(1, 0, lost), (), tuple(images), measured, coded, inter, expected, cover, cover,
        Situation(False, True, True, True, False, 1.0, False, 0.5),
    )  # fmt: skip
    found = hypotheses.propose(evidence, hypotheses.Hindsight(later, cover, is_within=False))

    texture = measured[..., flow.XX] + measured[..., flow.YY] + 0.5
    trust = texture / (texture + 2 * measured[..., flow.ERROR] + 8) * ~lost

    def spread(values):
        padded = np.pad(values, [(0, 0), (0, 0), (0, LANES - 2)])
        return [part[..., :2] for part in fields.spread(padded, trust)[:3]]

    seen, past, after = measured[..., :2], expected[..., :2], later[..., :2]
    midway = past + (after - past) * np.minimum(cover, 0.5)[..., None]
    change = expected[..., prior.CHANGE_X : prior.CHANGE_Y + 1]
    twin = np.stack([
        0 * past, *spread(seen), seen, spread(np.where(inter[..., None], coded, seen))[2], past,
        expected[..., prior.CODED_X : prior.CODED_Y + 1], past + expected[..., prior.ROUGH_X :],
        past + change, past - change, past + spread(seen - past)[2],
        camera.fit_camera_change(expected, measured, trust), after,
        after + later[..., prior.ROUGH_X :], midway + spread(seen - midway)[2],
    ]).transpose(3, 1, 2, 0)  # fmt: skip
    assert_allclose(found.vectors, twin, atol=1e-4)

    # The features' logarithm is straight between powers of two.
    features = describe(evidence, found).features
    dx, dy = twin - twin[..., [hypotheses.CENTRAL]]
    xx, xy, yy = (expected[..., [channel]] for channel in (flow.XX, flow.XY, flow.YY))
    sizes = np.dstack([dx * dx * xx + 2 * dx * dy * xy + dy * dy * yy, 32 * (dx * dx + dy * dy)])
    assert_allclose(features[..., 2 * LANES : 4 * LANES], np.log2(1 + abs(sizes)), atol=0.09)
    errors, template = np.empty(LANES, np.float32), np.empty(flow.TEMPLATE_SIZE, np.float32)
    for column in range(6):
        flow.match_errors(*images, 1, column, *found.vectors[:, 2, column], template, errors)
        assert_allclose(features[1, column, :LANES], np.log2(1 + 2 * errors), atol=0.09)


@pytest.mark.parametrize("spans", [[(0, 3), (60, 70)], [(20, 25), (28, 31)], [(5, 90)]])
def test_the_network_gives_wanted_columns_what_the_whole_grid_would(random, spans):
    weights, wanted = network.load_weights(), np.zeros((13, 90), bool)
    features, context = floats(random, 13, 90, FEATURES), floats(random, CONTEXT)
    for left, right in spans:
        wanted[4, left:right] = True
    whole = network.evaluate(weights, features, context)
    cropped = network.evaluate(weights, features, context, wanted)
    columns = wanted.any(axis=0)
    assert_array_equal(cropped[:, columns], whole[:, columns])
    assert not cropped[:, ~columns].any(axis=(0, 2)).all()


def test_a_band_knows_the_cells_around_its_hole(random):
    lost = random.random((5, 9)) < 0.1
    band = Band(1, 0, lost)
    assert_array_equal(band.near, cv2.dilate(lost.view(np.uint8), np.ones((3, 3), np.uint8)))
    assert_array_equal(band.rim, band.near & ~lost)

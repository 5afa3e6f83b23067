"""Training must differentiate what fusion draws, and export the network that it fitted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from livedec.concealers.fusion import network
from livedec.concealers.fusion.bands import Band
from livedec.concealers.fusion.layers import BLUR_X, BLUR_Y, DX, DY, WEIGHT, Layers
from livedec.concealers.fusion.render import render
from livedec.lab.demo.scene import scene
from tests.concealers.fusion.twins import floats, noise, plain_fetch
from tools.fusion_training.drawing import differentiate
from tools.fusion_training.examples import record


@pytest.fixture
def crop(random):
    """A reference, the truth of its cells from (2, 1) on, those that are lost, and two layers."""
    reference = plain_fetch(noise(random, 64, 64), 0, 0, 64, 64, 1.2, 1.2).astype(np.uint8)
    truth = plain_fetch(reference, 9, 15, 40, 32).astype(np.uint8)
    table = np.empty((4, 5, 2, 5), np.float32)
    table[:] = (0.25, 0.5, 1, 1, 0.6), (2, -3, 1, 1, 0.4)
    return reference, truth, random.random((4, 5)) < 0.7, table


def test_error_is_that_of_the_real_drawing(random, crop):
    reference, truth, lost, table = crop
    offsets = floats(random, 4, 5) * 3
    errors, *_ = differentiate(reference, (2, 1), truth, lost, table, offsets)

    band = Band(1, 2, np.ones((4, 8), bool))
    layers = Layers.empty(band, 2)
    layers.table[:], layers.counts[:] = np.pad(table[0, 0], [(0, 0), (0, 1)]), 2
    offsets = np.pad(offsets, [(0, 0), (1, 2)], "edge")
    drawn = render(band, [[reference]], layers, offsets[None])[0][4:36, 12:52]
    expected = np.square(drawn - truth.astype(float)).reshape(4, 8, 5, 8).mean(axis=(1, 3))
    assert_allclose(errors, expected * lost, rtol=0.03, atol=0.3)


@pytest.mark.parametrize(
    ("channel", "ends"),
    [
        (DX, (0, 0.5)),
        (DY, (0.25, 0.75)),
        (BLUR_X, (0.766, 1.266)),
        (BLUR_Y, (0.766, 1.266)),
        (WEIGHT, (0.59, 0.61)),
    ],
)
def test_gradient_matches_a_finite_difference(crop, channel, ends):
    reference, truth, lost, table = crop
    arguments = reference, (2, 1), truth, lost, table, np.zeros((4, 5), np.float32)
    slope = differentiate(*arguments)[1][:, :, 0, channel].sum()
    errors = []
    for end in ends:
        table[:, :, 0, channel] = end
        errors.append(differentiate(*arguments)[0].sum())
    assert slope == pytest.approx(np.diff(errors)[0] / np.diff(ends)[0], rel=0.4)


def test_exported_weights_give_the_fitted_outputs(random):
    torch = pytest.importorskip("torch")
    from tools.fusion_training.model import Model

    sources = [list(scene(352, 288, 16).pictures)]
    examples = record(sources, network.load_weights(), random)
    model, example = Model(examples), next(e for e in examples if e.inside.all())
    features = example.features.astype(np.float32)
    inputs = (
        torch.from_numpy(a)[None].float() for a in (features, example.context, example.inside)
    )
    found = network.evaluate(model.export(), features, example.context)
    assert_allclose(found, model(*inputs)[0].detach().numpy(), atol=1e-3)

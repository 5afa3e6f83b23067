"""Turn the network's verdict into layers to draw: a few vectors for each cell, with weights."""

import math
from typing import NamedTuple

import numpy as np

from livedec.concealers.fusion import network
from livedec.concealers.fusion.bands import Band
from livedec.concealers.fusion.filters import MAX_BLUR
from livedec.concealers.fusion.hypotheses import SOFT, SPATIAL, Hypotheses
from livedec.concealers.fusion.lanes import LANES, Floats, kernel
from livedec.concealers.protocol import Mask

# The channels of a layer. Lengths are in luma pixels; SOURCE is 1 for the following picture.
DX, DY, BLUR_X, BLUR_Y, WEIGHT, SOURCE = range(6)
CHANNELS = 6
MAX_LAYERS = 2 * LANES

# Two layers become one if their distance in pixels, times the lesser weight, is below this.
MERGE_TOLERANCE = 0.03
MAX_GAIN = 1.5
_LEAST_WEIGHT = 0.015  # of the heaviest hypothesis


class Layers(NamedTuple):
    """A cell is the weighted sum of its layers and of the spatial fill, plus `brightening`."""

    table: Floats  # (rows, columns, MAX_LAYERS or fewer, CHANNELS)
    counts: np.ndarray
    spatial: Floats
    brightening: Floats

    @classmethod
    def empty(cls, band: Band, depth: int) -> "Layers":
        shape = band.lost.shape
        table = np.empty((*shape, depth, CHANNELS), np.float32)
        return cls(table, np.zeros(shape, np.int64), *np.zeros((2, *shape), np.float32))

    @classmethod
    def single(cls, band: Band, vectors: Floats) -> "Layers":
        layers = cls.empty(band, 1)
        layers.table[:] = (0, 0, 0, 0, 1, 0)
        layers.table[:, :, 0, :2] = vectors
        layers.counts[:] = 1
        return layers


def weigh(band: Band, verdicts: list[tuple[Hypotheses, Floats]]) -> Layers:
    """Layers from each reference's hypotheses and network outputs.

    Of two references, the one that is expected to give the smaller error counts for more.
    """
    shares = [np.ones(band.lost.shape, np.float32)]
    if len(verdicts) == 2:
        past, following = (outputs[..., network.LOG_ERROR] for _, outputs in verdicts)
        share = np.float32(0.5) + np.float32(0.5) * np.tanh(np.float32(0.6) * (following - past))
        shares = [share, 1 - share]
    layers = Layers.empty(band, LANES * len(verdicts))
    scratch = np.empty(LANES + CHANNELS, np.float32)
    for source, ((guesses, outputs), share) in enumerate(zip(verdicts, shares, strict=True)):
        _add_layers(
            guesses.vectors, guesses.brightening, outputs, share, band.near, band.scale, source,
            MERGE_TOLERANCE * band.scale, scratch, *layers,
        )  # fmt: skip
    return layers


@kernel
def merge_layer(layer: Floats, table: Floats, count: int, tolerance: float) -> int:
    """Merge a layer into the nearest of `count` rows, or write it after them. Returns its row."""
    weight = layer[WEIGHT]
    chosen, least = count, np.float32(tolerance * (1 + layer[BLUR_X] + layer[BLUR_Y]))
    for index in range(count):
        distance = np.float32(0)
        for channel in range(WEIGHT):
            distance += abs(table[index, channel] - layer[channel])
        cost = distance * min(weight, table[index, WEIGHT])
        if cost < least and table[index, SOURCE] == layer[SOURCE]:
            chosen, least = index, cost
    if chosen == count:
        for channel in range(CHANNELS):
            table[chosen, channel] = layer[channel]
    else:
        table[chosen, WEIGHT] += weight
        share = weight / table[chosen, WEIGHT]
        for channel in range(WEIGHT):
            table[chosen, channel] += (layer[channel] - table[chosen, channel]) * share
    return chosen


@kernel
def _sigmoid(value: float) -> float:
    return 1 / (1 + math.exp(-value))


@kernel
def _add_layers(
    vectors: Floats, brightenings: Floats, outputs: Floats, shares: Floats, wanted: Mask,
    scale: int, source: int, tolerance: float, scratch: Floats,
    table: Floats, counts: np.ndarray, spatial: Floats, brightening: Floats,
) -> None:  # fmt: skip
    weights, layer = scratch[:LANES], scratch[LANES:]
    for row in range(wanted.shape[0]):
        for column in range(wanted.shape[1]):
            if not wanted[row, column]:
                continue
            output, share = outputs[row, column], shares[row, column]
            peak, mass = output[0], 0.0
            for index in range(LANES):
                peak = max(peak, output[index])
            for index in range(LANES):
                matters = output[index] - peak > math.log(_LEAST_WEIGHT)
                weights[index] = math.exp(output[index] - peak) if matters else 0
                mass += weights[index]
            blur_x = MAX_BLUR * _sigmoid(output[network.BLUR_X])
            blur_y = MAX_BLUR * _sigmoid(output[network.BLUR_Y])
            count = counts[row, column]
            for index in range(SPATIAL):
                layer[WEIGHT] = share * weights[index] / mass
                if layer[WEIGHT] > 0:
                    layer[DX] = scale * vectors[0, row, column, index]
                    layer[DY] = scale * vectors[1, row, column, index]
                    layer[BLUR_X] = MAX_BLUR if index == SOFT else blur_x
                    layer[BLUR_Y] = MAX_BLUR if index == SOFT else blur_y
                    layer[SOURCE] = source
                    count = max(count, merge_layer(layer, table[row, column], count, tolerance) + 1)
            counts[row, column] = count
            spatial[row, column] += share * weights[SPATIAL] / mass
            brightening[row, column] += (share * MAX_GAIN * (1 - weights[SPATIAL] / mass)) * (
                _sigmoid(output[network.SEEN_GAIN]) * brightenings[row, column, 0]
                + _sigmoid(output[network.PRIOR_GAIN]) * brightenings[row, column, 1]
            )

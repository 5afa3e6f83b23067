"""Turn the network's verdict into layers to draw: a few vectors for each cell, with weights."""

import math
from typing import NamedTuple

import numpy as np

from livedec.concealers.fusion.bands import Band
from livedec.concealers.fusion.filters import MAX_BLUR
from livedec.concealers.fusion.hypotheses import Hypotheses
from livedec.concealers.fusion.network import BLURS, GAINS, HEADS, LOG_ERROR, SHARES
from livedec.concealers.fusion.workers import split_rows
from livedec.concealers.lanes import (
    LANES,
    Floats,
    load,
    peak,
    rectify,
    splat,
    total,
)
from livedec.concealers.protocol import Mask
from livedec.kernel import lean_kernel

# The channels of a layer. Lengths are in luma pixels; SOURCE is 1 for the following picture.
DX, DY, BLUR_X, BLUR_Y, WEIGHT, SOURCE = range(6)
CHANNELS = 6
MAX_LAYERS = 2 * HEADS

# Two layers become one if their distance in pixels, times the lesser weight, is below this.
MERGE_TOLERANCE = 0.12
MAX_GAIN = 1.5
LEAST_BLUR = 0.2  # less than this becomes none, so that what stands still is copied exactly
_LEAST_WEIGHT = 0.03  # of the heaviest head
# The network picks the blur that suits this one picture. Over most of a picture, that looks out of
# focus until the next key frame. Half of it looks sharper, and scores the same over the stream.
_LARGE_HOLE_BLUR_SHARE = 0.5
_LARGE_HOLE_ROWS = 8  # of blocks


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


def weigh(band: Band, verdicts: list[tuple[Hypotheses, Floats]], lasts: bool = False) -> Layers:
    """Layers from each reference's hypotheses and network outputs.

    Of two references, the one that is expected to give the smaller error counts for more.
    `lasts` says that later pictures will be predicted from the result.
    """
    shares = [np.ones(band.lost.shape, np.float32)]
    if len(verdicts) == 2:
        past, following = (outputs[..., LOG_ERROR] for _, outputs in verdicts)
        share = np.float32(0.5) + np.float32(0.5) * np.tanh(np.float32(0.6) * (following - past))
        shares = [share, 1 - share]
    if not band.has_rim:  # with nothing to interpolate, the spatial fill would fade to grey
        for _, outputs in verdicts:
            outputs[..., SHARES + HEADS] = -np.inf
    layers = Layers.empty(band, HEADS * len(verdicts))

    def add_rows(first: int, stop: int) -> None:
        scratch = np.empty(LANES + CHANNELS, np.float32)
        for source, ((guesses, outputs), share) in enumerate(zip(verdicts, shares, strict=True)):
            _add_layers(
                guesses.vectors, guesses.brightening, outputs, share, wanted, band.scale, source,
                most_blur, scratch, first, stop, *layers,
            )  # fmt: skip

    wanted, most_blur = band.near, MAX_BLUR
    large_hole_cells = _LARGE_HOLE_ROWS * band.lost.shape[1] * 2 // band.scale
    if lasts and band.lost_cells > large_hole_cells:
        most_blur *= _LARGE_HOLE_BLUR_SHARE
    split_rows(wanted.shape, add_rows)
    return layers


def stop_hedging(outputs: Floats) -> None:
    """Change a verdict to its likeliest head alone, with no blur."""
    shares = outputs[..., SHARES : SHARES + HEADS]
    shares[shares < shares.max(axis=2, keepdims=True)] = -np.inf
    outputs[..., BLURS:GAINS] = -np.inf


@lean_kernel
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


@lean_kernel
def _decay(value: Floats) -> Floats:
    """Nearly exp(x), for lanes that are zero or less."""
    power = rectify(value * splat(1 / 256) + splat(0.08)) + splat(0.92)
    for _ in range(8):
        power = power * power
    return power


@lean_kernel
def _add_layers(
    vectors: Floats, brightenings: Floats, outputs: Floats, shares: Floats, wanted: Mask,
    scale: int, source: int, most_blur: float, scratch: Floats, first: int, stop: int,
    table: Floats, counts: np.ndarray, spatial: Floats, brightening: Floats,
) -> None:  # fmt: skip
    odds, layer = scratch[:LANES], scratch[LANES:]
    tolerance = MERGE_TOLERANCE * scale
    for row in range(first, stop):
        for column in range(wanted.shape[1]):
            if not wanted[row, column]:
                continue
            output, share = outputs[row, column], shares[row, column]
            top, mass = output[SHARES], 0.0
            for index in range(HEADS + 1):
                top = max(top, output[SHARES + index])
            for index in range(HEADS + 1):
                odds[index] = math.exp(output[SHARES + index] - top)
                if odds[index] < _LEAST_WEIGHT:
                    odds[index] = 0
                mass += odds[index]
            count = counts[row, column]
            for head in range(HEADS):
                layer[WEIGHT] = share * odds[head] / mass
                if layer[WEIGHT] > 0:
                    logits = load(output, head * LANES)
                    mix = _decay(logits - splat(peak(logits)))
                    unit = scale / total(mix)
                    for axis in range(2):
                        layer[DX + axis] = unit * total(mix * load(vectors[axis, row, column], 0))
                        blur = most_blur * math.sqrt(_sigmoid(output[BLURS + 2 * head + axis]))
                        layer[BLUR_X + axis] = blur if blur > LEAST_BLUR else 0
                    layer[SOURCE] = source
                    count = max(count, merge_layer(layer, table[row, column], count, tolerance) + 1)
            counts[row, column] = count
            spatial[row, column] += share * odds[HEADS] / mass
            for index in range(brightenings.shape[2]):
                gain = share * MAX_GAIN * (1 - odds[HEADS] / mass) * _sigmoid(output[GAINS + index])
                brightening[row, column] += gain * brightenings[row, column, index]


@lean_kernel
def _sigmoid(value: float) -> float:
    return 1 / (1 + math.exp(-value))

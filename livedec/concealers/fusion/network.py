"""The small convolutional network that weighs the hypotheses. tools/train_fusion.py trains it."""

from functools import cache, partial
from pathlib import Path

import numpy as np

from livedec.concealers.fusion.lanes import LANES, Floats, load, rectify, repeat, store
from livedec.concealers.fusion.workers import split_rows
from livedec.kernel import lean_kernel

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
WIDTH = 2 * LANES
DILATIONS = (1, 3)

# The outputs. Each head has a logit for each hypothesis, and mixes them into one vector.
HEADS = 2
SHARES = HEADS * LANES  # logits: one for each head, and one for the spatial fill
BLURS = SHARES + HEADS + 1  # across and down, for each head
GAINS = BLURS + 2 * HEADS  # one for each measure of brightening
LOG_ERROR = GAINS + 2
OUTPUTS = SHARES + LANES

_PAD = max(DILATIONS)
_GROUP = 4  # cells computed together, so that each weight is loaded once for all of them

Weights = dict[str, Floats]


@cache
def load_weights(path: Path = WEIGHTS_FILE) -> Weights:
    """Kernels as (groups of LANES outputs, taps, inputs, LANES), and their biases."""
    with np.load(path, allow_pickle=False) as arrays:
        return {name: np.ascontiguousarray(arrays[name], np.float32) for name in arrays.files}


def evaluate(weights: Weights, features: Floats, context: Floats) -> Floats:
    """(rows, columns, OUTPUTS) from (rows, columns, inputs). Beyond the edges lie zeros."""
    rows, columns = features.shape[:2]
    padded = (rows + 2 * _PAD, columns + 2 * _PAD)
    state = np.zeros((*padded, WIDTH), np.float32)
    narrow = np.empty((rows, columns, LANES), np.float32)
    wide = np.empty((rows, columns, WIDTH), np.float32)
    outputs = np.empty((rows, columns, OUTPUTS), np.float32)
    entry_bias = weights["entry_bias"] + (context[:, None] * weights["context"]).sum(axis=0)

    def layer(name: str, source: Floats, target: Floats, rows: range, dilation: int = 0) -> None:
        bias = entry_bias if name == "entry" else weights[f"{name}_bias"]
        adds, rectifies = name.startswith("widen"), name != "exit"
        _convolve(
            source, weights[name], bias, dilation, adds, rectifies, rows.start, rows.stop,
            _PAD * (source is state), _PAD * (target is state), target,
        )  # fmt: skip

    # A stage ends before each 3x3 layer, which reads rows that the other thread writes.
    def stage(index: int, first: int, stop: int) -> None:
        part, block = range(first, stop), index // 2
        if index % 2:
            layer(f"gather{block}", state, narrow, part, DILATIONS[block])
            return
        if block:
            layer(f"widen{block - 1}", narrow, state, part)
        else:
            layer("entry", features, state, part)
        if block == len(DILATIONS):
            layer("mix", state, wide, part)
            layer("exit", wide, outputs, part)

    for index in range(2 * len(DILATIONS) + 1):
        split_rows(features.shape, partial(stage, index))
    return outputs


@lean_kernel
def _convolve(
    source: Floats, weights: Floats, bias: Floats, dilation: int, adds: bool, rectifies: bool,
    first: int, stop: int, source_pad: int, target_pad: int, target: Floats,
) -> None:  # fmt: skip
    groups, taps, inputs, _ = weights.shape
    columns, outputs = source.shape[1] - 2 * source_pad, target.shape[2]
    for row in range(first, stop):
        for column in range(0, columns, _GROUP):
            # At the right edge the last cell is computed more than once.
            last = columns - 1 - column
            step_b, step_c, step_d = min(1, last), min(2, last), min(3, last)
            for group in range(groups):
                a = b = c = d = load(bias, group * LANES)
                for tap in range(taps):
                    y = row + source_pad + (tap // 3 - 1) * dilation
                    x = column + source_pad + (tap % 3 - 1) * dilation
                    at = (y * source.shape[1] + x) * inputs
                    base = (group * taps + tap) * inputs * LANES
                    for index in range(inputs):
                        weight = load(weights, base + index * LANES)
                        a += weight * repeat(source, at + index)
                        b += weight * repeat(source, at + step_b * inputs + index)
                        c += weight * repeat(source, at + step_c * inputs + index)
                        d += weight * repeat(source, at + step_d * inputs + index)
                at = ((row + target_pad) * target.shape[1] + column + target_pad) * outputs
                at += group * LANES
                if adds:
                    a += load(target, at)
                    b += load(target, at + step_b * outputs)
                    c += load(target, at + step_c * outputs)
                    d += load(target, at + step_d * outputs)
                if rectifies:
                    a, b, c, d = rectify(a), rectify(b), rectify(c), rectify(d)
                store(target, at, a)
                store(target, at + step_b * outputs, b)
                store(target, at + step_c * outputs, c)
                store(target, at + step_d * outputs, d)

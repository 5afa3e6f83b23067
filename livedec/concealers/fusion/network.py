"""The small convolutional network that weighs the hypotheses. tools/train_fusion.py trains it."""

from functools import cache, partial
from pathlib import Path

import numpy as np

from livedec.concealers.fusion.workers import is_worth_sharing, run_all
from livedec.concealers.lanes import LANES, Floats, load, rectify, repeat, store
from livedec.concealers.planes import runs_of
from livedec.concealers.protocol import Mask
from livedec.kernel import kernel, lean_kernel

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
_REACH = sum(DILATIONS)  # how many cells away an input can change an output
_GROUP = 4  # cells computed together, so that each weight is loaded once for all of them
_LAYERS = (
    "entry",
    *(f"{name}{block}" for block in range(len(DILATIONS)) for name in ("gather", "widen")),
    "mix",
    "exit",
)

Weights = dict[str, Floats]


@cache
def load_weights(path: Path = WEIGHTS_FILE) -> Weights:
    """Kernels as (groups of LANES outputs, taps, inputs, LANES), and their biases."""
    with np.load(path, allow_pickle=False) as arrays:
        return {name: np.ascontiguousarray(arrays[name], np.float32) for name in arrays.files}


def evaluate(
    weights: Weights, features: Floats, context: Floats, wanted: Mask | None = None
) -> Floats:
    """(rows, columns, OUTPUTS) from (rows, columns, inputs). Beyond the edges lie zeros.

    In a column with no `wanted` cell, the outputs may be left at zero.
    """
    rows, columns = features.shape[:2]
    spans = [(0, columns)] if wanted is None else _column_spans(wanted)
    if len(spans) == 1 and is_worth_sharing(rows * (spans[0][1] - spans[0][0])):
        left, right = spans[0]
        spans = [(left, (left + right) // 2), ((left + right) // 2, right)]
    kernels = tuple([weights[name] for name in _LAYERS])
    entry_bias = weights["entry_bias"] + context @ weights["context"]
    biases = (entry_bias, *[weights[f"{name}_bias"] for name in _LAYERS[1:]])
    outputs = np.zeros((rows, columns, OUTPUTS), np.float32)
    jobs = (partial(_evaluate_span, kernels, biases, features, *span, outputs) for span in spans)
    run_all(rows * sum(right - left for left, right in spans), *jobs)
    return outputs


def _column_spans(wanted: Mask) -> list[tuple[int, int]]:
    """Each span is evaluated with a margin, so two that are close are cheaper as one."""
    spans: list[tuple[int, int]] = []
    for _, left, right in runs_of(np.atleast_2d(wanted.any(axis=0))).tolist():
        is_close = bool(spans) and left - spans[-1][1] <= 2 * _REACH
        spans.append((spans.pop()[0] if is_close else left, right))
    return spans


@kernel
def _evaluate_span(
    kernels: tuple[Floats, ...], biases: tuple[Floats, ...], features: Floats, left: int,
    right: int, outputs: Floats,
) -> None:  # fmt: skip
    """The outputs of those columns, exactly as if the whole grid had been evaluated."""
    first = max(left - _REACH, 0)
    rows, columns = features.shape[0], min(right + _REACH, features.shape[1]) - first
    state = np.zeros((rows + 2 * _PAD, columns + 2 * _PAD, WIDTH), np.float32)
    narrow = np.empty((rows, columns, LANES), np.float32)
    wide = np.empty((rows, right - left, WIDTH), np.float32)
    # One call serves every layer: Numba would compile `_convolve` again for each set of constants.
    # Each layer's source and target, with the row and column in each at which it begins.
    corner, inside = (0, 0), (_PAD, _PAD)
    for index in range(len(kernels)):
        size, dilation, adds, rectifies = (rows, columns), 0, False, True
        if index == 0:
            source, source_at, target, target_at = features, (0, first), state, inside
        elif index == len(kernels) - 1:
            source, source_at, target, target_at = wide, corner, outputs, (0, left)
            size, rectifies = (rows, right - left), False
        elif index == len(kernels) - 2:
            source, source_at, target, target_at = state, (_PAD, _PAD + left - first), wide, corner
            size = rows, right - left
        elif index % 2:
            source, source_at, target, target_at = state, inside, narrow, corner
            dilation = DILATIONS[index // 2]
        else:
            source, source_at, target, target_at = narrow, corner, state, inside
            adds = True
        _convolve(
            source, source_at, size, kernels[index], biases[index], dilation, adds, rectifies,
            target, target_at,
        )  # fmt: skip


@lean_kernel
def _convolve(
    source: Floats, source_at: tuple[int, int], size: tuple[int, int], weights: Floats,
    bias: Floats, dilation: int, adds: bool, rectifies: bool, target: Floats,
    target_at: tuple[int, int],
) -> None:  # fmt: skip
    groups, taps, inputs, _ = weights.shape
    (rows, columns), outputs = size, target.shape[2]
    for row in range(rows):
        for column in range(0, columns, _GROUP):
            # At the right edge the last cell is computed more than once.
            last = columns - 1 - column
            step_b, step_c, step_d = min(1, last), min(2, last), min(3, last)
            for group in range(groups):
                a = b = c = d = load(bias, group * LANES)
                for tap in range(taps):
                    y = row + source_at[0] + (tap // 3 - 1) * dilation
                    x = column + source_at[1] + (tap % 3 - 1) * dilation
                    at = (y * source.shape[1] + x) * inputs
                    base = (group * taps + tap) * inputs * LANES
                    for index in range(inputs):
                        weight = load(weights, base + index * LANES)
                        a += weight * repeat(source, at + index)
                        b += weight * repeat(source, at + step_b * inputs + index)
                        c += weight * repeat(source, at + step_c * inputs + index)
                        d += weight * repeat(source, at + step_d * inputs + index)
                at = ((row + target_at[0]) * target.shape[1] + column + target_at[1]) * outputs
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

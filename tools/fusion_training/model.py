"""Fusion's network in PyTorch, and the loss that it is fitted to."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from livedec.concealers.fusion import network
from livedec.concealers.fusion.features import CONTEXT, FEATURES
from livedec.concealers.fusion.filters import MAX_BLUR
from livedec.concealers.fusion.hypotheses import BETWEEN, CENTRAL
from livedec.concealers.fusion.layers import MAX_GAIN
from livedec.concealers.fusion.network import BLURS, GAINS, HEADS, LOG_ERROR, SHARES
from livedec.concealers.lanes import LANES
from tools.fusion_training.drawing import differentiate
from tools.fusion_training.examples import Example

_ERROR_FLOOR = 1.0  # errors below the coding noise matter little
_FORECAST_WEIGHT = 0.02


class Model(nn.Module):
    """`sample` sets the whitening of the inputs, which is folded into the exported weights."""

    def __init__(self, sample: list[Example]) -> None:
        super().__init__()
        cells = np.concatenate([example.features[example.lost][::4] for example in sample])
        self.feature_mean, self.feature_basis = _whitening(cells)
        self.context_mean, self.context_basis = _whitening(np.stack([e.context for e in sample]))
        sizes = {"entry": (FEATURES, network.WIDTH)}
        for block in range(len(network.DILATIONS)):
            sizes[f"gather{block}"] = (9 * network.WIDTH, LANES)
            sizes[f"widen{block}"] = (LANES, network.WIDTH)
        sizes |= {"mix": (network.WIDTH, network.WIDTH), "exit": (network.WIDTH, network.OUTPUTS)}
        self.layers = nn.ModuleDict({name: nn.Linear(*size) for name, size in sizes.items()})
        self.context = nn.Linear(CONTEXT, network.WIDTH, bias=False)
        with torch.no_grad():
            self.layers["exit"].weight *= 0.1
            # The heads start on different hypotheses, with little blur, gain or spatial fill.
            bias = self.layers["exit"].bias.zero_()
            bias[[CENTRAL, LANES + BETWEEN]] = 2
            bias[SHARES + HEADS : GAINS], bias[GAINS:LOG_ERROR] = -3.5, -1.5

    def _entry(self) -> tuple[Tensor, Tensor, Tensor]:
        weight = self.layers["entry"].weight @ self.feature_basis
        context = self.context.weight @ self.context_basis
        bias = self.layers["entry"].bias - weight @ self.feature_mean - context @ self.context_mean
        return weight, context, bias

    def forward(self, features: Tensor, context: Tensor, inside: Tensor) -> Tensor:
        weight, context_weight, bias = self._entry()
        inside = inside[:, :, None, None]
        bias = (context @ context_weight.T + bias)[:, None, None]
        state = (features @ weight.T + bias).relu()
        for block, dilation in enumerate(network.DILATIONS):
            gather = self.layers[f"gather{block}"]
            taps = gather.weight.view(LANES, 3, 3, -1).permute(0, 3, 1, 2)
            narrow = functional.conv2d(
                (state * inside).permute(0, 3, 1, 2), taps, gather.bias, 1, dilation, dilation
            )
            state = (state + self.layers[f"widen{block}"](narrow.permute(0, 2, 3, 1).relu())).relu()
        return self.layers["exit"](self.layers["mix"](state).relu())

    @torch.no_grad()
    def export(self) -> network.Weights:
        entry, context, entry_bias = self._entry()
        arrays = {"context": context.T}
        for name, layer in self.layers.items():
            weight, bias = (entry, entry_bias) if name == "entry" else (layer.weight, layer.bias)
            taps = 9 if name.startswith("gather") else 1
            arrays[name] = weight.view(len(weight) // LANES, LANES, taps, -1).permute(0, 2, 3, 1)
            arrays[f"{name}_bias"] = bias
        return {name: array.detach().numpy().copy() for name, array in arrays.items()}


def _whitening(samples: np.ndarray) -> tuple[Tensor, Tensor]:
    samples = samples.astype(np.float64)
    variances, axes = np.linalg.eigh(np.cov(samples.T))
    basis = axes / np.sqrt(variances + 0.05) @ axes.T
    return torch.tensor(samples.mean(axis=0)).float(), torch.tensor(basis).float()


def _layers(
    outputs: Tensor, vectors: Tensor, brightening: Tensor, levels: Tensor
) -> tuple[Tensor, Tensor]:
    """The twin of fusion's `weigh`: each head's layer, and the grey level to add to a cell."""
    mixes = outputs[..., :SHARES].unflatten(-1, (HEADS, LANES)).softmax(dim=-1)
    variances = MAX_BLUR**2 * outputs[..., BLURS:GAINS].sigmoid().unflatten(-1, (HEADS, 2))
    barred = functional.pad(levels.isnan()[..., None], (HEADS, 0))
    shares = outputs[..., SHARES:BLURS].masked_fill(barred, -torch.inf).softmax(dim=-1)
    table = torch.cat([mixes @ vectors, variances, shares[..., :HEADS, None]], dim=-1)
    gained = (MAX_GAIN * outputs[..., GAINS:LOG_ERROR].sigmoid() * brightening).sum(dim=-1)
    return table, torch.lerp(gained, levels.nan_to_num(), shares[..., HEADS])


def loss(model: Model, examples: list[Example]) -> Tensor:
    """A stand-in with the gradient of the log of each crop's error, and of its forecast's miss."""
    features, context, vectors, brightening, levels, inside, lost = (
        torch.from_numpy(np.stack(arrays)).float()
        for arrays in zip(*(e[:7] for e in examples), strict=True)
    )
    outputs = model(features, context, inside)
    table, offsets = _layers(outputs, vectors, brightening, levels)
    drawn = [
        differentiate(example.reference, example.corner, example.truth, example.lost, *layers)
        for example, *layers in zip(
            examples, table.detach().numpy(), offsets.detach().numpy(), strict=True
        )
    ]
    errors, table_gradient, offset_gradient = (
        torch.from_numpy(np.stack(arrays)) for arrays in zip(*drawn, strict=True)
    )
    change = ((table * table_gradient).sum(dim=(3, 4)) + offsets * offset_gradient).sum(dim=(1, 2))
    error = (errors + _ERROR_FLOOR * lost).sum(dim=(1, 2))
    forecast = outputs[..., LOG_ERROR] - errors.log1p()
    return (change / error).mean() + _FORECAST_WEIGHT * (
        forecast.square() * lost
    ).sum() / lost.sum()

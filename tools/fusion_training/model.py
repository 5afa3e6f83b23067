"""Fusion's network and drawing in PyTorch, so that the repair's error can be differentiated."""

from functools import cache

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from livedec.concealers.fusion import network
from livedec.concealers.fusion.filters import BLUR_STEP, FILTERS, MAX_BLUR, TAPS
from livedec.concealers.fusion.hypotheses import CONTEXT, FEATURES, SOFT, SPATIAL
from livedec.concealers.fusion.lanes import LANES
from livedec.concealers.fusion.layers import MAX_GAIN
from tools.fusion_training.examples import COLUMNS, ROWS, Example

_BLURS = (0.0, 0.625, 1.25, 2.125, MAX_BLUR)  # other blurs are mixed from these
_ERROR_FLOOR = 4.0  # errors below the coding noise matter little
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
            self.layers["exit"].bias[:] = 0
            self.layers["exit"].bias[SOFT : network.LOG_ERROR] = -2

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


@cache
def _upsampler(cells: int, side: int) -> Tensor:
    """(pixels, cells): linear interpolation between the cells' centres, over whole tiles."""
    places = ((torch.arange((cells + 1) * side) + 0.5) / side - 1).clamp(0, cells - 1)
    return (1 - (places[:, None] - torch.arange(cells)).abs()).relu()


@cache
def _blurrers(size: int) -> Tensor:
    """(blurs * size, size): the matrix of each blur but the first."""
    matrices = np.zeros((len(_BLURS) - 1, size, size), np.float32)
    for matrix, blur in zip(matrices, _BLURS[1:], strict=True):
        for tap, value in enumerate(FILTERS[round(blur / BLUR_STEP), 0]):
            sources = np.clip(np.arange(size) + tap - (TAPS // 2 - 1), 0, size - 1)
            matrix[np.arange(size), sources] += value
    return torch.from_numpy(matrices)


def _blur_rows(image: Tensor, blur: Tensor, side: int) -> Tensor:
    """Blur (batch, height, width) across, by an amount for each cell."""
    variances = torch.tensor(_BLURS)[:, None, None, None] ** 2
    reached = ((blur**2 - variances[:-1]) / variances.diff(dim=0)).clamp(0, 1)
    shares = reached - functional.pad(reached[1:], (0, 0, 0, 0, 0, 0, 0, 1))
    shares = _upsampler(blur.shape[1], side) @ shares @ _upsampler(blur.shape[2], side).T
    size = image.shape[2]
    changes = image.reshape(1, -1, size) @ (_blurrers(size) - torch.eye(size)).mT
    return image + (changes.view(shares.shape) * shares).sum(dim=0)


def _draw(outputs: Tensor, tiles: Tensor, brightening: Tensor, side: int) -> Tensor:
    weights = outputs[..., :LANES].softmax(dim=-1)
    padded = functional.pad(weights.permute(0, 3, 1, 2), (1, 1, 1, 1), "replicate")
    corners = padded.unfold(2, 2, 1).unfold(3, 2, 1).permute(0, 2, 3, 4, 5, 1)
    ramp = (torch.arange(side) + 0.5) / side
    ramps = torch.stack([1 - ramp, ramp])
    windows = (ramps[:, None, :, None] * ramps[None, :, None, :]).reshape(4, -1)
    blend = (corners.reshape(-1, 4, LANES) @ tiles.flatten(0, 1) * windows).sum(dim=1)
    image = blend.view(-1, ROWS + 1, COLUMNS + 1, side, side).transpose(2, 3)
    image = image.reshape(-1, (ROWS + 1) * side, (COLUMNS + 1) * side)
    image = _blur_rows(image, MAX_BLUR * outputs[..., network.BLUR_X].sigmoid(), side)
    image = _blur_rows(image.mT, MAX_BLUR * outputs[..., network.BLUR_Y].sigmoid().mT, side).mT
    gains = MAX_GAIN * outputs[..., [network.SEEN_GAIN, network.PRIOR_GAIN]].sigmoid()
    offsets = (gains * brightening).sum(dim=-1) * (1 - weights[..., SPATIAL])
    return image + _upsampler(ROWS, side) @ offsets @ _upsampler(COLUMNS, side).T


def losses(model: Model, examples: list[Example]) -> tuple[Tensor, Tensor]:
    """The log of the repair's error, and a small loss for the network's forecast of that error."""
    features, context, brightening, inside, lost, tiles, truth, picture_error = (
        torch.from_numpy(np.stack(arrays)).float() for arrays in zip(*examples, strict=True)
    )
    side = truth.shape[1] // (ROWS + 1)
    outputs = model(features, context, inside)
    misses = _draw(outputs, tiles, brightening, side) - truth
    misses = misses[:, side // 2 : -side // 2, side // 2 : -side // 2]
    errors = functional.avg_pool2d(misses.square(), side)
    areas = lost.sum(dim=(1, 2))
    # A picture's PSNR is set by its worst parts, so an easy part of a hard picture counts less.
    logs = ((errors * lost).sum(dim=(1, 2)) / areas + picture_error + _ERROR_FLOOR).log()
    forecast = outputs[..., network.LOG_ERROR] - (errors.detach() + 1).log()
    return (
        (logs * areas.sqrt()).sum() / areas.sqrt().sum(),
        _FORECAST_WEIGHT * (forecast.square() * lost).sum() / areas.sum(),
    )

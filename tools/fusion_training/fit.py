"""Fit the network to recorded examples."""

import numpy as np
import torch
from numpy.random import Generator
from tqdm import trange

from livedec.concealers.fusion.network import Weights
from tools.fusion_training.examples import Example
from tools.fusion_training.model import Model, losses

_BATCH = (18, 6)  # examples analysed at full size and at half size
_LEARNING_RATE = 0.008
_WEIGHT_DECAY = 0.03


def fit(examples: list[Example], steps: int, random: Generator) -> Weights:
    torch.manual_seed(int(random.integers(2**31)))
    torch.set_flush_denormal(True)
    model = Model(examples[:: len(examples) // 3000 + 1])
    sizes = sorted({example.truth.size for example in examples})
    groups = [[example for example in examples if example.truth.size == size] for size in sizes]
    matrices = [weight for weight in model.parameters() if weight.ndim == 2]
    biases = [weight for weight in model.parameters() if weight.ndim == 1]
    optimizers = [
        torch.optim.Muon(matrices, _LEARNING_RATE, _WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(biases, _LEARNING_RATE),
    ]
    for step in trange(steps, desc="fitting", mininterval=5):
        model.zero_grad()
        for group, count in zip(groups, _BATCH, strict=False):
            batch = [group[index] for index in random.integers(len(group), size=count)]
            error, forecast = losses(model, batch)
            ((error + forecast) * count / sum(_BATCH)).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 0.3)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = _LEARNING_RATE * min(
                (step + 1) / 50, 1 - step / steps
            )
            optimizer.step()
    return {name: array.astype(np.float32) for name, array in model.export().items()}

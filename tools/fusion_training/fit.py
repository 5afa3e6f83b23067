"""Fit the network to recorded examples."""

import numpy as np
import torch
from numpy.random import Generator
from tqdm import trange

from livedec.concealers.fusion.network import Weights
from tools.fusion_training.examples import Example
from tools.fusion_training.model import Model, loss

_BATCH = 24
_TEMPERING = 0.7  # of importance, so that easy repairs are still learnt
_LEARNING_RATE = 0.008
_WEIGHT_DECAY = 0.03


def fit(examples: list[Example], steps: int, random: Generator) -> Weights:
    torch.manual_seed(int(random.integers(2**31)))
    torch.set_flush_denormal(True)
    model = Model(examples[:: len(examples) // 3000 + 1])
    odds = np.array([example.importance for example in examples], np.float64) ** _TEMPERING
    batches = random.choice(len(examples), (steps, _BATCH), p=odds / odds.sum())
    matrices = [weight for weight in model.parameters() if weight.ndim == 2]
    biases = [weight for weight in model.parameters() if weight.ndim == 1]
    optimizers = [
        torch.optim.Muon(matrices, _LEARNING_RATE, _WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(biases, _LEARNING_RATE),
    ]
    for step in trange(steps, desc="fitting", mininterval=5):
        model.zero_grad()
        loss(model, [examples[index] for index in batches[step]]).backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 0.3)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = _LEARNING_RATE * min(
                (step + 1) / 50, 1 - step / steps
            )
            optimizer.step()
    return {name: array.astype(np.float32) for name, array in model.export().items()}

"""The papers' experiment: squares missing from uncompressed pictures, with no codec."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

import livedec
from livedec.concealers.protocol import GREY, MAX_HISTORY, Mask, Plane
from livedec.lab.scoring.shown import Shown

INTACT_PICTURES = 2  # they give the methods a past, and are not scored


def random_blocks(shape: tuple[int, ...], side: int, share: float, seed: list[int]) -> Mask:
    """A mask in which `share` of the squares on a grid are lost: one at least, unless it is 0."""
    rows, columns = -(-shape[0] // side), -(-shape[1] // side)
    count = max(round(share * rows * columns), share > 0)
    lost = np.random.default_rng(seed).permutation(rows * columns).reshape(rows, columns) < count
    return lost.repeat(side, axis=0).repeat(side, axis=1)[: shape[0], : shape[1]]


def repair_blocks(
    lumas: list[Plane], side: int, share: float, seed: int, method: str
) -> Iterator[Shown]:
    """Each picture is repaired from the undamaged ones before it, so errors do not spread."""
    for index in range(INTACT_PICTURES, len(lumas)):
        lost = random_blocks(lumas[index].shape, side, share, [seed, index])
        damaged = np.where(lost, np.uint8(GREY), lumas[index])
        previous = lumas[max(0, index - MAX_HISTORY) : index]
        # The first call loads the method's kernels, which must not count as its cost.
        for _ in range(2 if index == INTACT_PICTURES else 1):
            started = perf_counter()
            repaired = livedec.conceal(damaged, lost, previous=previous, method=method)
        yield Shown(index, repaired, (perf_counter() - started) * 1000)

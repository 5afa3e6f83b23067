"""What a vector scheme sees: a set of lost blocks, and the vectors around each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from livedec.concealers.kernels import INT, MASK, REAL, Floats, Indices, fast_kernel, reads
from livedec.concealers.protocol import CELL, Mask, MotionField
from livedec.concealers.vectors.match import Matcher

# The neighbours, lettered as in the MVRI paper:    A    B    C
#                                                  LEFT lost RIGHT
#                                                   D    E    F
A, B, C, D, E, F, LEFT, RIGHT = range(8)
OFFSETS = np.array([(-1, -1), (-1, 0), (-1, 1), (1, -1), (1, 0), (1, 1), (0, -1), (0, 1)])


@dataclass
class Wave:
    """Lost blocks that are equally deep in their hole, so that each touches a known block."""

    blocks: Indices  # (N, 2): row and column
    matcher: Matcher
    received: MotionField
    motion: MotionField  # with the estimates of earlier waves
    known_cells: Mask

    @cached_property
    def _around(self) -> tuple[Floats, Mask]:
        field, cells = self.motion, self.matcher.side // CELL
        return _neighbours(field.vectors, field.inter, self.known_cells, self.blocks, cells)

    @property
    def neighbours(self) -> Floats:
        """(N, 8, 2). An intra neighbour is zero; a lost or absent one is the mean of the others."""
        return self._around[0]

    @property
    def inter(self) -> Mask:
        """(N, 8): the neighbours that have a vector of their own."""
        return self._around[1]


@fast_kernel(reads(REAL, 3), MASK, MASK, reads(INT, 2), INT)
def _neighbours(
    vectors: np.ndarray, inter: np.ndarray, known: np.ndarray, blocks: np.ndarray, cells: int
) -> tuple[np.ndarray, np.ndarray]:
    """A neighbour's vector is the mean over its inter cells that touch the block."""
    found = np.zeros((len(blocks), 8, 2), np.float32)
    moved, present = np.zeros((len(blocks), 8), np.bool_), np.zeros((len(blocks), 8), np.bool_)
    for n in range(len(blocks)):
        sum_x, sum_y, others = 0.0, 0.0, 0
        for k in range(8):
            down, across = OFFSETS[k, 0], OFFSETS[k, 1]
            top = blocks[n, 0] * cells + (cells if down > 0 else down)
            left = blocks[n, 1] * cells + (cells if across > 0 else across)
            dx, dy, count = 0.0, 0.0, 0
            for y in range(max(top, 0), min(top + (1 if down else cells), known.shape[0])):
                for x in range(max(left, 0), min(left + (1 if across else cells), known.shape[1])):
                    present[n, k] |= known[y, x]
                    if inter[y, x]:
                        dx, dy, count = dx + vectors[y, x, 0], dy + vectors[y, x, 1], count + 1
            if count:
                found[n, k, 0], found[n, k, 1], moved[n, k] = dx / count, dy / count, True
                sum_x, sum_y = sum_x + dx / count, sum_y + dy / count
            others += present[n, k]
        for k in range(8):
            if others and not present[n, k]:
                found[n, k, 0], found[n, k, 1] = sum_x / others, sum_y / others
    return found, moved

"""Block loss on uncompressed pictures, as four of the papers simulate it."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from time import process_time

import cv2
import numpy as np

from livedec.concealers import registry
from livedec.concealers.masks import lost_on, resized, tiles
from livedec.concealers.protocol import (
    BLOCK,
    GREY,
    MAX_HISTORY,
    DamagedPicture,
    Mask,
    MotionField,
    Plane,
)
from livedec.lab.clip import read_clip, split_planes
from livedec.lab.compare.block_loss import random_blocks
from livedec.lab.scoring.metrics import psnr
from tools.papers.block_matching import match_blocks
from tools.papers.score import Score, mean_score

Planes = tuple[Plane, ...]


def read_pictures(path: Path, frames: int) -> list[Planes]:
    """The first pictures of a clip, cut to whole blocks."""
    pictures = []
    for packed in read_clip(path, frames).pictures:
        y, u, v = split_planes(packed)
        height, width = (side // BLOCK * BLOCK for side in y.shape)
        chroma = (plane[: height // 2, : width // 2].copy() for plane in (u, v))
        pictures.append((y[:height, :width].copy(), *chroma))
    return pictures


def lose_slices(shape: tuple[int, ...], length: int, share: float, seed: int) -> Mask:
    """That share of the slices, each of `length` macroblocks in raster order."""
    rows, columns = shape[0] // BLOCK, shape[1] // BLOCK
    blocks = random_blocks((1, rows * columns), length, share, [seed])
    return resized(blocks.reshape(rows, columns), shape)


def quantised(planes: Planes, step: int) -> Planes:
    """Each plane with the coefficients of its 8x8 DCT rounded to multiples of `step`."""
    basis = cv2.dct(np.eye(8), flags=cv2.DCT_ROWS).T
    coded = tuple(plane.copy() for plane in planes)
    for plane in coded:
        blocks = tiles(plane, (plane.shape[0] // 8, plane.shape[1] // 8))
        coefficients = np.rint(basis @ blocks @ basis.T / step) * step
        blocks[:] = np.rint(basis.T @ coefficients @ basis).clip(0, 255)
    return coded


@dataclass
class Transmission:
    """Pictures as sent, with the vectors that an encoder's block matching would give them."""

    originals: list[Planes]
    sent: list[Planes]
    motion: list[MotionField]

    @classmethod
    def of(cls, originals: list[Planes], sent: list[Planes] | None = None) -> "Transmission":
        sent = sent or originals
        height, width = sent[0][0].shape
        motion = [match_blocks(now[0], before[0]) for before, now in pairwise(sent)]
        return cls(originals, sent, [MotionField.empty(height, width), *motion])

    def losses(self, side: int, share: float, first: int = 1) -> dict[int, Mask]:
        """A new pattern for every picture from `first` on."""
        shape = self.sent[0][0].shape
        return {n: random_blocks(shape, side, share, [n]) for n in range(first, len(self.sent))}

    def conceal(self, method: str, losses: dict[int, Mask], still: bool = False) -> Score:
        """Each repair is a reference for the pictures after it, unless they are `still` images."""
        concealer = registry.create(method)
        history: deque[DamagedPicture] = deque(maxlen=0 if still else MAX_HISTORY)
        scores = []
        for index in range(max(losses) + 1):
            picture = self._received(index, losses.get(index), still)
            if index in losses:
                picture.history = list(history)
                start = process_time()
                concealer.conceal(picture)
                spent_ms = 1000 * (process_time() - start)
                scores.append(Score(psnr(picture.planes[0], self.originals[index][0]), spent_ms))
                picture.history = ()
            history.append(picture)
        return mean_score(scores)

    def _received(self, index: int, lost: Mask | None, still: bool) -> DamagedPicture:
        planes = tuple(plane.copy() for plane in self.sent[index])
        height, width = planes[0].shape
        lost = np.zeros((height, width), np.bool_) if lost is None else lost
        blocks = resized(lost, (height // BLOCK, width // BLOCK))
        field = self.motion[0 if still else index]
        inter = field.inter & ~resized(lost, field.inter.shape)
        motion = MotionField(field.vectors * inter[..., None], inter)
        picture = DamagedPicture(planes, blocks, motion, time=float(index))
        if not np.array_equal(picture.lost, lost):
            picture = DamagedPicture(planes, blocks, motion, time=float(index), exact_mask=lost)
        for plane in planes:
            plane[lost_on(picture, plane.shape)] = GREY
        return picture

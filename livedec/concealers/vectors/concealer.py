"""Turns a scheme that guesses vectors into a concealer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from livedec.concealers.kernels import Floats, Indices
from livedec.concealers.masks import lost_on, put, tiles
from livedec.concealers.protocol import BLOCK, CELL, DamagedPicture, Mask, MotionField, Picture
from livedec.concealers.spatial import Spatial
from livedec.concealers.vectors.compensate import compensate
from livedec.concealers.vectors.estimate import bounded, received_motion
from livedec.concealers.vectors.match import SIDE_MATCH, Matcher
from livedec.concealers.vectors.schemes import block_match
from livedec.concealers.vectors.wave import Wave

#: Gives each block of a wave one vector, (N, 2), or a grid of them, (N, G, G, 2).
Scheme = Callable[[Wave], Floats]


class VectorConcealer:
    """Fills holes from the rim inward. With several schemes it averages their predictions.

    A B picture is predicted from both sides, and each block keeps the one that joins better.
    """

    def __init__(self, *schemes: Scheme, on_intra: Scheme | None = block_match) -> None:
        self._schemes = schemes
        self._intra_schemes = (on_intra,) if on_intra else schemes

    def conceal(self, picture: DamagedPicture) -> None:
        if not picture.history and picture.following is None:
            Spatial().conceal(picture)
            return
        repair = _Repair(picture)
        if repair.lost.all() and not repair.known.any():
            repair.fill(np.argwhere(repair.lost), (repair.previous_motion,))
            return
        for blocks in _waves(repair.lost):
            repair.fill(blocks, self._intra_schemes if picture.intra else self._schemes)


def _waves(lost: Mask) -> Iterator[Indices]:
    depths = cv2.distanceTransform(lost.view(np.uint8), cv2.DIST_L1, 3)[lost]
    order = np.argsort(depths, kind="stable")
    if len(order):
        yield from np.split(np.argwhere(lost)[order], np.flatnonzero(np.diff(depths[order])) + 1)


@dataclass
class _Direction:
    reference: Picture
    stored: MotionField  # the picture's own field, where later pictures find the estimates
    received: MotionField
    motion: MotionField
    matcher: Matcher


class _Repair:
    """The state of one picture between waves."""

    def __init__(self, picture: DamagedPicture) -> None:
        self.picture = picture
        height, width = picture.planes[0].shape
        self.side = BLOCK if picture.exact_mask is None else CELL
        self.lost = lost_on(picture, (height // self.side, width // self.side))
        self.known = ~lost_on(picture, (height, width))
        self.known_cells = ~lost_on(picture, picture.motion.inter.shape)
        self.directions = []
        if picture.history:
            self.directions.append(self._direction(picture.history[-1], picture.motion))
        if picture.following is not None:
            backward = picture.backward_motion or MotionField.empty(height, width)
            self.directions.append(self._direction(picture.following, backward))

    def _direction(self, reference: Picture, stored: MotionField) -> _Direction:
        received = received_motion(self.picture, stored, reference.planes[0])
        motion = MotionField(received.vectors.copy(), received.inter.copy())
        matcher = Matcher(self.picture.planes[0], self.known, reference.planes[0], self.side)
        return _Direction(reference, stored, received, motion, matcher)

    def previous_motion(self, wave: Wave) -> Floats:
        """With nothing received, each block goes on moving as it did in the reference."""
        reference = next(d.reference for d in self.directions if d.matcher is wave.matcher)
        elapsed = self.picture.time - reference.time or 1.0
        span = reference.motion.span or 1.0
        scaled = reference.motion.vectors * np.float32(elapsed / span)
        field = bounded(MotionField(scaled, reference.motion.inter))
        return tiles(field.vectors, self.lost.shape)[*wave.blocks.T].mean(axis=(1, 2))

    def fill(self, blocks: Indices, schemes: tuple[Scheme, ...]) -> None:
        blocks = np.ascontiguousarray(blocks)
        guesses = [self._guess(direction, blocks, schemes) for direction in self.directions]
        winners = np.zeros(len(blocks), np.int64)
        if len(guesses) > 1:
            errors = [
                direction.matcher.errors(blocks, _centre(grids[0])[:, None], SIDE_MATCH)
                for direction, grids in zip(self.directions, guesses, strict=True)
            ]
            winners = np.hstack(errors).argmin(axis=1)
        for index, (direction, grids) in enumerate(zip(self.directions, guesses, strict=True)):
            won = winners == index
            self._write(direction.reference, blocks[won], [grid[won] for grid in grids])
        for mask in self.known, self.known_cells:
            tiles(mask, self.lost.shape)[*blocks.T] = True

    def _guess(
        self, direction: _Direction, blocks: Indices, schemes: tuple[Scheme, ...]
    ) -> list[Floats]:
        wave = Wave(
            blocks, direction.matcher, direction.received, direction.motion, self.known_cells
        )
        guesses = (scheme(wave) for scheme in schemes)
        grids = [guess if guess.ndim == 4 else guess[:, None, None] for guess in guesses]
        centres = _centre(grids[0])[:, None, None]
        for field in direction.motion, direction.stored:
            tiles(field.vectors, self.lost.shape)[*blocks.T] = centres
            tiles(field.inter, self.lost.shape)[*blocks.T] = True
        return grids

    def _write(self, reference: Picture, blocks: Indices, grids: list[Floats]) -> None:
        for plane, source in zip(self.picture.planes, reference.planes, strict=True):
            first, *others = (
                compensate(source, self.known.shape, blocks, self.side, grid) for grid in grids
            )
            if others:
                first = (sum(others, first + np.uint16(len(grids) // 2)) // len(grids)).astype("u1")
            if self.picture.exact_mask is None:
                tiles(plane, self.lost.shape)[*blocks.T] = first
            else:
                lost = tiles(self._lost_pixels(plane.shape), self.lost.shape)[*blocks.T]
                put(plane, blocks, first, lost)

    def _lost_pixels(self, shape: tuple[int, ...]) -> Mask:
        whole = self.picture.lost
        return whole if shape == whole.shape else lost_on(self.picture, shape)


def _centre(grids: Floats) -> Floats:
    """(N, 2): the vector at the middle of each block."""
    low, high = (grids.shape[1] - 1) // 2, grids.shape[1] // 2
    return (grids[:, low, low] + grids[:, high, high]) / 2

"""Decoded pictures as concealers see them: 8 bits deep, and with their motion."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import cv2
import numpy as np

from livedec.concealers.protocol import MAX_HISTORY, DamagedPicture, Mask, MotionField, Plane
from livedec.decode.decoded import Decoded
from livedec.decode.ffmpeg.motion import motion_field
from livedec.media.forkable import Forkable

_SPARE_REFERENCES = 3  # shown after a B picture, and so not part of its history


class Neighbours(NamedTuple):
    """The references that a picture can be repaired from."""

    history: list[HeldPicture]  # shown before it, oldest first
    following: HeldPicture | None  # the first one shown after it


class HeldPicture:
    """Nothing is converted or unpacked until a concealer asks for it."""

    def __init__(self, decoded: Decoded, time: float, neighbours: Neighbours) -> None:
        self.decoded = decoded
        self.time = time  # in frame periods
        self.blocks_lost = int(np.count_nonzero(decoded.lost_blocks))
        self.notes: dict[str, Any] = {}
        self._span = time - neighbours.history[-1].time if neighbours.history else 1.0

    @property
    def lost_blocks(self) -> Mask:
        return self.decoded.lost_blocks

    @cached_property
    def planes(self) -> tuple[Plane, ...]:
        if not self.decoded.extra_bits:
            return self.decoded.planes
        return tuple(self._narrowed(plane) for plane in self.decoded.planes)

    @cached_property
    def motion(self) -> MotionField:
        return motion_field(self.decoded.source, self.lost_blocks, self._span, future=False)

    def as_damaged(self, neighbours: Neighbours, intra: bool) -> DamagedPicture:
        backward = None
        if neighbours.following is not None:
            span = neighbours.following.time - self.time
            backward = motion_field(self.decoded.source, self.lost_blocks, span, future=True)
        return DamagedPicture(
            self.planes,
            self.lost_blocks,
            self.motion,
            neighbours.history,
            neighbours.following,
            backward,
            intra,
            self.time,
            self.notes,
        )

    def write_back(self) -> None:
        """Carry a repair over to deeper planes. Samples that it did not change keep their bits."""
        if extra_bits := self.decoded.extra_bits:
            for deep, repaired in zip(self.decoded.planes, self.planes, strict=True):
                changed = repaired != self._narrowed(deep)
                np.left_shift(repaired, extra_bits, out=deep, where=changed, dtype=np.uint16)

    def _narrowed(self, plane: np.ndarray) -> Plane:
        return np.asarray(cv2.convertScaleAbs(plane, alpha=0.5**self.decoded.extra_bits), np.uint8)


class References(Forkable):
    """The latest reference pictures of one size, in display order."""

    def __init__(self, history_length: int = MAX_HISTORY) -> None:
        self._history_length = history_length
        self._pictures: list[HeldPicture] = []

    def add(self, picture: HeldPicture, stream_reorders: bool) -> None:
        others = [held for held in self._alike(picture.decoded) if held.time != picture.time]
        pictures = sorted([*others, picture], key=lambda held: held.time)
        spare = _SPARE_REFERENCES if stream_reorders else 1
        self._pictures = pictures[-self._history_length - spare :]

    @property
    def latest(self) -> list[HeldPicture]:
        return self._pictures[-MAX_HISTORY:]

    def forget_from(self, time: float) -> None:
        self._pictures = [held for held in self._pictures if held.time < time]

    def around(self, decoded: Decoded, time: float) -> Neighbours:
        alike = self._alike(decoded)
        history = [held for held in alike if held.time < time][-MAX_HISTORY:]
        return Neighbours(history, next((held for held in alike if held.time > time), None))

    def _alike(self, decoded: Decoded) -> list[HeldPicture]:
        """All of them if they have this picture's size and depth, or else none."""
        if not self._pictures:
            return []
        held = self._pictures[-1].decoded
        is_alike = held.format is decoded.format or _kind(held) == _kind(decoded)
        return self._pictures if is_alike else []


def _kind(decoded: Decoded) -> tuple[object, ...]:
    return decoded.extra_bits, *(plane.shape for plane in decoded.planes)

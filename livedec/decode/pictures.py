"""Decoded pictures as concealers see them: 8 bits deep, and with their motion."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import cv2
import numpy as np

from livedec.concealers.protocol import MAX_HISTORY, DamagedPicture, Mask, MotionField, Plane
from livedec.decode.ffmpeg.engine import Decoded
from livedec.decode.ffmpeg.motion import motion_field

_SPARE = 3  # references shown after a B picture, which are not part of its history


class HeldPicture:
    """Nothing is converted or unpacked until a concealer asks for it."""

    def __init__(self, decoded: Decoded, time: float, span: float) -> None:
        self.decoded, self.time, self._span = decoded, time, span
        self.blocks_lost = int(np.count_nonzero(decoded.lost_blocks))
        self.notes: dict[str, Any] = {}

    @property
    def lost_blocks(self) -> Mask:
        return self.decoded.lost_blocks

    @cached_property
    def planes(self) -> tuple[Plane, ...]:
        if not self.decoded.shift:
            return self.decoded.planes
        return tuple(self._narrowed(plane) for plane in self.decoded.planes)

    @cached_property
    def motion(self) -> MotionField:
        return motion_field(self.decoded.source, self.lost_blocks, self._span, future=False)

    def as_damaged(
        self, history: list[HeldPicture], following: HeldPicture | None, intra: bool
    ) -> DamagedPicture:
        backward = None
        if following is not None:
            span = following.time - self.time
            backward = motion_field(self.decoded.source, self.lost_blocks, span, future=True)
        return DamagedPicture(
            self.planes,
            self.lost_blocks,
            self.motion,
            history,
            following,
            backward,
            intra,
            self.time,
            self.notes,
        )

    def write_back(self) -> None:
        """Carry a repair over to deeper planes. Samples that it did not change keep their bits."""
        if self.decoded.shift:
            for deep, repaired in zip(self.decoded.planes, self.planes, strict=True):
                changed = repaired != self._narrowed(deep)
                np.left_shift(
                    repaired, self.decoded.shift, out=deep, where=changed, dtype=np.uint16
                )

    def _narrowed(self, plane: np.ndarray) -> Plane:
        return np.asarray(cv2.convertScaleAbs(plane, alpha=0.5**self.decoded.shift), np.uint8)


class References:
    """The latest reference pictures of one size."""

    def __init__(self, limit: int = MAX_HISTORY) -> None:
        self._limit = limit
        self._pictures: list[HeldPicture] = []

    def add(self, picture: HeldPicture, reordered: bool) -> None:
        others = [held for held in self._alike(picture.decoded) if held.time != picture.time]
        pictures = sorted([*others, picture], key=lambda held: held.time)
        self._pictures = pictures[-self._limit - (_SPARE if reordered else 1) :]

    @property
    def latest(self) -> list[HeldPicture]:
        return self._pictures[-MAX_HISTORY:]

    def forget_after(self, time: float) -> None:
        self._pictures = [held for held in self._pictures if held.time < time]

    def around(self, decoded: Decoded, time: float) -> tuple[list[HeldPicture], HeldPicture | None]:
        """The pictures shown before that time, and the first one shown after it."""
        alike = self._alike(decoded)
        history = [held for held in alike if held.time < time][-MAX_HISTORY:]
        return history, next((held for held in alike if held.time > time), None)

    def _alike(self, decoded: Decoded) -> list[HeldPicture]:
        if self._pictures:
            held = self._pictures[-1].decoded
            is_same = held.format is decoded.format
            if not is_same and (held.shift, _shapes(held)) != (decoded.shift, _shapes(decoded)):
                return []
        return self._pictures


def _shapes(decoded: Decoded) -> list[tuple[int, ...]]:
    return [plane.shape for plane in decoded.planes]

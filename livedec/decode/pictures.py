"""Decoded pictures as concealers see them: 8 bits deep, and with their motion."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import cv2
import numpy as np

from livedec.concealers.planes import fill_blocks
from livedec.concealers.protocol import MAX_HISTORY, DamagedPicture, Mask, MotionField, Plane
from livedec.decode.ffmpeg.decoded import Decoded
from livedec.decode.ffmpeg.motion import motion_field
from livedec.media.forkable import Forkable

_SPARE_REFERENCES = 3  # shown after a B picture, and so not part of its history
_PICTURES_FOR_MOTION = 3


class Neighbours(NamedTuple):
    """The references that a picture can be repaired from."""

    history: list[HeldPicture]  # shown before it, oldest first
    following: HeldPicture | None  # the first one shown after it

    @property
    def nearest(self) -> HeldPicture | None:
        """The one that was decoded last, and that a concealer may revise."""
        return self.following or (self.history[-1] if self.history else None)


class HeldPicture:
    """Nothing is converted or unpacked until a concealer asks for it."""

    def __init__(self, decoded: Decoded, time: float, neighbours: Neighbours) -> None:
        self.decoded = decoded
        self.time = time  # in frame periods
        self.blocks_lost = int(np.count_nonzero(decoded.lost_blocks))
        self.notes: dict[str, Any] = {}
        #: The blocks that may differ from what was sent; None if it is exact.
        self.damage: Mask | None = None
        #: How much of each block is damaged, if that is known more finely. See `damage.py`.
        self.damage_levels: np.ndarray | None = None
        #: No later picture is predicted from one before it.
        self.ends_inheritance = False
        #: Once it has been handed over, its pixels must never change.
        self.is_shown = False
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
        """Carry a repair over to the decoder.

        In deeper planes, received samples that the repair did not change keep all their bits.
        """
        if extra_bits := self.decoded.extra_bits:
            for deep, repaired in zip(self.decoded.planes, self.planes, strict=True):
                fill_blocks(deep, self.lost_blocks, 0)  # no bit of an older picture may stay
                changed = repaired != self._narrowed(deep)
                np.left_shift(repaired, extra_bits, out=deep, where=changed, dtype=np.uint16)
        self.decoded.store()

    def _narrowed(self, plane: np.ndarray) -> Plane:
        return np.asarray(cv2.convertScaleAbs(plane, alpha=0.5**self.decoded.extra_bits), np.uint8)


class References(Forkable):
    """The latest reference pictures of one size, in display order."""

    def __init__(self, history_length: int, inherited: Sequence[HeldPicture] = ()) -> None:
        """`inherited`: the last pictures of the codec that the stream had before."""
        self._inherited = list(inherited)
        self._history_length = history_length
        self._pictures: list[HeldPicture] = []

    def add(self, picture: HeldPicture, stream_reorders: bool) -> None:
        others = [held for held in self._alike(picture.decoded) if held.time != picture.time]
        pictures = sorted([*others, picture], key=lambda held: held.time)
        spare = _SPARE_REFERENCES if stream_reorders else 1
        self._pictures = pictures[-self._history_length - spare :]
        self._inherited = []

    @property
    def latest(self) -> list[HeldPicture]:
        return self._pictures[-MAX_HISTORY:]

    @property
    def last_of_any_size(self) -> list[HeldPicture]:
        """Enough of them to show how the scene was moving."""
        return (self._pictures or self._inherited)[-_PICTURES_FOR_MOTION:]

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
        is_alike = held.format is decoded.format or held.kind == decoded.kind
        return self._pictures if is_alike else []

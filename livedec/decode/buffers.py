"""Control which buffer the decoder writes its next picture into.

FFmpeg takes buffers from a pool, last in first out, and makes a new one when the pool is empty.
Holding on to every frame keeps the pool empty, so the next picture lands in the one buffer that
has just been stamped and let go, or else in a new one.
"""

from collections import deque
from enum import Enum, auto
from typing import Any, NamedTuple

import av
import numpy as np

from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import BLOCK
from livedec.decode import marks


class Background(Enum):
    """What the blocks that were not decoded hold."""

    STAMPS = auto()
    ZEROS = auto()
    UNKNOWN = auto()


class _Idle(NamedTuple):
    frame: av.VideoFrame
    free_after: tuple[int, int]  # counts of pictures and of references


class _Lease:
    """Lives as long as any view of a frame's planes, and then hands the frame back."""

    def __init__(self, entry: _Idle, idle: deque[_Idle] | None) -> None:
        self._entry, self._idle = entry, idle

    def __del__(self) -> None:
        if self._idle is not None:
            self._idle.append(self._entry)


class _Memory:
    def __init__(self, interface: dict[str, Any], owner: object) -> None:
        self.__array_interface__, self._owner = interface, owner


def bit_depth(frame: av.VideoFrame) -> int:
    return frame.format.components[0].bits


def padded_planes(frame: av.VideoFrame, owner: object) -> tuple[np.ndarray, ...]:
    """Writable views out to whole blocks, which FFmpeg's buffers always have room for."""
    size = 1 if bit_depth(frame) == 8 else 2
    height, width = -frame.height // BLOCK * -BLOCK, -frame.width // BLOCK * -BLOCK
    planes = []
    for plane in frame.planes:
        shape = height >> (plane.height < frame.height), width >> (plane.width < frame.width)
        interface = {
            "version": 3,
            "data": (plane.buffer_ptr, False),
            "typestr": f"=u{size}",
            "shape": (shape[0], plane.line_size // size),
        }
        planes.append(np.asarray(_Memory(interface, owner))[:, : shape[1]])
    return tuple(planes)


class BufferPool:
    def __init__(self, stamps: bool) -> None:
        """Without `stamps` the decoder's pool is left alone."""
        self._stamps = stamps
        self._idle: deque[_Idle] = deque()
        self._backgrounds: dict[int, Background] = {}  # by address
        self._shape: tuple[int, int, str] | None = None
        self._pictures = self._references = 0

    def prepare(self, wipe: bool) -> None:
        """Stamp one buffer and let go of it. Wiping keeps its old picture out of the filters."""
        for _ in range(len(self._idle)):
            entry = self._idle.popleft()
            if self._pictures < entry.free_after[0] or self._references < entry.free_after[1]:
                self._idle.append(entry)
            elif self._stamp(entry.frame, wipe):
                return

    def adopt(
        self, frame: av.VideoFrame, kept_for: int
    ) -> tuple[tuple[np.ndarray, ...], Background]:
        """The planes of a new frame, which the decoder keeps while `kept_for` references pass."""
        shape = frame.width, frame.height, frame.format.name
        if shape != self._shape:
            self._shape, self._idle, self._backgrounds = shape, deque(), {}
        self._pictures += 1
        self._references += kept_for > 0
        free_after = self._pictures + 2, self._references + (kept_for + 2 if kept_for else 0)
        lease = _Lease(_Idle(frame, free_after), self._idle if self._stamps else None)
        address = frame.planes[0].buffer_ptr
        background = self._backgrounds.get(address, Background.ZEROS)
        self._backgrounds[address] = Background.UNKNOWN
        return padded_planes(frame, lease), background if self._stamps else Background.UNKNOWN

    def _stamp(self, frame: av.VideoFrame, wipe: bool) -> bool:
        address = frame.planes[0].buffer_ptr
        frame.make_writable()
        if frame.planes[0].buffer_ptr != address:
            return False  # copied, because the decoder still has it as a long-term reference
        planes = padded_planes(frame, None)
        if wipe:
            for plane in planes:
                whole_rows(plane).fill(0)
        marks.stamp(whole_rows(planes[0]), planes[0].shape[1] // BLOCK, bit_depth(frame) - 8)
        self._backgrounds[address] = Background.STAMPS
        return True

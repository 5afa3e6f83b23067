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
from av.video.plane import VideoPlane

from livedec.concealers.protocol import BLOCK
from livedec.decode.ffmpeg import stamps


class Background(Enum):
    """What the blocks that were not decoded hold."""

    STAMPS = auto()
    LAST_COLUMN_STAMPS = auto()
    ZEROS = auto()
    UNKNOWN = auto()


class Buffer(NamedTuple):
    planes: tuple[np.ndarray, ...]  # writable, out to whole blocks
    padded_luma: np.ndarray
    shift: int  # bit depth less eight
    background: Background


class _Idle(NamedTuple):
    frame: av.VideoFrame
    luma: VideoPlane
    buffers: list["_Padded"]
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


class _Padded:
    """One plane's buffer, out to whole blocks: FFmpeg always leaves room for them."""

    def __init__(self, frame: av.VideoFrame, plane: VideoPlane, size: int) -> None:
        height, width = -frame.height // BLOCK * -BLOCK, -frame.width // BLOCK * -BLOCK
        self.address, self.background = plane.buffer_ptr, Background.ZEROS
        self.width = width >> (plane.width < frame.width)
        shape = height >> (plane.height < frame.height), plane.line_size // size
        self._interface = {
            "version": 3,
            "data": (self.address, False),
            "typestr": f"=u{size}",
            "shape": shape,
        }
        #: Keeps nothing alive, so it may be used only while its frame is held.
        self.borrowed = self.view(None)

    def view(self, owner: object) -> np.ndarray:
        return np.asarray(_Memory(self._interface, owner))


class BufferPool:
    def __init__(self, uses_stamps: bool) -> None:
        """Without `uses_stamps` the decoder's pool is left alone."""
        self._uses_stamps = uses_stamps
        self._idle: deque[_Idle] = deque()
        self._buffers: dict[tuple[int, int], _Padded] = {}  # by plane and address
        self._shape: tuple[int, int, str] | None = None
        self._pictures = self._references = self._shift = 0

    def prepare(self, expects_loss: bool, wipe: bool) -> None:
        """Stamp one buffer and let go of it. Wiping keeps its old picture out of the filters."""
        for _ in range(len(self._idle)):
            entry = self._idle.popleft()
            if self._pictures < entry.free_after[0] or self._references < entry.free_after[1]:
                self._idle.append(entry)
            elif self._stamp(entry, expects_loss, wipe):
                return

    def adopt(self, frame: av.VideoFrame, kept_for: int) -> Buffer:
        """The planes of a new frame, which the decoder keeps while `kept_for` references pass."""
        shape = frame.width, frame.height, frame.format.name
        if shape != self._shape:
            self._shape, self._idle, self._buffers = shape, deque(), {}
            self._shift = frame.format.components[0].bits - 8
        self._pictures += 1
        self._references += kept_for > 0
        free_after = self._pictures + 2, self._references + (kept_for + 2 if kept_for else 0)
        planes, buffers = frame.planes, []
        for index, plane in enumerate(planes):
            key = index, plane.buffer_ptr
            if key not in self._buffers:
                self._buffers[key] = _Padded(frame, plane, 2 if self._shift else 1)
            buffers.append(self._buffers[key])
        luma = buffers[0]
        entry = _Idle(frame, planes[0], buffers, free_after)
        lease = _Lease(entry, self._idle if self._uses_stamps else None)
        background = luma.background if self._uses_stamps else Background.UNKNOWN
        luma.background = Background.UNKNOWN
        views = tuple([buffer.view(lease)[:, : buffer.width] for buffer in buffers])
        return Buffer(views, luma.borrowed, self._shift, background)

    def _stamp(self, entry: _Idle, everywhere: bool, wipe: bool) -> bool:
        luma = entry.buffers[0]
        entry.frame.make_writable()
        if entry.luma.buffer_ptr != luma.address:
            return False  # copied, because the decoder still has it as a long-term reference
        for buffer in entry.buffers if wipe else ():
            buffer.borrowed.fill(0)
        columns = luma.width // BLOCK
        stamps.stamp(luma.borrowed, 0 if everywhere else columns - 1, columns, self._shift)
        luma.background = Background.STAMPS if everywhere else Background.LAST_COLUMN_STAMPS
        return True

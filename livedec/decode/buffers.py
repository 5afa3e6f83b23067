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

from livedec.concealers.protocol import BLOCK
from livedec.decode import marks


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
    memory: tuple[dict[str, Any], ...]  # each plane's array interface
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


class _Geometry:
    """The planes of one kind of frame, out to whole blocks: FFmpeg always leaves room for them."""

    def __init__(self, frame: av.VideoFrame) -> None:
        self.shift = frame.format.components[0].bits - 8
        self._size = 2 if self.shift else 1
        height, width = -frame.height // BLOCK * -BLOCK, -frame.width // BLOCK * -BLOCK
        self.columns = width // BLOCK
        self._heights = [height >> (plane.height < frame.height) for plane in frame.planes]
        self.widths = [width >> (plane.width < frame.width) for plane in frame.planes]

    def memory(self, frame: av.VideoFrame) -> tuple[dict[str, Any], ...]:
        return tuple(
            {
                "version": 3,
                "data": (plane.buffer_ptr, False),
                "typestr": f"=u{self._size}",
                "shape": (height, plane.line_size // self._size),
            }
            for plane, height in zip(frame.planes, self._heights, strict=True)
        )


class BufferPool:
    def __init__(self, stamps: bool) -> None:
        """Without `stamps` the decoder's pool is left alone."""
        self._stamps = stamps
        self._idle: deque[_Idle] = deque()
        self._backgrounds: dict[int, Background] = {}  # by address
        self._shape: tuple[int, int, str] | None = None
        self._geometry: _Geometry
        self._pictures = self._references = 0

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
            self._shape, self._idle, self._backgrounds = shape, deque(), {}
            self._geometry = _Geometry(frame)
        self._pictures += 1
        self._references += kept_for > 0
        free_after = self._pictures + 2, self._references + (kept_for + 2 if kept_for else 0)
        memory = self._geometry.memory(frame)
        lease = _Lease(_Idle(frame, memory, free_after), self._idle if self._stamps else None)
        address = memory[0]["data"][0]
        background = self._backgrounds.get(address, Background.ZEROS)
        self._backgrounds[address] = Background.UNKNOWN
        padded = [np.asarray(_Memory(plane, lease)) for plane in memory]
        planes = [p[:, :width] for p, width in zip(padded, self._geometry.widths, strict=True)]
        background = background if self._stamps else Background.UNKNOWN
        return Buffer(tuple(planes), padded[0], self._geometry.shift, background)

    def _stamp(self, entry: _Idle, everywhere: bool, wipe: bool) -> bool:
        address = entry.memory[0]["data"][0]
        entry.frame.make_writable()
        if entry.frame.planes[0].buffer_ptr != address:
            return False  # copied, because the decoder still has it as a long-term reference
        for plane in entry.memory if wipe else ():
            np.asarray(_Memory(plane, None)).fill(0)
        luma, columns = np.asarray(_Memory(entry.memory[0], None)), self._geometry.columns
        marks.stamp(luma, 0 if everywhere else columns - 1, columns, self._geometry.shift)
        self._backgrounds[address] = (
            Background.STAMPS if everywhere else Background.LAST_COLUMN_STAMPS
        )
        return True

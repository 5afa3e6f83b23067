"""Control which buffer the decoder writes its next picture into.

FFmpeg takes buffers from a pool, last in first out, and makes a new one when the pool is empty.
Holding on to every frame keeps the pool empty, so the next picture lands in the one buffer that
has just been stamped and let go, or else in a new one.

A frame goes through these stages:

    in use    the loop has views of it
    resting   the loop is done with it, but FFmpeg may not be
    spare     it can be stamped and let go, unless the caller still has it on loan

Whether a picture gets a stamped buffer or a new one changes its repair a little, so that must not
depend on the caller. Hence at most `MAX_LOANS` frames are lent, the rest being copied, and a buffer
is used again only when there are more spares than that. The same limit bounds the pool's memory.
"""

from collections import deque
from enum import Enum, auto
from typing import NamedTuple
from weakref import WeakSet

import av
import numpy as np

from livedec.concealers.protocol import BLOCK
from livedec.decode.ffmpeg import stamps
from livedec.decode.ffmpeg.surface import Surface

MAX_LOANS = 3
_RESTING_PICTURES = 2  # FFmpeg lets go of a picture that it no longer needs this much later


class Background(Enum):
    """What the blocks that were not decoded hold."""

    STAMPS = auto()
    LAST_COLUMN_STAMPS = auto()
    ZEROS = auto()
    UNKNOWN = auto()


class _Held(NamedTuple):
    frame: av.VideoFrame
    surfaces: list[Surface]
    #: FFmpeg has surely let go of it once this many pictures and references have been decoded.
    rests_until_pictures: int
    rests_until_references: int


class _Loan:
    """Lives as long as any of the caller's views of a frame."""

    def __init__(self, held: _Held) -> None:
        self.held = held


class Lease:
    """Lives as long as any of the loop's views of a frame, and then hands it back to the pool."""

    def __init__(self, held: _Held, resting: deque[_Held] | None, loans: WeakSet[_Loan]) -> None:
        self._held, self._resting, self._loans = held, resting, loans

    def __del__(self) -> None:
        if self._resting is not None:
            self._resting.append(self._held)

    def store(self) -> None:
        """Make sure that what was written into the planes reaches the decoder."""
        for surface in self._held.surfaces:
            surface.store()

    def lend(self) -> tuple[np.ndarray, ...] | None:
        """Views of the planes for the caller; None if it already holds too many frames."""
        if len(self._loans) >= MAX_LOANS:
            return None
        loan = _Loan(self._held)
        self._loans.add(loan)
        return tuple([surface.view(loan) for surface in self._held.surfaces])


class Buffer(NamedTuple):
    planes: tuple[np.ndarray, ...]  # writable, out to whole blocks
    luma_rows: np.ndarray  # the first of them, with the padding of its rows
    extra_bits: int  # the bit depth less eight
    background: Background
    lease: Lease


class BufferPool:
    def __init__(self, uses_stamps: bool) -> None:
        """Without `uses_stamps` the decoder's pool is left alone."""
        self._uses_stamps = uses_stamps
        self._loans: WeakSet[_Loan] = WeakSet()
        self._pictures = self._references = 0
        self._start_again(None)

    def _start_again(self, kind: tuple[int, int, str] | None) -> None:
        """FFmpeg makes a new pool for each size and pixel format."""
        self._kind = kind
        self._extra_bits = 0
        self._resting: deque[_Held] = deque()
        self._spares: list[_Held] = []
        self._surfaces: dict[tuple[int, int], Surface] = {}  # by plane and address
        self._backgrounds: dict[int, Background] = {}  # by the address of the luma plane

    def prepare(self, expects_loss: bool) -> bool:
        """Stamp one buffer and let go of it. False if there is none to spare yet."""
        for _ in range(len(self._resting)):
            held = self._resting.popleft()
            has_rested = (
                self._pictures >= held.rests_until_pictures
                and self._references >= held.rests_until_references
            )
            (self._spares if has_rested else self._resting).append(held)
        while len(self._spares) > MAX_LOANS:
            if self._stamp(self._take_spare(), expects_loss):
                return True
        return False

    def distrust_stamps(self) -> None:
        """A picture was given up halfway, so its buffer returns with some stamps overwritten."""
        self._backgrounds = dict.fromkeys(self._backgrounds, Background.UNKNOWN)

    def adopt(self, frame: av.VideoFrame, kept_for: int) -> Buffer:
        """The planes of a new frame, which the decoder keeps while `kept_for` references pass."""
        kind = frame.width, frame.height, frame.format.name
        if kind != self._kind:
            self._start_again(kind)
            self._extra_bits = frame.format.components[0].bits - 8
        self._pictures += 1
        self._references += kept_for > 0
        surfaces = self._surfaces_of(frame)
        held = _Held(
            frame,
            surfaces,
            self._pictures + _RESTING_PICTURES,
            self._references + (kept_for + _RESTING_PICTURES if kept_for else 0),
        )
        lease = Lease(held, self._resting if self._uses_stamps else None, self._loans)
        luma, background = surfaces[0], Background.UNKNOWN
        if self._uses_stamps:
            background = self._backgrounds.get(luma.address, Background.ZEROS)
            self._backgrounds[luma.address] = Background.UNKNOWN
        planes = tuple([surface.view(lease) for surface in surfaces])
        return Buffer(planes, luma.rows, self._extra_bits, background, lease)

    def _surfaces_of(self, frame: av.VideoFrame) -> list[Surface]:
        surfaces = []
        for index, plane in enumerate(frame.planes):
            key = index, plane.buffer_ptr
            if key not in self._surfaces:
                self._surfaces[key] = Surface(frame, plane, is_chroma=index in (1, 2))
            surfaces.append(self._surfaces[key])
            surfaces[-1].load()
        return surfaces

    def _take_spare(self) -> _Held:
        """There are more spares than loans, so one is free. The newest may still be cached."""
        lent = [id(loan.held) for loan in self._loans]
        free = max(at for at, held in enumerate(self._spares) if id(held) not in lent)
        return self._spares.pop(free)

    def _stamp(self, held: _Held, everywhere: bool) -> bool:
        luma = held.surfaces[0]
        held.frame.make_writable()
        if held.frame.planes[0].buffer_ptr != luma.address:
            return False  # copied, because the decoder still has it as a reference
        if everywhere:  # or the loop filter would mix its old picture into the edges of each hole
            for surface in held.surfaces:
                surface.rows.fill(0)
        columns = luma.width // BLOCK
        stamps.stamp(luma.rows, 0 if everywhere else columns - 1, columns, self._extra_bits)
        for surface in held.surfaces:
            surface.store()
        background = Background.STAMPS if everywhere else Background.LAST_COLUMN_STAMPS
        self._backgrounds[luma.address] = background
        return True

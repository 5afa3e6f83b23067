"""One plane of one of FFmpeg's buffers, as an array of whole 16x16 blocks."""

import re
from typing import Any

import av
import numpy as np
from av.video.plane import VideoPlane

from livedec.concealers.protocol import BLOCK

# The pixel formats for which FFmpeg allocates whole blocks (avcodec_align_dimensions2). For others,
# such as gray10le, a picture of 360 rows has no rows 360 to 367.
_PADDED_FORMATS = re.compile(r"(yuvj?4(20|22|44)p|gbrp)((10|12)le)?|gray")


class _Memory:
    """Lends an address to NumPy, and keeps its owner alive for as long as any view of it lives."""

    def __init__(self, interface: dict[str, Any], owner: object) -> None:
        self.__array_interface__, self._owner = interface, owner


class Surface:
    """FFmpeg's own memory if that is known to hold whole blocks, and else a padded copy of it.

    It keeps no frame alive, so it may be used only while the frame that it was made from is held.
    """

    def __init__(self, frame: av.VideoFrame, plane: VideoPlane, is_chroma: bool) -> None:
        self.address = plane.buffer_ptr
        dtype = np.dtype(np.uint16 if frame.format.components[0].bits > 8 else np.uint8)
        height, self.width = _in_whole_blocks(frame.height), _in_whole_blocks(frame.width)
        if is_chroma:
            height = frame.format.chroma_height(height)
            self.width = frame.format.chroma_width(self.width)
        stride = plane.line_size // dtype.itemsize
        fits = plane.height == height or _PADDED_FORMATS.fullmatch(frame.format.name)
        #: FFmpeg's samples, if this is a copy of them.
        self._original: np.ndarray | None = None
        self._copy: np.ndarray | None = None
        if fits and self.width <= stride:
            self._interface = _interface(self.address, (height, stride), dtype)
        else:
            allocated = _interface(self.address, (plane.height, stride), dtype)
            self._original = np.asarray(_Memory(allocated, None))[:, : plane.width]
            self._copy = np.zeros((height, self.width), dtype)
            self._interface = self._copy.__array_interface__
        #: With the padding at the end of each row, so that it is contiguous.
        self.rows = np.asarray(_Memory(self._interface, self._copy))

    def view(self, owner: object) -> np.ndarray:
        """`owner` must hold the frame. It lives for as long as the view, or any view of that."""
        return np.asarray(_Memory(self._interface, (owner, self._copy)))[:, : self.width]

    def load(self) -> None:
        """Take over what the decoder wrote."""
        if self._original is not None:
            height, width = self._original.shape
            self.rows[:height, :width] = self._original

    def store(self) -> None:
        """Pass on to the decoder what was written here."""
        if self._original is not None:
            height, width = self._original.shape
            self._original[:] = self.rows[:height, :width]


def _in_whole_blocks(pixels: int) -> int:
    return (pixels + BLOCK - 1) // BLOCK * BLOCK


def _interface(address: int, shape: tuple[int, int], dtype: np.dtype) -> dict[str, Any]:
    return {"version": 3, "data": (address, False), "typestr": dtype.str, "shape": shape}

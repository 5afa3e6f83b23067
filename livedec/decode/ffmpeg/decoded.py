"""The result of decoding one plan."""

from typing import NamedTuple

import av
import numpy as np

from livedec.concealers.protocol import Mask
from livedec.decode.ffmpeg.buffers import Lease
from livedec.media.frame import FrameFormat


class Decoded(NamedTuple):
    #: The decoder's own memory, out to whole blocks. A repair writes into it.
    planes: tuple[np.ndarray, ...]
    lost_blocks: Mask
    format: FrameFormat
    extra_bits: int  # the bit depth less eight
    source: av.VideoFrame | None = None  # carries the motion vectors
    lease: Lease | None = None  # if the planes are a decoder's
    #: Blocks that need no concealment, and yet are not what was sent.
    inexact_blocks: Mask | None = None

    @property
    def kind(self) -> tuple[object, ...]:
        """Equal for pictures whose planes have the same shapes and depth."""
        return self.extra_bits, *(plane.shape for plane in self.planes)

    def store(self) -> None:
        """Make sure that what was written into the planes reaches the decoder."""
        if self.lease is not None:
            self.lease.store()

    def copy_from(self, source: "Decoded") -> None:
        """Take another picture's pixels, if it is of the same kind."""
        if self.kind == source.kind:
            for plane, pixels in zip(self.planes, source.planes, strict=True):
                np.copyto(plane, pixels)
            self.store()

    def blank(self) -> "Decoded":
        """A wholly lost picture of the same kind, in memory that no decoder knows."""
        planes = tuple(np.zeros(plane.shape, plane.dtype) for plane in self.planes)
        return Decoded(planes, np.ones_like(self.lost_blocks), self.format, self.extra_bits)


def visible_part(planes: tuple[np.ndarray, ...], shown: FrameFormat) -> list[np.ndarray]:
    """Views of the planes, cropped as the format says."""
    luma_height, luma_width = planes[0].shape
    views = []
    for plane in planes:
        down, across = luma_height // plane.shape[0], luma_width // plane.shape[1]
        top, left = shown.top // down, shown.left // across
        height, width = (shown.height + down - 1) // down, (shown.width + across - 1) // across
        views.append(plane[top : top + height, left : left + width])
    return views

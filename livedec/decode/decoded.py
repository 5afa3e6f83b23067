"""The result of decoding one plan."""

from typing import NamedTuple

import av
import numpy as np

from livedec.concealers.protocol import Mask
from livedec.media.frame import FrameFormat


class Decoded(NamedTuple):
    #: The decoder's own memory, out to whole blocks. A repair writes into it.
    planes: tuple[np.ndarray, ...]
    lost_blocks: Mask
    format: FrameFormat
    extra_bits: int  # the bit depth less eight
    source: av.VideoFrame | None = None  # carries the motion vectors

    def blank(self) -> "Decoded":
        """A wholly lost picture of the same kind, in memory that no decoder knows."""
        planes = tuple(np.zeros(plane.shape, plane.dtype) for plane in self.planes)
        return self._replace(planes=planes, lost_blocks=np.ones_like(self.lost_blocks), source=None)

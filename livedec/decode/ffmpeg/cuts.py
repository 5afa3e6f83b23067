"""Find where the good part of a cut HEVC slice ends.

The decoder runs on past the end of the data and fills the rest of the slice with garbage. So a
second decoder takes the slice twice, with different endings: the two agree as far as it is good.
"""

import av
import cv2
import numpy as np

from livedec.codecs.planning.job import Hole
from livedec.concealers.protocol import BLOCK
from livedec.decode.ffmpeg.context import decode_packet, open_decoder
from livedec.media.annexb import join_units
from livedec.media.frame import planes_of

_ENDINGS = (b"\x35\xca\x5d\x96" * 2, b"\xca\x35\xa2\x69" * 2)
_OPTIONS = {"flags": "+output_corrupt", "flags2": "+ignorecrop+showall", "skip_loop_filter": "all"}


class CutFinder:
    def __init__(self) -> None:
        self._context: av.VideoCodecContext | None = None

    def first_bad(self, units: list[bytes], hole: Hole, scan: np.ndarray) -> int:
        """The first position not to trust in the last of `units`, which must open its picture."""
        first, second = (self._luma(join_units(units) + ending) for ending in _ENDINGS)
        inside = (scan >= hole.start) & (scan < hole.end)
        if first is None or second is None or not inside.any():
            return hole.start
        rows = np.flatnonzero(inside.any(axis=1))
        band = slice(rows[0] * BLOCK, (rows[-1] + 1) * BLOCK)
        differs = cv2.compare(first[band], second[band], cv2.CMP_NE)
        for axis in (0, 1):
            starts = np.arange(0, differs.shape[axis], BLOCK)
            differs = np.maximum.reduceat(differs, starts, axis=axis)
        band = slice(rows[0], rows[-1] + 1)
        if differs.shape != scan[band].shape:
            return hole.start
        positions = scan[band][inside[band] & (differs > 0)]
        if not positions.size:
            return int(scan[inside].max())
        # Garbage motion leaves no trace here, where every reference is plain grey.
        return max(hole.start, int(positions.min()) - 1)

    def _luma(self, data: bytes) -> np.ndarray | None:
        if self._context is None:
            self._context = open_decoder("hevc", _OPTIONS)
        self._context.flush_buffers()
        for frame in decode_packet(self._context, data):
            return planes_of(frame)[0]
        return None

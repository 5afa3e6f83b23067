"""Find where the good part of a cut slice ends, in a decoder that does not stop there.

Such a decoder runs on past the end of the data and fills the rest of the slice with garbage. So
two other decoders take the slice with different endings: they agree as far as it is good.
Their references are plain grey, so a garbage vector shows only at the next residual. Backing off
to be sure of it costs more in true vectors than it saves.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from math import ceil

import av
import cv2
import numpy as np

from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.planning.plan import CutSlice, Hole
from livedec.concealers.protocol import BLOCK, Mask
from livedec.decode.ffmpeg.context import decode_packet, open_decoder
from livedec.media.frame import planes_of
from livedec.second_core import run_together

# An arithmetic code is a number. Nearly any true ending lies between these, so it decodes as they
# do for as long as they agree. Zeros could make a start code.
_ENDINGS = (b"\x04\xca\x5d\x96" * 2, b"\xfb\x35\xa2\x69" * 2)
# A position's vectors are kept or replaced as a whole, and later pictures predict theirs from them.
# So where 12 of its 16 blocks came before the cut it is kept, and only the other 4 are concealed.
_MOST_GARBAGE_KEPT = 0.5


class CutFinder:
    def __init__(self, decoding: Decoding) -> None:
        self._decoding = decoding

    @cached_property
    def _contexts(self) -> list[av.VideoCodecContext]:
        """One for each ending, so that both are decoded at once."""
        options = {**self._decoding.options, "skip_loop_filter": "all"}
        return [open_decoder(self._decoding.ffmpeg_name, options) for _ in _ENDINGS]

    def garbage_in(self, cut: CutSlice, scan: np.ndarray) -> Hole:
        """The part of the slice's hole that is not to be trusted."""
        hole = cut.hole
        inside = (scan >= hole.start) & (scan < hole.end)
        differs = self._where_trials_differ(cut, inside)
        if differs is None:
            return Hole(hole.start, hole.end, certain=True)
        if not differs.any():
            return Hole(int(scan[inside].max()), hole.end, certain=True)
        position = int(scan[differs].min())
        broken = scan == position
        garbage = broken & (cut.inner_scan >= cut.inner_scan[broken & differs].min())
        if np.count_nonzero(garbage) > _MOST_GARBAGE_KEPT * np.count_nonzero(broken):
            return Hole(position, hole.end, certain=True)
        leading_blocks = tuple((row, column) for row, column in np.argwhere(garbage).tolist())
        return Hole(position + 1, hole.end, certain=True, leading_blocks=leading_blocks)

    def _where_trials_differ(self, cut: CutSlice, inside: Mask) -> Mask | None:
        """Of the blocks `inside` the slice's hole. None if a trial failed."""
        data = self._decoding.join_units(cut.units)
        trials = zip(self._contexts, _ENDINGS, strict=True)
        first, second = run_together(*(partial(_planes, each, data + end) for each, end in trials))
        if not first or not second or not inside.any():
            return None
        height, width = first[0].shape
        if (ceil(height / BLOCK), ceil(width / BLOCK)) != inside.shape:
            return None
        rows = np.flatnonzero(inside.any(axis=1))
        top, bottom = rows[0], rows[-1] + 1
        differs = np.zeros_like(inside)
        for one, other in zip(first, second, strict=True):
            tall, wide = BLOCK * one.shape[0] // height, BLOCK * one.shape[1] // width
            lines = slice(top * tall, bottom * tall)
            differs[top:bottom] |= _differing_blocks(one[lines], other[lines], tall, wide)
        return differs & inside


def _planes(context: av.VideoCodecContext, data: bytes) -> Sequence[np.ndarray]:
    """None at all if it gives no picture."""
    context.flush_buffers()
    for frame in decode_packet(context, data):
        return planes_of(frame)
    return ()


def _differing_blocks(first: np.ndarray, second: np.ndarray, tall: int, wide: int) -> Mask:
    differs = cv2.compare(first, second, cv2.CMP_NE)
    below, right = -differs.shape[0] % tall, -differs.shape[1] % wide
    differs = cv2.copyMakeBorder(differs, 0, below, 0, right, cv2.BORDER_CONSTANT)
    by_rows = differs.reshape(-1, tall, differs.shape[1]).max(axis=1)
    return np.asarray(by_rows.reshape(len(by_rows), -1, wide).any(axis=2))

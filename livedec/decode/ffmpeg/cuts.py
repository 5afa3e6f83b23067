"""Find where the good part of a cut slice ends, in a decoder that does not stop there.

Such a decoder runs on past the end of the data and fills the rest of the slice with garbage. So
two other decoders take the slice with different endings: they agree as far as it is good.
"""

from functools import cached_property, partial

import av
import cv2
import numpy as np

from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.planning.plan import CutSlice, Hole
from livedec.concealers.protocol import BLOCK
from livedec.decode.ffmpeg.context import decode_packet, open_decoder
from livedec.media.frame import planes_of
from livedec.second_core import run_together

_ENDINGS = (b"\x35\xca\x5d\x96" * 2, b"\xca\x35\xa2\x69" * 2)  # every bit differs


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
        return Hole(self._first_bad_position(cut, scan), cut.hole.end, certain=True)

    def _first_bad_position(self, cut: CutSlice, scan: np.ndarray) -> int:
        hole, data = cut.hole, self._decoding.join_units(cut.units)
        trials = zip(self._contexts, _ENDINGS, strict=True)
        first, second = run_together(*(partial(_luma, each, data + end) for each, end in trials))
        inside = (scan >= hole.start) & (scan < hole.end)
        if first is None or second is None or not inside.any():
            return hole.start
        rows = np.flatnonzero(inside.any(axis=1))
        block_rows = slice(rows[0], rows[-1] + 1)
        lines = slice(block_rows.start * BLOCK, block_rows.stop * BLOCK)
        differs = _differing_blocks(first[lines], second[lines])
        if differs.shape != scan[block_rows].shape:
            return hole.start
        positions = scan[block_rows][inside[block_rows] & differs]
        if not positions.size:
            return int(scan[inside].max())
        # One earlier, as garbage motion leaves no trace here, where every reference is plain grey.
        return max(hole.start, int(positions.min()) - 1)


def _luma(context: av.VideoCodecContext, data: bytes) -> np.ndarray | None:
    context.flush_buffers()
    for frame in decode_packet(context, data):
        return planes_of(frame)[0]
    return None


def _differing_blocks(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    differs = cv2.compare(first, second, cv2.CMP_NE)
    below, right = (-side % BLOCK for side in differs.shape)
    differs = cv2.copyMakeBorder(differs, 0, below, 0, right, cv2.BORDER_CONSTANT)
    by_rows = differs.reshape(-1, BLOCK, differs.shape[1]).max(axis=1)
    return np.asarray(by_rows.reshape(len(by_rows), -1, BLOCK).any(axis=2))

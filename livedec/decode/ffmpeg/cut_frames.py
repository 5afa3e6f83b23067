"""Find which blocks of a cut frame are good, in a codec with no slices.

A second decoder takes the frame twice, with different endings, and the two are compared.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import av
import cv2
import numpy as np

from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.planning.plan import CutFrame, Missing
from livedec.concealers.protocol import BLOCK, GREY, Mask
from livedec.decode.ffmpeg.context import decode_packet, open_decoder
from livedec.media.frame import planes_of

_GREY_TOLERANCE = 3  # intra prediction at the picture's edges strays a little from grey


class CutBlocks(NamedTuple):
    garbage: Mask  # to be concealed
    #: Those, and the blocks that are better than a guess but not exact: the ones that lack only
    #: their residual, and the ones that the loop filter mixes with a wrong neighbour.
    inexact: Mask


class CutFrameProbe:
    def __init__(self, decoding: Decoding) -> None:
        self._decoding = decoding

    @cached_property
    def _context(self) -> av.VideoCodecContext:
        options = {**self._decoding.options, "skip_loop_filter": "all"}
        return open_decoder(self._decoding.ffmpeg_name, options)

    def examine(self, cut: CutFrame, scan: np.ndarray) -> CutBlocks:
        everywhere = np.ones(scan.shape, np.bool_)
        # Against texture a wrong vector shows. Against grey, the residual alone does.
        has_texture = cut.missing is not Missing.RESIDUAL
        padded, other = (self._planes(cut.primers, frame, has_texture) for frame in cut.versions)
        if not padded or not other or padded[0].shape != other[0].shape:
            return CutBlocks(everywhere, everywhere)
        differs = _blocks_where([a != b for a, b in zip(padded, other, strict=True)], scan.shape)
        # One earlier, since two endings can differ in what they say and not yet in its effect.
        cut_position = (scan[differs].min() if differs.any() else scan.max()) - 1
        after = scan >= cut_position
        if cut.missing is Missing.MODES_AND_ALL_RESIDUAL:
            return CutBlocks(after, everywhere)
        inexact = cv2.dilate(after.view(np.uint8), np.ones((3, 3), np.uint8)) > 0
        if cut.missing is Missing.EVERYTHING:
            return CutBlocks(after, inexact)
        # The zeros are misread for a few blocks, and after that give no residual at all.
        strays = [
            cv2.absdiff(plane, np.full_like(plane, GREY)) > _GREY_TOLERANCE for plane in padded
        ]
        is_misread = _blocks_where(strays, scan.shape) | (scan == cut_position + 1)
        return CutBlocks(is_misread & (scan > cut_position), inexact)

    def _planes(
        self, primers: Sequence[bytes], frame: bytes, has_texture: bool
    ) -> Sequence[np.ndarray]:
        """Empty if FFmpeg gives no picture."""
        self._context.flush_buffers()
        for primer in primers:
            for reference in decode_packet(self._context, primer):
                if has_texture:
                    luma = _writable_luma(reference)
                    luma[:] = _texture(luma.shape)
        return next(map(planes_of, decode_packet(self._context, frame)), ())


def _writable_luma(frame: av.VideoFrame) -> np.ndarray:
    plane: Any = frame.planes[0]
    dtype = np.dtype(np.uint16 if frame.format.components[0].bits > 8 else np.uint8)
    return np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]


@lru_cache(maxsize=1)
def _texture(shape: tuple[int, int]) -> np.ndarray:
    return np.random.default_rng(0).integers(GREY // 2, 3 * GREY // 2, shape, np.uint8)


def _blocks_where(flags_by_plane: Sequence[np.ndarray], blocks: tuple[int, ...]) -> Mask:
    """The blocks that have a flagged sample in any plane."""
    found = np.zeros(blocks, np.bool_)
    luma_height, luma_width = flags_by_plane[0].shape
    for flags in flags_by_plane:
        height, width = flags.shape
        tall, wide = BLOCK >> (height < luma_height), BLOCK >> (width < luma_width)
        whole = np.zeros((blocks[0] * tall, blocks[1] * wide), np.bool_)
        whole[:height, :width] = flags[: whole.shape[0], : whole.shape[1]]
        by_rows = whole.reshape(blocks[0], tall, -1).any(axis=1)
        found |= by_rows.reshape(*blocks, wide).any(axis=2)
    return found

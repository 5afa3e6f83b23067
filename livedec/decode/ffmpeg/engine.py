"""Decode one plan into a picture that can be repaired in place."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import av
import numpy as np

from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.planning.layout import Layout
from livedec.codecs.planning.plan import Circumstances, Draft
from livedec.decode.decoded import Decoded
from livedec.decode.ffmpeg.buffers import BufferPool
from livedec.decode.ffmpeg.context import decode_packet, open_decoder
from livedec.decode.ffmpeg.cuts import CutFinder
from livedec.decode.ffmpeg.lost_blocks import LossFinder
from livedec.media.frame import FrameFormat
from livedec.second_core import run_together

_FULL_RANGE = 2  # AVCOL_RANGE_JPEG
_CROP_ALIGNMENT_BYTES = 32

#: Work of the caller's for a second core. It runs while FFmpeg decodes and at no other time, so it
#: races with nothing, and it has the interpreter to itself.
Chore = Callable[[], Any]


class Engine:
    def __init__(self, decoding: Decoding, ffmpeg_conceals: bool = False) -> None:
        self._decoding = decoding
        no_concealment = {} if ffmpeg_conceals else decoding.no_concealment_options
        self._context = open_decoder(decoding.ffmpeg_name, {**decoding.options, **no_concealment})
        if decoding.release_packet:
            # A picture that FFmpeg puts out by itself is dropped if it seems out of order.
            self._context.reorder_depth = 1
        self._pool = BufferPool(uses_stamps=not ffmpeg_conceals)
        self._cuts = CutFinder(decoding)
        self._losses = LossFinder(decoding.garbage_blocks)
        self._layout: Layout | None = None
        self._format: FrameFormat | None = None
        self._packets = 0

    def decode(
        self, draft: Draft, given: Circumstances, chores: Sequence[Chore] = ()
    ) -> Decoded | None:
        """None if FFmpeg gave no picture."""
        if draft.cut_slices:
            garbage = (self._cuts.garbage_in(cut, draft.scan()) for cut in draft.cut_slices)
            draft = draft._replace(holes=(*draft.holes, *garbage))
        has_holes = bool(draft.holes)
        self._pool.prepare(
            expects_loss=has_holes or not given.losses_are_known,
            wipe=has_holes and (given.has_fields or self._decoding.filters_across_holes),
        )
        frame = self._run_ffmpeg(draft.units, chores)
        if frame is None:
            return None
        kept_for = draft.layout.references if draft.is_reference else 0
        buffer = self._pool.adopt(frame, kept_for)
        lost_blocks = self._losses.find(draft, given, buffer)
        if not self._decoding.codes_whole_blocks:
            _extend_edges(buffer.planes, frame)
        if self._format is None or self._layout is not draft.layout or draft.is_intra:
            self._layout = draft.layout
            self._format = self._read_format(frame, draft.layout, buffer.shift)
        source = None if given.is_stand_in else frame
        return Decoded(buffer.planes, lost_blocks, self._format, buffer.shift, source)

    def _run_ffmpeg(self, units: Sequence[bytes], chores: Sequence[Chore]) -> av.VideoFrame | None:
        self._packets += 1
        data = self._decoding.join_units(units)
        decode = partial(decode_packet, self._context, data, tag=self._packets)
        frames = run_together(decode, *chores)[0] if chores else decode()
        if self._decoding.release_packet:
            frames += decode_packet(self._context, self._decoding.release_packet)
        return next((frame for frame in frames if frame.pts == self._packets), None)

    def _read_format(self, frame: av.VideoFrame, layout: Layout, extra_bits: int) -> FrameFormat:
        left, right, top, bottom = layout.crop
        if left + right >= frame.width or top + bottom >= frame.height:
            left = right = top = bottom = 0
        if left:
            # As FFmpeg does, keep the columns that hold every plane aligned.
            aligned_samples = _CROP_ALIGNMENT_BYTES // (2 if extra_bits else 1)
            left -= left % (aligned_samples * frame.width // frame.planes[-1].width)
        return FrameFormat(
            frame.format.name,
            frame.width - left - right,
            frame.height - top - bottom,
            left,
            top,
            full_range=frame.color_range == _FULL_RANGE,
            colorspace=frame.colorspace,
            sample_aspect=Fraction(self._context.sample_aspect_ratio or 1),
            frame_rate=self._context.framerate or None,
        )


def _extend_edges(planes: tuple[np.ndarray, ...], frame: av.VideoFrame) -> None:
    """Concealers expect whole blocks."""
    for plane, coded in zip(planes, frame.planes, strict=True):
        plane[:, coded.width :] = plane[:, coded.width - 1 : coded.width]
        plane[coded.height :] = plane[coded.height - 1]

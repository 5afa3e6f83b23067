"""Decode one job into a picture that can be repaired in place."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import av
import numpy as np

from livedec.codecs.planning.job import Job, Layout
from livedec.codecs.planning.planner import Planner
from livedec.concealers.protocol import Mask
from livedec.decode.ffmpeg.buffers import BufferPool
from livedec.decode.ffmpeg.context import decode_packet, open_decoder
from livedec.decode.ffmpeg.mask import LossFinder
from livedec.media.annexb import join_units
from livedec.media.frame import FrameFormat
from livedec.second_core import run_together

_FULL_RANGE = 2


@dataclass(eq=False)
class Decoded:
    planes: tuple[np.ndarray, ...]  # the decoder's own memory, out to whole blocks
    lost_blocks: Mask
    format: FrameFormat
    shift: int  # bit depth less eight
    source: av.VideoFrame | None = None  # carries the motion vectors


class Engine:
    def __init__(self, codec: type[Planner], own_concealment: bool = False) -> None:
        options = codec.options if own_concealment else codec.options | codec.unconcealed
        self._context = open_decoder(codec.decoder_name, options)
        self._release = codec.release
        if self._release:
            # A picture that FFmpeg puts out by itself is dropped if it seems out of order.
            self._context.reorder_depth = 1
        self._pool = BufferPool(stamps=not own_concealment)
        self._losses = LossFinder(codec.garbage_blocks)
        self._codes_whole_blocks = codec.codes_whole_blocks
        self._known: tuple[Layout, FrameFormat] | None = None
        self._tag = 0

    def decode(self, job: Job, *meanwhile: Callable[[], Any]) -> Decoded | None:
        """`meanwhile` runs while FFmpeg does and at no other time, so it races with nothing."""
        wipe = bool(job.holes) and (job.fields or not self._release)
        self._pool.prepare(bool(job.holes) or not job.sequenced, wipe)
        self._tag += 1
        decode = partial(decode_packet, self._context, join_units(job.units), self._tag)
        frames = run_together(decode, *meanwhile)[0] if meanwhile else decode()
        if self._release:
            frames += decode_packet(self._context, self._release)
        frame = next((frame for frame in frames if frame.pts == self._tag), None)
        if frame is None:
            return None
        buffer = self._pool.adopt(frame, job.reference * job.layout.references)
        planes, shift = buffer.planes, buffer.shift
        lost = job.lost_blocks = self._losses.find(job, buffer)
        if not self._codes_whole_blocks:
            _extend_edges(planes, frame)
        if self._known is None or self._known[0] is not job.layout or job.intra:
            self._known = job.layout, self._format(frame, job.layout, shift)
        source = None if job.made_up else frame
        return Decoded(planes, lost, self._known[1], shift, source)

    def _format(self, frame: av.VideoFrame, layout: Layout, shift: int) -> FrameFormat:
        left, right, top, bottom = layout.crop
        if left + right >= frame.width or top + bottom >= frame.height:
            left = right = top = bottom = 0
        if left:
            # As FFmpeg does, keep the columns that hold every plane aligned to 32 bytes.
            left -= left % ((32 >> (shift > 0)) * frame.width // frame.planes[-1].width)
        return FrameFormat(
            frame.format.name,
            frame.width - left - right,
            frame.height - top - bottom,
            left,
            top,
            frame.color_range == _FULL_RANGE,
            frame.colorspace,
            Fraction(self._context.sample_aspect_ratio or 1),
            self._context.framerate or None,
        )


def _extend_edges(planes: tuple[np.ndarray, ...], frame: av.VideoFrame) -> None:
    """Concealers expect whole blocks."""
    for plane, coded in zip(planes, frame.planes, strict=True):
        plane[:, coded.width :] = plane[:, coded.width - 1 : coded.width]
        plane[coded.height :] = plane[coded.height - 1]

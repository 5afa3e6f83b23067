"""Decode one plan into a picture that can be repaired in place."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import av
import numpy as np
from av.codec.context import Flags2

from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.planning.layout import Layout
from livedec.codecs.planning.plan import Circumstances, Draft
from livedec.decode.ffmpeg.buffers import BufferPool
from livedec.decode.ffmpeg.context import decode_packet, make_packet, open_decoder, send_packet
from livedec.decode.ffmpeg.cut_frames import CutFrameProbe
from livedec.decode.ffmpeg.cuts import CutFinder
from livedec.decode.ffmpeg.decoded import Decoded
from livedec.decode.ffmpeg.frame_format import read_format
from livedec.decode.ffmpeg.header_trial import HeaderTrial
from livedec.decode.ffmpeg.lost_blocks import LossFinder
from livedec.media.frame import FrameFormat
from livedec.second_core import run_together

#: Work of the caller's for a second core. It runs while FFmpeg decodes and at no other time, so it
#: races with nothing, and it has the interpreter to itself.
Chore = Callable[[], Any]

#: The same on every machine, because a damaged picture can decode differently with another number.
_SLICE_THREADS = 2


class Engine:
    def __init__(self, decoding: Decoding, ffmpeg_conceals: bool = False) -> None:
        self.decoding, self._ffmpeg_conceals = decoding, ffmpeg_conceals
        no_concealment = {} if ffmpeg_conceals else decoding.no_concealment_options
        options = {**decoding.options, **no_concealment}
        # Slice threads turn FFmpeg's own concealment off.
        threads = _SLICE_THREADS if decoding.has_slices and not ffmpeg_conceals else 1
        self._context = open_decoder(decoding.ffmpeg_name, options, threads)
        if decoding.release_packet:
            # A picture that FFmpeg puts out by itself is dropped if it seems out of order.
            self._context.reorder_depth = 1
        self._pool = BufferPool(uses_stamps=decoding.has_slices and not ffmpeg_conceals)
        self._cuts, self._cut_frames = CutFinder(decoding), CutFrameProbe(decoding)
        self.header_trial = HeaderTrial(decoding)
        self._losses = LossFinder(decoding.garbage_blocks)
        self._layout: Layout | None = None
        self._format: FrameFormat | None = None
        self._packets = 0
        #: The frames that the pieces of a picture have given; None if no picture has been begun.
        self._begun: list[av.VideoFrame] | None = None

    def begin(self, draft: Draft) -> bool:
        """Decode a picture's first units. `add` takes more, and `decode` the rest.

        False if nothing was done. A loss may still come, and only a stamped buffer would show it.
        """
        if draft.layout != self._layout or not self._pool.prepare(expects_loss=True):
            return False
        self._packets += 1
        self._begun = []
        self._context.flags2 |= Flags2.chunks
        self.add(draft.units)
        return True

    def add(self, units: Sequence[bytes]) -> None:
        assert self._begun is not None
        packet = make_packet(self.decoding.join_units(units), tag=self._packets)
        self._begun += send_packet(self._context, packet)

    def decode(
        self, draft: Draft, given: Circumstances, chores: Sequence[Chore] = ()
    ) -> Decoded | None:
        """None if FFmpeg gave no picture. After `begin`, the draft has only the remaining units."""
        draft = self.locate_cuts(draft)
        if self._begun is None:
            self._pool.prepare(expects_loss=bool(draft.holes) or not given.losses_are_known)
            self._packets += 1
        frame = self._run_ffmpeg(draft.units, chores)
        if frame is None:
            return None
        kept_for = draft.layout.references if draft.is_reference else 0
        buffer = self._pool.adopt(frame, kept_for)
        lost_blocks = self._losses.find(draft, given, buffer)
        inexact_blocks = None
        if draft.cut_frame and lost_blocks.shape == draft.layout.blocks:
            lost_blocks, inexact_blocks = self._cut_frames.examine(draft.cut_frame, draft.scan())
        if not self.decoding.codes_whole_blocks:
            _extend_edges(buffer.planes, frame)
        if self._format is None or self._layout is not draft.layout or draft.is_intra:
            # A stand-in has none of the flags that a real picture has, so the next is read too.
            self._layout = None if given.is_stand_in else draft.layout
            self._format = read_format(frame, self._context, draft.layout)
        source = None if given.is_stand_in else frame
        return Decoded(
            buffer.planes,
            lost_blocks,
            self._format,
            buffer.extra_bits,
            source,
            buffer.lease,
            inexact_blocks,
        )

    def locate_cuts(self, draft: Draft) -> Draft:
        """The draft with a certain hole for what follows the good part of each cut slice."""
        if not draft.cut_slices:
            return draft
        garbage = (self._cuts.garbage_in(cut, draft.scan()) for cut in draft.cut_slices)
        return draft._replace(holes=(*draft.holes, *garbage), cut_slices=())

    def twin(self) -> "Engine":
        """Another engine like this one, which has decoded nothing."""
        return Engine(self.decoding, self._ffmpeg_conceals)

    def reset(self) -> None:
        """Make the decoder forget every picture."""
        if self._begun is not None:
            self._begun = None
            self._context.flags2 &= ~Flags2.chunks
            self._pool.distrust_stamps()
        self._context.flush_buffers()

    def _run_ffmpeg(self, units: Sequence[bytes], chores: Sequence[Chore]) -> av.VideoFrame | None:
        was_begun = self._begun is not None
        frames, self._begun = self._begun or [], None
        if units:
            # Made first, since a chore that has begun would keep the interpreter from this thread.
            packet = make_packet(self.decoding.join_units(units), tag=self._packets)
            decode = partial(send_packet, self._context, packet)
            frames += run_together(decode, *chores)[0] if chores else decode()
        if was_begun:
            self._context.flags2 &= ~Flags2.chunks
        if self.decoding.release_packet:
            frames += decode_packet(self._context, self.decoding.release_packet)
        return next((frame for frame in frames if frame.pts == self._packets), None)


def _extend_edges(planes: tuple[np.ndarray, ...], frame: av.VideoFrame) -> None:
    """Concealers expect whole blocks."""
    for plane, coded in zip(planes, frame.planes, strict=True):
        plane[:, coded.width :] = plane[:, coded.width - 1 : coded.width]
        plane[coded.height :] = plane[coded.height - 1]

"""Plan VP9. It learns its probabilities from every block, so only error-resilient frames, which
start afresh, can follow a loss.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from livedec.codecs.frames.planner import FramePlanner, Substitute, Sync
from livedec.codecs.planning.plan import OTHER_ENDING, CutFrame, Missing
from livedec.codecs.vp9 import synthesis
from livedec.codecs.vp9.header import SLOT_COUNT, Vp9Header, read_header
from livedec.codecs.vp9.tiles import superblock_scan


class Vp9Planner(FramePlanner[Vp9Header]):
    slot_count = SLOT_COUNT
    seeds_leave = Sync.PIXELS

    def _read(self, data: bytes, is_cut: bool) -> Vp9Header:
        return read_header(data, self._latest, is_cut)

    def _note_decoded(self, header: Vp9Header) -> None:
        if header.shown_frames > 1:
            self._warnings.once("the stream has spatial layers; the highest is played")

    def _scan(self, header: Vp9Header) -> Callable[[], np.ndarray]:
        return partial(superblock_scan, header.layout, header.tiles)

    def _mend(self, data: bytes, header: Vp9Header) -> Substitute | None:
        if header.tiles_start is None or not (header.is_key or header.is_error_resilient):
            return None
        if len(data) <= header.tiles_start:
            if header.is_key:
                return Substitute(synthesis.key_frame(header.layout, header.colour), Sync.PIXELS)
            return self._stand_in(header, header.refreshes)
        primers = () if header.is_key else (synthesis.key_frame(header.layout, header.colour),)
        whole, other = synthesis.padded(data, header), synthesis.padded(data, header, OTHER_ENDING)
        return Substitute(whole, Sync.PIXELS, CutFrame(primers, (whole, other), Missing.EVERYTHING))

    def _stand_in(self, latest: Vp9Header, refreshes: int) -> Substitute | None:
        assert self._latest is not None
        if not latest.is_error_resilient or latest.layout not in self._latest.slot_layouts:
            return None
        slot = self._latest.slot_layouts.index(latest.layout)
        frame = synthesis.inter_frame(latest.layout, latest.colour, refreshes, slot)
        return Substitute(frame, Sync.PIXELS)

    def _seed_frames(self, latest: Vp9Header, masks: Sequence[int]) -> list[bytes]:
        if not latest.is_error_resilient or set(latest.slot_layouts) != {latest.layout}:
            return []
        layout, colour = latest.layout, latest.colour
        inter_frames = [synthesis.inter_frame(layout, colour, mask, 0) for mask in masks]
        return [synthesis.key_frame(layout, colour), *inter_frames]

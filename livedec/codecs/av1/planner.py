"""Plan AV1. Each reference carries probabilities and vectors, so a damaged frame is never decoded.

Only the temporal layers below it can go on, since they do not depend on it.
"""

import math

from livedec.codecs.av1.header import SLOT_COUNT, Av1Header, read_header
from livedec.codecs.frames.planner import FramePlanner


class Av1Planner(FramePlanner[Av1Header]):
    slot_count = SLOT_COUNT
    #: The lowest temporal layer that has missed a frame since the last key frame.
    _broken_layer = math.inf

    def _read(self, data: bytes, is_cut: bool) -> Av1Header:
        return read_header(data, self._latest.sequence if self._latest else None, is_cut)

    def _can_decode(self, header: Av1Header) -> bool:
        is_intact = header.is_key or header.temporal_layer < self._broken_layer
        return is_intact and super()._can_decode(header)

    def _note_decoded(self, header: Av1Header) -> None:
        if header.is_key:
            self._broken_layer = math.inf
        if header.top_spatial_layer:
            self._warnings.once("the stream has spatial layers; the highest is played")

    def _note_skipped(self, header: Av1Header | None) -> None:
        if header is not None and header.temporal_layer:
            self._broken_layer = min(self._broken_layer, header.temporal_layer)
        else:
            super()._note_skipped(header)

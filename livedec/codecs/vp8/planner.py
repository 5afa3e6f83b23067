"""Plan VP8. All of its probabilities are in its headers, so a frame whose header came is safe."""

from collections.abc import Sequence

from livedec.codecs.frames.planner import FramePlanner, Substitute, Sync
from livedec.codecs.planning.plan import OTHER_ENDING, CutFrame, Missing
from livedec.codecs.vp8 import synthesis
from livedec.codecs.vp8.header import ALL_SLOTS, SHOW_BIT, SLOT_COUNT, Vp8Header, read_header


class Vp8Planner(FramePlanner[Vp8Header]):
    slot_count = SLOT_COUNT
    #: Whether any frame since the last key frame, or that one, has changed the probabilities.
    _adapts = True

    def _read(self, data: bytes, is_cut: bool) -> Vp8Header:
        return read_header(data, self._latest.state if self._latest else None, is_cut)

    def _note_decoded(self, header: Vp8Header) -> None:
        self._adapts = header.keeps_probabilities or (self._adapts and not header.is_key)

    def _for_decoder(self, data: bytes, header: Vp8Header) -> bytes:
        """A hidden frame is put out too, so that a second decoder can be given its pixels."""
        return data if header.is_shown else bytes([data[0] | SHOW_BIT]) + data[1:]

    def _mend(self, data: bytes, header: Vp8Header) -> Substitute:
        whole = synthesis.padded(data, header)
        has_modes = len(data) >= header.first_partition_end
        if header.is_key and not has_modes:
            return Substitute(whole, Sync.EVERYTHING)
        if header.is_key:
            primers: tuple[bytes, ...] = ()
            missing = Missing.EVERYTHING
        else:
            assert self._latest is not None
            before = self._latest.state
            primers = synthesis.key_frame(before), synthesis.inter_frame(before, ALL_SLOTS)
            missing = Missing.RESIDUAL if has_modes else Missing.MODES_AND_ALL_RESIDUAL
        other = synthesis.padded(data, header, OTHER_ENDING)
        return Substitute(whole, Sync.EVERYTHING, CutFrame(primers, (whole, other), missing))

    def _stand_in(self, latest: Vp8Header, refreshes: int) -> Substitute | None:
        if self._adapts:
            return None
        return Substitute(synthesis.inter_frame(latest.state, refreshes), Sync.EVERYTHING)

    def _seed_frames(self, latest: Vp8Header, masks: Sequence[int]) -> list[bytes]:
        inter_frames = [synthesis.inter_frame(latest.state, mask) for mask in masks]
        return [synthesis.key_frame(latest.state), *inter_frames]

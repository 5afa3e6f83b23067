"""Work out which blocks of a decoded picture are lost."""

from collections.abc import Iterable

import cv2
import numpy as np

from livedec.codecs.planning.plan import Circumstances, Draft, Hole
from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import BLOCK, Mask
from livedec.decode.ffmpeg import stamps
from livedec.decode.ffmpeg.buffers import Background, Buffer

Planes = tuple[np.ndarray, ...]


class LossFinder:
    def __init__(self, garbage_blocks: int) -> None:
        self._garbage_blocks = garbage_blocks
        self._previous: Planes | None = None  # kept only where losses are not known

    def find(self, draft: Draft, given: Circumstances, buffer: Buffer) -> Mask:
        previous = self._previous
        self._previous = None if given.losses_are_known else buffer.planes
        blocks = buffer.planes[0].shape[0] // BLOCK, buffer.planes[0].shape[1] // BLOCK
        if given.is_stand_in or blocks != draft.layout.blocks:
            return np.full(blocks, given.is_stand_in)
        lost = _undecoded(draft, given, buffer, previous)
        is_suspect = any(hole.cut or hole.certain or given.has_fields for hole in draft.holes)
        if is_suspect or (not given.losses_are_known and lost.any()):
            lost |= self._garbage(lost, draft, given)
            if given.has_fields:  # the second field was predicted from the first one's holes
                lost |= cv2.dilate(lost.view(np.uint8), np.ones((3, 3), np.uint8)) > 0
        return lost

    def _garbage(self, undecoded: Mask, draft: Draft, given: Circumstances) -> Mask:
        """What the decoder did write, but from bad data: the last blocks before a slice broke."""
        scan = draft.scan()
        positions = np.flatnonzero(np.bincount(scan[undecoded]))  # sorted, each once
        if given.losses_are_known:
            cuts = (hole for hole in draft.holes if hole.cut)
            slices = [_decoded_part(hole, positions, scan) for hole in cuts]
        else:
            # Any slice that stops before undecoded blocks may have been cut.
            run_starts = positions[np.diff(positions, prepend=-2) > 1]
            slices = [Hole(0, start) for start in run_starts.tolist()]
        ends = (Hole(max(part.start, part.end - self._garbage_blocks), part.end) for part in slices)
        certain = [hole for hole in draft.holes if hole.certain]
        garbage = _within(scan, [*ends, *certain])
        for hole in certain:
            for block in hole.leading_blocks:
                garbage[block] = True
        return garbage


def _undecoded(draft: Draft, given: Circumstances, buffer: Buffer, previous: Planes | None) -> Mask:
    """The blocks that the decoder left untouched, as far as the buffer's background shows them."""
    planes, luma, shift, background, _ = buffer
    lost = np.zeros(draft.layout.blocks, np.bool_)
    if background is Background.STAMPS:
        lost = stamps.find_stamps(luma, lost.shape[1], shift, 1)
    elif background is Background.LAST_COLUMN_STAMPS and not draft.holes:
        stamps.find_unfinished_rows(luma, shift, lost)
    elif background is Background.ZEROS and not given.losses_are_known:
        # With no gap to go by, zeros mean loss only in video that has none of its own.
        if previous is not None and not _zeros(previous, shift).any():
            lost = _zeros(planes, shift)
    elif draft.holes:
        lost = _within(draft.scan(), draft.holes)
        if background is Background.ZEROS:
            lost &= _zeros(planes, shift)
    return lost


def _decoded_part(hole: Hole, undecoded_positions: np.ndarray, scan: np.ndarray) -> Hole:
    """How far the cut slice that opens a hole got."""
    later = undecoded_positions[undecoded_positions >= hole.start]
    stopped_at = int(later[0]) if later.size else int(scan.max()) + 1
    return Hole(hole.start, min(hole.end, stopped_at))


def _within(scan: np.ndarray, holes: Iterable[Hole]) -> Mask:
    inside = np.zeros(scan.max() + 1, np.bool_)
    for hole in holes:
        inside[hole.start : hole.end] = True
    return inside[scan]


def _zeros(planes: Planes, shift: int) -> Mask:
    zeros = stamps.find_stamps(whole_rows(planes[0]), planes[0].shape[1] // BLOCK, shift, 0)
    for chroma in planes[1:]:
        zeros &= stamps.has_no_colour(chroma, zeros.shape, shift)
    return zeros

"""Work out which blocks of a decoded picture are lost."""

import cv2
import numpy as np

from livedec.codecs.planning.job import Hole, Job
from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import BLOCK, Mask
from livedec.decode.ffmpeg import marks
from livedec.decode.ffmpeg.buffers import Background, Buffer

Planes = tuple[np.ndarray, ...]


class LossFinder:
    def __init__(self, garbage_blocks: int) -> None:
        self._garbage_blocks = garbage_blocks
        self._previous: Planes | None = None

    def find(self, job: Job, buffer: Buffer) -> Mask:
        planes, luma, shift, background = buffer
        previous, self._previous = self._previous, None if job.sequenced else planes
        blocks = planes[0].shape[0] // BLOCK, planes[0].shape[1] // BLOCK
        if job.made_up or blocks != job.layout.blocks:
            return np.full(blocks, job.made_up)
        lost = np.zeros(blocks, np.bool_)
        if background is Background.STAMPS:
            lost = marks.find_stamps(luma, blocks[1], shift, 1)
        elif background is Background.LAST_COLUMN_STAMPS and not job.holes:
            marks.find_unfinished_rows(luma, shift, lost)
        elif background is Background.ZEROS and not job.sequenced:
            # With no gap to go by, zeros mean loss only in video that has none of its own.
            if previous is not None and not _zeros(previous, shift).any():
                lost = _zeros(planes, shift)
        elif job.holes:
            lost = _within(job.scan(), job.holes)
            if background is Background.ZEROS:
                lost &= _zeros(planes, shift)
        is_suspect = any(hole.cut or hole.certain or job.fields for hole in job.holes)
        if is_suspect or (not job.sequenced and lost.any()):
            self._add_garbage(lost, job)
        return lost

    def _add_garbage(self, lost: Mask, job: Job) -> None:
        """Add what the decoder did write, but from bad data."""
        scan = job.scan()
        undecoded = np.unique(scan[lost])
        cuts = [hole for hole in job.holes if hole.cut]
        if not job.sequenced:
            cuts = [Hole(0, at) for at in undecoded[np.diff(undecoded, prepend=-2) > 1].tolist()]
        bad = [hole for hole in job.holes if hole.certain]
        for start, end, *_ in cuts:
            if job.sequenced:
                after = undecoded[undecoded >= start]
                end = min(end, int(after[0]) if after.size else int(scan.max()) + 1)
            bad.append(Hole(max(start, end - self._garbage_blocks), end))
        lost |= _within(scan, bad)
        if job.fields:  # the second field was predicted from the first one's holes
            lost |= cv2.dilate(lost.view(np.uint8), np.ones((3, 3), np.uint8)) > 0


def _within(scan: np.ndarray, holes: list[Hole]) -> Mask:
    inside = np.zeros(scan.max() + 1, np.bool_)
    for hole in holes:
        inside[hole.start : hole.end] = True
    return inside[scan]


def _zeros(planes: Planes, shift: int) -> Mask:
    zeros = marks.find_stamps(whole_rows(planes[0]), planes[0].shape[1] // BLOCK, shift, 0)
    for chroma in planes[1:]:
        zeros &= marks.has_no_colour(chroma, zeros.shape, shift)
    return zeros

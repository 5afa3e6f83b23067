"""Keep lost motion out of temporal vector prediction (8.5.3.2.8).

Where a picture was not decoded, the decoder's store of its motion still holds that of some much
older picture, and no repair of pixels reaches it. The next picture would predict its vectors from
that. So its slices are pointed at another reference, whose motion is real and nearly as recent.
Where the extent of a loss is known before decoding, made-up slices also fill it with that motion.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from livedec.codecs.hevc.motion_copy import can_copy_motion, motion_copies
from livedec.codecs.hevc.reader import HevcReader
from livedec.codecs.hevc.slice_tail import HEADER_BYTES, read_tail
from livedec.codecs.hevc.slices import P, Slice
from livedec.codecs.planning.layout import Layout
from livedec.codecs.planning.plan import END, Draft, Hole
from livedec.concealers.protocol import Mask
from livedec.media.bits import BadSyntaxError, BitReader, BitWriter, escape, unescape
from livedec.media.forkable import Forkable

_MOSTLY_LOST = 0.9  # under less loss, a slice gains more from the motion that did arrive


class PictureNotes(NamedTuple):
    """What the planner keeps with each draft."""

    header: Slice
    held: frozenset[int]  # the orders that the decoder holds once it has decoded the picture
    is_stand_in: bool = False


class _Reference(NamedTuple):
    layout: Layout
    is_key: bool
    lost_blocks: Mask | None  # None if the decoder gave no picture

    def lost_share(self, blocks: np.ndarray | slice = np.s_[:]) -> float:
        return 1.0 if self.lost_blocks is None else float(self.lost_blocks[blocks].mean())

    @property
    def is_damaged(self) -> bool:
        return self.lost_blocks is None or bool(self.lost_blocks.any())


class CollocatedPictures(Forkable):
    def __init__(self, reader: HevcReader) -> None:
        self._reader = reader
        self._references: dict[int, _Reference] = {}  # by order

    def add(self, draft: Draft, lost_blocks: Mask | None) -> None:
        """Note the picture that has just been decoded."""
        notes: PictureNotes = draft.codec_notes
        self._references = {
            order: reference
            for order, reference in self._references.items()
            if order in notes.held and reference.layout == draft.layout
        }
        is_key = notes.header.is_random_access
        self._references[draft.order] = _Reference(draft.layout, is_key, lost_blocks)

    def forget_motion(self) -> None:
        """The references are now stand-ins, which have no more motion than a lost key picture."""
        self._references = {
            order: _Reference(reference.layout, is_key=True, lost_blocks=None)
            for order, reference in self._references.items()
        }

    def fill_holes(self, draft: Draft) -> Draft:
        """Add made-up slices, with the nearest reference's motion, where the loss is certain."""
        notes: PictureNotes = draft.codec_notes
        header = notes.header
        holes = [Hole(0, END)] if notes.is_stand_in else [h for h in draft.holes if h.certain]
        references = self._reference_list(draft, header) if holes else []
        if not references or not can_copy_motion(header):
            return draft
        rows, columns = header.sps.trees
        trees = {at for hole in holes for at in range(hole.start, min(hole.end, rows * columns))}
        copies = motion_copies(header, sorted(trees), has_motion=not references[0].is_key)
        units = list(draft.units)
        if 0 in trees:  # a picture has only one first slice
            first = next(at for at, unit in enumerate(units) if self._reader.is_slice(unit))
            units[first] = copies.pop(0)
        return draft._replace(units=(*units, *copies))

    def _slices_of(self, draft: Draft) -> list[tuple[int, Slice]]:
        """Each independent slice's index among the units, and its header."""
        slices = []
        for index, unit in enumerate(draft.units):
            if self._reader.is_slice(unit):
                with suppress(BadSyntaxError):
                    slices.append((index, self._reader.read_slice(unit, None)))
        return slices

    def avoid_loss(self, draft: Draft) -> Draft:
        """Rewrite those of the picture's slices that would read lost motion."""
        notes: PictureNotes = draft.codec_notes
        references = [] if notes.is_stand_in else self._reference_list(draft, notes.header)
        if not any(reference.is_damaged for reference in references):
            return draft
        slices = self._slices_of(draft)
        units, scan = list(draft.units), draft.scan()
        ends = [part.start for _, part in slices[1:]] + [END]
        for (index, part), end in zip(slices, ends, strict=False):
            blocks = (scan >= part.start) & (scan < end)
            if part.kind == P and part.sps == notes.header.sps and blocks.any():
                with suppress(BadSyntaxError):
                    units[index] = _redirected(units[index], part, references, blocks)
        return draft._replace(units=tuple(units))

    def _reference_list(self, draft: Draft, header: Slice) -> list[_Reference]:
        """The earlier pictures that it predicts from, nearest first; none if one is unknown."""
        orders = [draft.order + step for step, used in header.references if used and step < 0]
        references = [self._references.get(order) for order in orders]
        known = [each for each in references if each and each.layout == draft.layout]
        return known if len(known) == len(orders) else []


def _redirected(
    unit: bytes, header: Slice, references: list[_Reference], blocks: np.ndarray
) -> bytes:
    """The slice with a better collocated picture for its `blocks`, or with none."""
    data = unescape(unit)
    reader = BitReader(data[:HEADER_BYTES])
    tail = read_tail(reader, header)
    if tail is None or (fields := tail.collocated) is None or fields.collocated >= len(references):
        return unit
    collocated, collocated_ref_idx = references[fields.collocated], None
    if collocated.is_key:
        # A key picture has no motion, so without temporal prediction the vectors are exact.
        if not collocated.is_damaged:
            return unit
    else:
        collocated_ref_idx = _first_with_motion(references[: fields.references], blocks)
        if collocated_ref_idx is None or collocated.lost_share(blocks) < _MOSTLY_LOST:
            return unit
    writer = BitWriter()
    writer.bits(*reader.span(0, header.read_bits))
    writer.flag(slice_temporal_mvp_enabled_flag=collocated_ref_idx is not None)
    writer.bits(*reader.span(header.read_bits + 1, fields.index_bits[0]))
    if collocated_ref_idx is not None:
        writer.ue(collocated_ref_idx=collocated_ref_idx)
    writer.bits(*reader.span(fields.index_bits[1], tail.end + 1))
    return escape(writer.raw() + data[tail.end // 8 + 1 :])


def _first_with_motion(references: list[_Reference], blocks: np.ndarray) -> int | None:
    for index, reference in enumerate(references):
        if not reference.is_key and reference.lost_share(blocks) < _MOSTLY_LOST:
            return index
    return None

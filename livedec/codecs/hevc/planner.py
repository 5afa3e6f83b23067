"""Plan HEVC pictures. Each lists the references that it keeps, so the lost ones can be named."""

from functools import partial

from livedec.codecs.hevc.collocated import CollocatedPictures, PictureNotes
from livedec.codecs.hevc.parameters import MAX_REFERENCES
from livedec.codecs.hevc.reader import HevcReader
from livedec.codecs.hevc.scan import block_scan, z_scan
from livedec.codecs.hevc.seeds import seeds_for
from livedec.codecs.hevc.slice_tail import without_entry_points
from livedec.codecs.hevc.slices import (
    CRA,
    IDR,
    INTRA,
    SKIPPED_LEADING,
    TRAILING,
    P,
    Slice,
    reference_bits,
    write_opening,
)
from livedec.codecs.hevc.syntax import END_OF_SEQUENCE
from livedec.codecs.planning.parameter_sets import in_decoding_order
from livedec.codecs.planning.plan import CutSlice, Draft, Hole, Seed
from livedec.codecs.planning.planner import Drafts, Planner
from livedec.codecs.planning.received import ReceivedPicture
from livedec.concealers.protocol import Mask
from livedec.errors import Warnings, log
from livedec.media.counters import wrapped_difference

_END_OF_SEQUENCE_UNIT = bytes([END_OF_SEQUENCE << 1, 1])
_LEADING = range(6, 10)  # RADL and RASL: shown before the key frame that they follow
_MAX_CUTS = 8  # examined in one picture; any further cut slice counts as wholly lost
_MAX_ORDER_DISTANCE = 1 << 15  # that a reference picture set can state


class HevcPlanner(Planner[Slice]):
    def __init__(self, warnings: Warnings, ffmpeg_conceals: bool = False) -> None:
        reader = HevcReader()
        super().__init__(reader, warnings, ffmpeg_conceals)
        self._collocated = CollocatedPictures(reader)
        self._last_header: Slice | None = None
        self._base_order = 0  # of prevTid0Pic (8.3.1), which the next order is counted from
        self._held: frozenset[int] = frozenset()  # orders of the decoder's references
        #: Decoding began at the last key frame, so its RASL pictures lack their references.
        self._skips_leading = False

    def before_decoding(self, draft: Draft) -> Draft:
        if self._ffmpeg_conceals:
            return draft
        return self._collocated.fill_holes(self._collocated.avoid_loss(draft))

    def after_decoding(self, draft: Draft, lost_blocks: Mask | None) -> None:
        self._collocated.add(draft, lost_blocks)

    def _draft(self, picture: ReceivedPicture[Slice]) -> Drafts | None:
        header, lead = picture.header, picture.lead
        joins = self._last_header is None or self._last_header.sps.layout != header.sps.layout
        new_epoch = joins or lead.after_boundary
        stand_ins: list[Draft] = []
        if header.is_random_access:
            new_epoch = self._skips_leading = new_epoch or header.unit_type != CRA
        elif header.unit_type in SKIPPED_LEADING and (self._skips_leading or joins):
            return None
        elif not new_epoch and (
            lead.max_lost_pictures or not picture.losses_are_known or self._lacks_reference(header)
        ):
            stand_ins = self._replace_lost(picture)
        return Drafts(stand_ins, self._own_draft(picture, new_epoch))

    def _own_draft(self, picture: ReceivedPicture[Slice], new_epoch: bool) -> Draft:
        header, units = picture.header, picture.units
        cuts = [] if self._ffmpeg_conceals else [hole for hole in picture.holes if hole.cut]
        if cut_starts := {hole.start for hole in cuts}:
            cut = {id(unit): part for part, unit in picture.slices if part.start in cut_starts}
            units = tuple(without_entry_points(u, cut[id(u)]) if id(u) in cut else u for u in units)
        if header.start:  # FFmpeg drops a picture that has no first slice
            units = (write_opening(header), *units)
        if picture.lead.after_boundary:
            units = (_END_OF_SEQUENCE_UNIT, *units)
        unexamined = (Hole(hole.start, hole.end, certain=True) for hole in cuts[_MAX_CUTS:])
        return self._enter(header, units, new_epoch)._replace(
            is_intra=all(part.kind == INTRA for part, _ in picture.slices),
            is_hidden=not header.shown,
            borrows_motion=header.sps.predicts_vectors,
            holes=(*picture.holes, *unexamined),
            cut_slices=tuple(self._cut_slice(picture, hole) for hole in cuts[:_MAX_CUTS]),
        )

    def _cut_slice(self, picture: ReceivedPicture[Slice], hole: Hole) -> CutSlice:
        """A dependent slice segment needs the segments before it, back to an independent one."""
        units: list[bytes] = []
        for header, unit in picture.slices:
            if not header.dependent:
                units = [write_opening(header)] if header.start else []
            units.append(unit)
            if header.start == hole.start:
                break
        parameter_sets = in_decoding_order(self._parameter_sets.for_decoder)
        return CutSlice(hole, (*parameter_sets, *units), z_scan(*picture.header.sps.layout.blocks))

    def _order(self, header: Slice, new_epoch: bool = False) -> int:
        """PicOrderCntVal (8.3.1). A distance of exactly half the range counts as forwards."""
        if new_epoch and header.is_random_access:
            return header.order_lsb
        back = wrapped_difference(self._base_order, header.order_lsb, header.sps.order_bits)
        return self._base_order - back

    def _kept(self, header: Slice, order: int) -> frozenset[int]:
        """The orders in a picture's reference picture set (8.3.2)."""
        lap = 1 << header.sps.order_bits
        long_term = frozenset(held for held in self._held if held % lap in header.long_term)
        return long_term | {order + distance for distance, _ in header.references}

    def _enter(self, header: Slice, units: tuple[bytes, ...], new_epoch: bool) -> Draft:
        """Move the order and the references on past a picture, real or made up."""
        order = self._order(header, new_epoch)
        if header.is_reference and not header.temporal_layer and header.unit_type not in _LEADING:
            self._base_order = order
        self._held = self._kept(header, order) | {order}
        self._last_header, layout = header, header.sps.layout
        scan = partial(block_scan, header.sps, header.pps.tiles)
        notes = PictureNotes(header, self._held)
        draft = Draft(units, layout, scan, order, new_epoch, header.is_reference)
        return draft._replace(codec_notes=notes, key=order, held_keys=self._held)

    def _lacks_reference(self, header: Slice) -> bool:
        """A sender that drops a picture leaves no gap, but the next one still names it."""
        order = self._order(header)
        return any(used and order + step not in self._held for step, used in header.references)

    def _seeds(self) -> list[Seed]:
        if self._last_header is None:
            return []
        self._collocated.forget_motion()
        return seeds_for(self._last_header, self._held, self._base_order)

    def _replace_lost(self, picture: ReceivedPicture[Slice]) -> list[Draft]:
        header, stand_ins = picture.header, []
        order = self._order(header)
        unwrapped = self._timeline.unwrap(order, 1 << header.sps.order_bits, picture.timestamp)
        if unwrapped != order:
            self._base_order = unwrapped
        if self._gap_held_key_frame(picture):
            log.debug("order %d: the gap before it held a key frame", header.order_lsb)
            key_frame = Slice(header.sps, header.pps, IDR)
            self._skips_leading = False
            stand_ins.append(self._enter(key_frame, (write_opening(key_frame),), new_epoch=True))
        order = self._order(header)
        # Without a known loss, a reference that is only listed may never have been sent.
        follows_loss = picture.lead.max_lost_pictures > 0
        needed = {order + distance for distance, used in header.references if used or follows_loss}
        kept = self._kept(header, order)
        stand_ins += [self._stand_in(header, lost, kept) for lost in sorted(needed - self._held)]
        return stand_ins

    def _stand_in(self, like: Slice, order: int, kept: frozenset[int]) -> Draft:
        """It keeps the references that the next picture needs, and predicts from the nearest."""
        order_lsb = order % (1 << like.sps.order_bits)
        order = self._order(Slice(like.sps, like.pps, TRAILING, order_lsb=order_lsb))
        near = {held for held in self._held if 0 < abs(held - order) < _MAX_ORDER_DISTANCE}
        source = max((held for held in near if held < order), default=None)
        listed = sorted(near & (kept | {source}), reverse=True)[: MAX_REFERENCES - 1]
        references = tuple((held - order, held == source) for held in listed)
        header = Slice(
            like.sps,
            like.pps,
            TRAILING,
            kind=P if source in listed else INTRA,
            order_lsb=order_lsb,
            references=references,
            reference_bits=reference_bits(like.sps, references),
        )
        draft = self._enter(header, (write_opening(header),), new_epoch=False)
        return draft._replace(codec_notes=draft.codec_notes._replace(is_stand_in=True))

    def _gap_held_key_frame(self, picture: ReceivedPicture[Slice]) -> bool:
        """Whether the order started again in the gap, rather than ran on through it.

        After order 29, a picture of order 1 that predicts from order 0 follows a lost IDR picture.
        """
        header, timeline = picture.header, self._timeline
        reaches_before_zero = any(header.order_lsb + step < 0 for step, _ in header.references)
        if not header.order_lsb or reaches_before_zero:
            return False
        order = self._order(header)
        has_all_references = self._kept(header, order) <= self._held
        if has_all_references and order not in self._held:
            return False
        periods = timeline.steady_periods_to(picture.timestamp)
        fits_new_count = periods is None or header.order_lsb < periods * timeline.step
        return fits_new_count and timeline.disagrees(order, picture.timestamp)

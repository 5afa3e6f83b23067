"""HEVC jobs. Each picture lists the references that it keeps, so the lost ones can be named."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

from livedec.codecs.hevc.collocated import CollocatedPictures
from livedec.codecs.hevc.parameters import MAX_REFERENCES, Pps, Sps, read_pps, read_sps
from livedec.codecs.hevc.scan import block_scan
from livedec.codecs.hevc.slices import (
    CRA,
    IDR,
    INTRA,
    SKIPPED_LEADING,
    TRAILING,
    P,
    Slice,
    read_slice,
    reference_bits,
    write_opening,
)
from livedec.codecs.hevc.syntax import END_OF_SEQUENCE, PPS, SLICE_TYPES, SPS, VPS, is_base_layer
from livedec.codecs.planning.job import Hole, Job
from livedec.codecs.planning.pieces import MAX_HEADER_BYTES, Piece
from livedec.codecs.planning.planner import Planner
from livedec.decode.ffmpeg.cuts import CutFinder
from livedec.errors import Warnings
from livedec.media.counters import wrapped_difference

_SEI = (39, 40)
_END_OF_SEQUENCE_UNIT = bytes([END_OF_SEQUENCE << 1, 1])
_LEADING = range(6, 10)
_MAX_CUTS = 8  # examined in one picture; any further cut slice counts as wholly lost


class HevcPlanner(Planner[Slice]):
    decoder_name = "hevc"
    options: ClassVar = {"flags": "+output_corrupt", "flags2": "+ignorecrop+showall"}
    codes_whole_blocks = False

    def __init__(self, warnings: Warnings, own_concealment: bool = False) -> None:
        super().__init__(warnings, own_concealment)
        self._sps: dict[int, Sps] = {}
        self._pps: dict[int, Pps] = {}
        self._cuts = CutFinder()
        self._collocated = CollocatedPictures(self._sps, self._pps)
        self._previous: Slice | None = None
        self._base_order = 0  # of the last reference in the lowest temporal layer
        self._held: set[int] = set()  # orders of the decoder's references
        self._skips_leading = False

    def _is_slice(self, unit: bytes) -> bool:
        return unit[0] >> 1 in SLICE_TYPES and is_base_layer(unit)

    def _read_other(self, unit: bytes) -> bool:
        if not is_base_layer(unit):
            return False
        kind, unit = unit[0] >> 1, unit[:MAX_HEADER_BYTES].rstrip(b"\0")
        if kind == VPS and len(unit) > 2:
            self._store((VPS, unit[2] >> 4), unit)
        elif kind == SPS:
            sps = read_sps(unit)
            self._sps[sps.number] = sps
            self._store((SPS, sps.number), unit, sps.without_reordering)
        elif kind == PPS:
            pps = read_pps(unit)
            self._pps[pps.number] = pps
            self._store((PPS, pps.number), unit)
        self._boundary |= kind in (END_OF_SEQUENCE, END_OF_SEQUENCE + 1)
        return kind in _SEI

    def _read_slice(self, unit: bytes, previous: Slice | None) -> Slice:
        return read_slice(unit, self._sps, self._pps, previous)

    def _jobs(self, piece: Piece[Slice]) -> Iterator[Job]:
        header = piece.header
        joins = self._previous is None or self._previous.sps.layout != header.sps.layout
        starts = joins or piece.after_boundary
        if header.is_random_access:
            starts |= header.unit_type != CRA
            self._skips_leading = starts
        elif header.unit_type in SKIPPED_LEADING and (self._skips_leading or joins):
            return
        elif not starts and (piece.room or not piece.sequenced):
            yield from self._replace_lost(piece)
        units = [write_opening(header), *piece.units] if header.start else piece.units
        if piece.after_boundary:
            units = [_END_OF_SEQUENCE_UNIT, *units]
        job = self._job(header, units, starts)
        job.intra = all(part.kind == INTRA for part, _ in piece.slices)
        job.hidden = not header.shown
        cuts = [] if self._own_concealment else [hole for hole in piece.holes if hole.cut]
        for index, hole in enumerate(cuts):
            start = self._first_bad(piece, hole, job) if index < _MAX_CUTS else hole.start
            piece.holes.append(Hole(start, hole.end, certain=True))
        if not self._own_concealment:
            self._collocated.avoid_loss(job, header)
        yield job

    def _order(self, header: Slice, starts: bool = False) -> int:
        if starts and header.is_random_access:
            return header.order_lsb
        back = wrapped_difference(self._base_order, header.order_lsb, header.sps.order_bits)
        return self._base_order - back

    def _kept(self, header: Slice, order: int) -> set[int]:
        laps = 1 << header.sps.order_bits
        long_term = {held for held in self._held if held % laps in header.long_term}
        return long_term | {order + distance for distance, _ in header.references}

    def _job(self, header: Slice, units: list[bytes], starts: bool) -> Job:
        order = self._order(header, starts)
        if header.is_reference and not header.temporal_layer and header.unit_type not in _LEADING:
            self._base_order = order
        self._held = self._kept(header, order) | {order}
        self._previous = header
        scan = partial(block_scan, header.sps, header.pps.tiles)
        job = Job(units, header.sps.layout, scan, order, starts, reference=header.is_reference)
        self._collocated.add(job, header, self._held)
        return job

    def _replace_lost(self, piece: Piece[Slice]) -> Iterator[Job]:
        header = piece.header
        unwrapped = self.timeline.unwrap(
            self._order(header), 1 << header.sps.order_bits, piece.timestamp
        )
        if unwrapped != self._order(header):
            self._base_order = unwrapped
        if self._lost_key_frame(piece):
            key = Slice(header.sps, header.pps, IDR)
            self._skips_leading = False
            yield self._job(key, [write_opening(key)], starts=True)
        order = self._order(header)
        # Without a known loss, a reference that is only listed may never have been sent.
        needed = {order + distance for distance, used in header.references if used or piece.room}
        kept = self._kept(header, order)
        for lost in sorted(needed - self._held):
            yield self._stand_in(header, lost, kept)

    def _stand_in(self, like: Slice, order: int, kept: set[int]) -> Job:
        header = Slice(like.sps, like.pps, TRAILING)
        header.order_lsb = order % (1 << like.sps.order_bits)
        order = self._order(header)
        near = {held for held in self._held if 0 < abs(held - order) < 1 << 15}
        source = max((held for held in near if held < order), default=None)
        held = sorted(near & (kept | {source}), reverse=True)[: MAX_REFERENCES - 1]
        header.references = tuple((at - order, at == source) for at in held)
        header.reference_bits = reference_bits(like.sps, header.references)
        header.kind = P if source in held else INTRA
        return self._job(header, [write_opening(header)], starts=False)

    def _lost_key_frame(self, piece: Piece[Slice]) -> bool:
        """Whether the order started again in the gap, rather than ran on through it."""
        header, timeline = piece.header, self.timeline
        order = self._order(header)
        if not header.order_lsb or any(header.order_lsb + at < 0 for at, _ in header.references):
            return False
        if order not in self._held and self._kept(header, order) <= self._held:
            return False
        periods = timeline.periods_to(piece.timestamp)
        fits = (
            periods is None or not timeline.is_steady or header.order_lsb < periods * timeline.step
        )
        return fits and timeline.disagrees(order, piece.timestamp)

    def _first_bad(self, piece: Piece[Slice], hole: Hole, job: Job) -> int:
        units: list[bytes] = []
        for header, unit in piece.slices:
            if not header.dependent:
                units = [write_opening(header)] if header.start else []
            units.append(unit)
            if header.start == hole.start:
                break
        setup = [self._for_decoder[key] for key in sorted(self._for_decoder)]
        return self._cuts.first_bad(setup + units, hole, job.scan())

"""H.264 jobs. A gap in frame_num tells how many reference pictures were lost."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar

from livedec.codecs.h264.order import PictureOrder
from livedec.codecs.h264.parameters import Pps, Sps, read_pps, read_sps
from livedec.codecs.h264.slices import INTRA, B, Slice, read_slice, write_stand_in
from livedec.codecs.h264.syntax import IDR, PPS, SEI, SLICE, SPS
from livedec.codecs.planning.anchors import Anchors
from livedec.codecs.planning.job import Hole, Job, raster_scan
from livedec.codecs.planning.pieces import MAX_HEADER_BYTES, Piece
from livedec.codecs.planning.planner import MAX_STAND_INS, Planner
from livedec.errors import Warnings
from livedec.media.bits import BadSyntaxError
from livedec.media.limits import MAX_MADE_UP_FRAMES

_IDR_HEADERS = {bytes([importance << 5 | IDR]) for importance in range(4)}


class H264Planner(Planner[Slice]):
    decoder_name = "h264"
    options: ClassVar = {"flags": "+output_corrupt", "flags2": "+export_mvs+ignorecrop+showall"}
    # "trunc" stops a cut CABAC slice where its data ends.
    unconcealed: ClassVar = {"enable_er": "0", "bug": "autodetect+trunc"}
    release = b"\0\0\0\1\x0a\x80"  # end of sequence
    garbage_blocks = 3
    independent_slices = True
    usual_step = 2

    def __init__(self, warnings: Warnings, own_concealment: bool = False) -> None:
        super().__init__(warnings, own_concealment)
        self._sps: dict[int, Sps] = {}
        self._pps: dict[int, Pps] = {}
        self._order, self._anchors = PictureOrder(), Anchors()
        self._previous: Slice | None = None
        self._frame_num = 0  # of the last reference
        self._non_references = 0
        self._joined_at: int | None = None

    def _is_slice(self, unit: bytes) -> bool:
        return unit[0] & 0x9F in (SLICE, IDR)

    def _read_other(self, unit: bytes) -> bool:
        kind, unit = unit[0] & 0x9F, unit[:MAX_HEADER_BYTES].rstrip(b"\0")
        if kind == SPS:
            sps = read_sps(unit)
            self._sps[sps.number] = sps
            self._store((SPS, sps.number), unit)
        elif kind == PPS:
            pps = read_pps(unit)
            self._pps[pps.number] = pps
            self._store((PPS, pps.number), unit)
        return kind == SEI

    def _read_slice(self, unit: bytes, previous: Slice | None) -> Slice:
        header = read_slice(unit, self._sps, self._pps)
        rows, columns = header.sps.layout.blocks
        if header.start >= rows * columns:
            raise BadSyntaxError
        return header

    def _are_one_frame(self, first: Slice, second: Slice) -> bool:
        if second.parity in (None, first.parity) or second.idr:
            return False
        frame_num = 0 if first.resets else first.frame_num
        return second.frame_num == frame_num and first.reference == second.reference

    def _missing_field(self, first: Slice) -> list[bytes]:
        second = replace(
            first, idr=False, start=0, parity=not first.parity, order_lsb=first.order_lsb + 1
        )
        return [write_stand_in(second)]

    def _jobs(self, piece: Piece[Slice]) -> Iterator[Job]:
        header = piece.header
        if header.redundant:
            return
        joins = self._previous is None or self._previous.sps.layout != header.sps.layout
        if not header.idr:
            yield from self._join(piece) if joins else self._replace_lost(piece)
        if not (header.pps.cabac or header.sps.mbaff or self._own_concealment):
            _clear_coefficients(piece)
        job = self._job(header, piece.units, guessed=False)
        if piece.second_field is not None:
            job.order = min(job.order, self._take_second_field(piece.second_field, job.order))
        job.intra = all(part.kind == INTRA for part, _ in piece.slices)
        if joins and not header.idr and job.intra:
            job.new_epoch, self._joined_at = True, job.order
            self._anchors.restart(job.order)
        # Pictures shown before the point of joining need references that never came.
        job.hidden = self._joined_at is not None and job.order < self._joined_at
        yield job

    def _take_second_field(self, header: Slice, first_order: int) -> int:
        return first_order if header.sps.order_type == 2 else self._order.take(header)

    def _job(self, header: Slice, units: list[bytes], guessed: bool) -> Job:
        sps, order = header.sps, self._order.take(header)
        new_epoch = header.idr or header.resets
        if new_epoch:
            self._anchors.restart(order)
            self._joined_at = None
        elif header.reference:
            self._anchors.note(order, guessed)
        self._previous = header
        self._non_references += not header.reference
        self._frame_num = 0 if header.resets else header.frame_num - (not header.reference)
        scan = partial(raster_scan, *sps.layout.blocks, sps.mbaff or header.parity is not None)
        return Job(units, sps.layout, scan, order, new_epoch, reference=header.reference)

    def _stand_in(self, like: Slice, frame_num: int, order: int, idr: bool = False) -> Job:
        sps = like.sps
        header = Slice(sps, like.pps, frame_num % (1 << sps.frame_num_bits), idr)
        header.order_lsb = order % (1 << sps.order_bits)
        self._order.expect(order)
        return self._job(header, [write_stand_in(header)], guessed=True)

    def _join(self, piece: Piece[Slice]) -> Iterator[Job]:
        """Give a stream that starts with a predicted picture something to predict from."""
        header = piece.header
        if header.kind != INTRA:
            job = self._stand_in(header, 0, 0, idr=True)
            job.hidden = not (self._orphans and header.frame_num == 1)
            yield job

    def _replace_lost(self, piece: Piece[Slice]) -> Iterator[Job]:
        header, sps = piece.header, piece.header.sps
        lost = (header.frame_num - self._frame_num - 1) % (1 << sps.frame_num_bits)
        if not piece.room and (sps.gaps_allowed or header.frame_num == self._frame_num):
            return
        if not piece.sequenced:
            piece.room = min(lost, MAX_MADE_UP_FRAMES)
        if not piece.room and not lost:
            return
        room, order = piece.room, self._order_after_loss(piece)
        if self._lost_key_frame(piece, lost, order):
            lost, room = header.frame_num - 1, room - 1
            yield self._stand_in(header, 0, 0, idr=True)
            order = header.order_lsb if sps.order_type == 0 else self._order.peek(header)
        else:
            self.timeline.refine_step(order)
            lost += self._missed_laps(piece, lost)
            if sps.order_type == 2:
                self._order.skip(self._uncounted(piece, lost))
        if sps.gaps_allowed and (periods := self.timeline.periods_to(piece.timestamp)):
            room = min(room, periods - 1)
        count = min(lost, MAX_STAND_INS if room else 1)
        self._order.skip(max(0, min(lost, room) - count))
        for left in range(min(lost, max(room, count)), 0, -1):
            guess = self._anchors.guess(left, order, header.kind == B, self.timeline.step)
            if self.timeline.count == 1 and sps.order_type == 0:
                self.timeline.refine_step(guess)
            if left > count:
                self._anchors.note(guess, guessed=True)
                continue
            job = self._stand_in(header, header.frame_num - left, guess)
            job.hidden = left > room
            yield job
        self._order.expect(order)

    def _order_after_loss(self, piece: Piece[Slice]) -> int:
        order, sps = self._order.peek(piece.header), piece.header.sps
        if sps.order_type != 0:
            return order
        lap = 1 << sps.order_bits
        if self.timeline.period is None and piece.header.kind != B and order <= self._anchors.last:
            return order + lap
        return self.timeline.unwrap(order, lap, piece.timestamp)

    def _lost_key_frame(self, piece: Piece[Slice], lost: int, order: int) -> bool:
        """Whether the counters started again in the gap, rather than ran on through it."""
        header, timeline = piece.header, self.timeline
        if not 0 < header.frame_num <= piece.room:
            return False
        if any(orphan.nal_header[:1] in _IDR_HEADERS for orphan in self._orphans):
            return True
        periods = timeline.periods_to(piece.timestamp)
        if lost > piece.room or (periods is None and lost > header.frame_num + 1):
            return True
        if periods is None or (not lost and not header.frame_num < periods <= piece.room + 4):
            return False
        if header.sps.order_type == 0:
            fits = header.order_lsb < periods * timeline.step
            return fits and timeline.disagrees(order, piece.timestamp)
        if not timeline.is_steady:
            return lost > 2 * periods + header.frame_num
        uncounted = (periods - 1 - lost) % (1 << header.sps.frame_num_bits)
        too_few = uncounted > 0 and not self._non_references
        return header.frame_num < periods and (lost >= periods or too_few)

    def _missed_laps(self, piece: Piece[Slice], lost: int) -> int:
        """Lost references that frame_num does not show, because it went all the way round."""
        periods = self.timeline.steady_periods_to(piece.timestamp)
        if periods is None:
            return 0
        share = 1 - self._non_references / max(1, self.timeline.count)
        lap = 1 << piece.header.sps.frame_num_bits
        laps = min(round(((periods - 1) * share - lost) / lap), (piece.room - lost) // lap)
        return max(0, laps) * lap

    def _uncounted(self, piece: Piece[Slice], lost: int) -> int:
        """Lost pictures that were no references, in a stream that has no picture order."""
        by_clock = min(piece.room, (self.timeline.periods_to(piece.timestamp) or 0) - 1) - lost
        if self.timeline.count > 3 and not self._non_references:
            by_clock = 0
        return max(0, by_clock, len(self._orphans) - lost)


def _clear_coefficients(piece: Piece[Slice]) -> None:
    """Follow each cut CAVLC slice with a stand-in for the last block that it lost."""
    if piece.header.parity is not None:
        return
    rows, columns = piece.header.sps.layout.blocks
    cuts = {hole.start: min(hole.end, rows * columns) - 1 for hole in piece.holes if hole.cut}
    last_lost = {id(unit): cuts[h.start] for h, unit in piece.slices if cuts.get(h.start, 0) > 0}
    units = []
    for unit in piece.units:
        units.append(unit)
        if at := last_lost.get(id(unit)):
            units.append(write_stand_in(replace(piece.header, start=at)))
            piece.holes.append(Hole(at, at + 1, certain=True))
    piece.units = units

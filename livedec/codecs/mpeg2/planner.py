"""MPEG-2 jobs. A lost I or P picture shows in the order of the pictures after it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar

from livedec.codecs.mpeg2 import headers
from livedec.codecs.mpeg2.headers import INTRA, ORDER_BITS, B, PictureHeader, Slice
from livedec.codecs.mpeg2.syntax import EXTENSION, GROUP, PICTURE, SEQUENCE, SLICES
from livedec.codecs.planning.anchors import Anchors
from livedec.codecs.planning.coded import CodedPicture
from livedec.codecs.planning.job import Job, Layout, raster_scan
from livedec.codecs.planning.pieces import MAX_HEADER_BYTES, Piece
from livedec.codecs.planning.planner import MAX_STAND_INS, Planner
from livedec.errors import Warnings
from livedec.media.bits import BadSyntaxError
from livedec.media.counters import wrapped_difference

_SEQUENCE_KEY, _EXTENSION_KEY = (0, 0), (1, headers.SEQUENCE_EXTENSION)


class Mpeg2Planner(Planner[Slice]):
    decoder_name = "mpeg2video"
    options: ClassVar = {"flags": "+output_corrupt+low_delay", "flags2": "+export_mvs+showall"}
    unconcealed: ClassVar = {"ec": "0"}
    garbage_blocks = 1

    def __init__(self, warnings: Warnings, own_concealment: bool = False) -> None:
        super().__init__(warnings, own_concealment)
        self._layout: Layout | None = None
        self._picture: PictureHeader | None = None
        self._row, self._splits_rows = -1, False
        self._anchors = Anchors()
        self._anchor_count = 0
        # Of pictures that arrived: the last anchor, and the last that no B picture can precede.
        self._real_anchor = self._passed = -1
        self._playing: Layout | None = None
        self._group_start = 0  # the order of temporal reference zero
        self._closed_group = self._disturbed = False

    def plan(self, coded: CodedPicture) -> Iterator[Job]:
        self._picture = None
        return super().plan(coded)

    def _is_slice(self, unit: bytes) -> bool:
        return unit[0] in SLICES

    def _read_other(self, unit: bytes) -> bool:
        extension = unit[1] >> 4 if unit[0] == EXTENSION and len(unit) > 1 else None
        if unit[0] == SEQUENCE or extension == headers.SEQUENCE_EXTENSION:
            key, self._layout = _SEQUENCE_KEY if extension is None else _EXTENSION_KEY, None
            known = self.parameter_sets | {key: unit[:MAX_HEADER_BYTES]}
            layout = headers.read_layout(known.get(_SEQUENCE_KEY, b""), known.get(_EXTENSION_KEY))
            self._store(key, known[key])
            # A sequence header resets what its extension had set, so the two travel together.
            self._unsent |= self._for_decoder
            self._layout = layout
            return False
        if extension == headers.DISPLAY_EXTENSION:
            self._store((1, extension), unit[:MAX_HEADER_BYTES])
            return False
        if unit[0] == GROUP:
            self._boundary, self._closed_group = True, len(unit) > 4 and unit[4] & 0x40 != 0
        elif unit[0] == PICTURE and self._layout is not None:
            self._picture, self._row = None, -1
            self._picture = headers.read_picture(unit, self._layout)
        elif extension == headers.CODING_EXTENSION and self._picture is not None:
            headers.read_coding_extension(unit, self._picture)
        return unit[0] in (GROUP, PICTURE, EXTENSION)

    def _read_slice(self, unit: bytes, previous: Slice | None) -> Slice:
        row = unit[0] - 1
        repeats = row == self._row
        self._splits_rows |= repeats and previous is not None
        if row < self._row or (repeats and not self._splits_rows):
            self._picture = None  # a later picture's slice, whose header was lost
        picture, self._row = self._picture, row
        if picture is None or (picture.extension is None and _EXTENSION_KEY in self.parameter_sets):
            raise BadSyntaxError
        return Slice(picture, row * picture.layout.blocks[1])

    def _are_one_frame(self, first: Slice, second: Slice) -> bool:
        same_time = first.picture.temporal_reference == second.picture.temporal_reference
        return same_time and second.parity not in (None, first.parity)

    def _missing_field(self, first: Slice) -> list[bytes]:
        return headers.write_stand_in(replace(first.picture, parity=not first.parity))

    def _jobs(self, piece: Piece[Slice]) -> Iterator[Job]:
        picture = piece.header.picture
        joins = self._playing != picture.layout
        if joins:
            if picture.kind == B:
                return
            self._playing, self._anchor_count = picture.layout, 0
            self._group_start, self._disturbed = 0, False
            order = picture.temporal_reference
            self._anchors.restart(order)
            self._real_anchor = self._passed = -1
        else:
            order = self._order(piece)
            if picture.kind == B and not (piece.room and self._anchors.knows_spacing):
                self._anchors.overtake(order)
            if piece.room or not piece.sequenced:
                yield from self._replace_lost(picture, order, piece.room)
        if picture.kind == B and self._anchor_count < 2 and not self._closed_group:
            return  # it needs a reference from before the point of joining
        job = self._job(picture, piece.units, order, guessed=False)
        job.new_epoch = joins
        if picture.kind == B:
            self._anchors.overtake(order)
            self._passed = order
        else:
            self._passed, self._real_anchor = max(self._passed, self._real_anchor), order
        yield job

    def _order(self, piece: Piece[Slice]) -> int:
        """The temporal reference, made to run on across groups whose headers may be lost."""
        picture, front = piece.header.picture, self.timeline.front
        number, last = picture.temporal_reference, self._anchors.last
        order = last + wrapped_difference(self._group_start + number, last, ORDER_BITS)
        self._disturbed |= piece.room > 0
        passed = self._passed if picture.kind == B else max(self._passed, self._real_anchor)
        is_behind = order <= passed and (self._disturbed or picture.kind != B)
        if new_group := piece.after_boundary or is_behind:
            order = last + 1 + number
        periods = self.timeline.periods_to(piece.timestamp) if self._disturbed else None
        if front is not None and periods is not None and not piece.restarted:
            by_clock = front.order + periods
            if by_clock > passed and (new_group or abs(by_clock - order) > 1):
                order = by_clock
        self._group_start = order - number
        self._disturbed &= not piece.after_boundary
        return order

    def _replace_lost(self, like: PictureHeader, order: int, room: int) -> Iterator[Job]:
        anchors = self._anchors
        spacing, ahead = anchors.spacing(1), order - anchors.last
        if like.kind == B:
            lost = -(-ahead // spacing) if anchors.knows_spacing else int(ahead > 0)
        elif room and like.kind != INTRA and anchors.knows_spacing:
            lost = (ahead - 1) // spacing
        else:
            lost = 0
        count = min(lost, MAX_STAND_INS)
        if lost > count:
            self._anchors.restart(self._anchors.last + (lost - count) * spacing)
        for left in range(count, 0, -1):
            guess = self._anchors.guess(left, order, like.kind == B, 1)
            header = PictureHeader(
                like.layout, guess - self._group_start, INTRA, None, like.extension
            )
            yield self._job(header, headers.write_stand_in(header), guess, guessed=True)

    def _job(self, picture: PictureHeader, units: list[bytes], order: int, guessed: bool) -> Job:
        if picture.kind != B:
            self._anchor_count += 1
            if order > self._anchors.last:
                self._anchors.note(order, guessed)
            elif not guessed:
                self._anchors.restart(order)
        scan = partial(raster_scan, *picture.layout.blocks, picture.parity is not None)
        job = Job(units, picture.layout, scan, order, reference=picture.kind != B)
        job.intra = picture.kind == INTRA and not guessed
        return job

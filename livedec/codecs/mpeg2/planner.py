"""Plan MPEG-2 pictures. A lost I or P picture shows in the order of the pictures after it."""

from collections.abc import Iterable
from functools import partial

from livedec.codecs.mpeg2 import headers
from livedec.codecs.mpeg2.headers import INTRA, ORDER_BITS, B, PictureHeader, Slice
from livedec.codecs.mpeg2.lost_headers import LostHeaders
from livedec.codecs.mpeg2.reader import Mpeg2Reader
from livedec.codecs.planning.anchors import Anchors
from livedec.codecs.planning.layout import Layout, raster_scan
from livedec.codecs.planning.plan import Draft, HeaderGuess, Seed
from livedec.codecs.planning.planner import MAX_STAND_INS, Drafts, Planner
from livedec.codecs.planning.received import ReceivedPicture
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit
from livedec.media.counters import wrapped_difference

_REFERENCES_OF_B_PICTURE = 2


class Mpeg2Planner(Planner[Slice]):
    def __init__(self, warnings: Warnings, ffmpeg_conceals: bool = False) -> None:
        self._reader = Mpeg2Reader()
        super().__init__(self._reader, warnings, ffmpeg_conceals)
        self._anchors = Anchors()
        self._pictures = 0  # gives each anchor its key
        self._join(None)

    def header_guesses(self, access_unit: AccessUnit) -> Iterable[HeaderGuess]:
        if self._layout is None or self._ffmpeg_conceals or access_unit.restarted:
            return ()
        return self._lost_headers.guesses(access_unit, self._layout, self._parameter_sets)

    def _join(self, layout: Layout | None) -> None:
        """Start again, as at a new size."""
        self._layout = layout
        self._lost_headers = LostHeaders()
        self._anchors_decoded = 0
        self._held: dict[int, PictureHeader] = {}  # the decoder's two references, by key
        self._last_real_anchor = -1  # the order of the last one that arrived
        self._passed = -1  # the last order that no later B picture can come before
        self._group_start = 0  # the order of temporal_reference zero
        self._group_had_loss = False  # so the next group's header may be missing

    def _draft(self, picture: ReceivedPicture[Slice]) -> Drafts | None:
        header, max_lost = picture.header.picture, picture.lead.max_lost_pictures
        is_b, joins = header.kind == B, self._layout != header.layout
        stand_ins: list[Draft] = []
        if joins:
            if is_b:
                return None
            self._join(header.layout)
            order = header.temporal_reference
            self._anchors.restart(order)
        else:
            order = self._order(picture)
            # With no new loss to explain it, a B picture beyond a guessed anchor moves that guess.
            if is_b and not (max_lost and self._anchors.knows_spacing):
                self._anchors.overtake(order)
            if max_lost or not picture.losses_are_known or self._clock_agrees(picture, order):
                stand_ins = self._replace_lost(header, order, follows_loss=max_lost > 0)
        self._lost_headers.learn(header)
        lacks_reference = self._anchors_decoded < _REFERENCES_OF_B_PICTURE
        if is_b and lacks_reference and not self._reader.group_is_closed:
            return None  # it needs a reference from before the point of joining
        own = self._enter(header, picture.units, order, guessed=False)
        if is_b:
            self._anchors.overtake(order)
            self._passed = order
        else:
            self._passed = max(self._passed, self._last_real_anchor)
            self._last_real_anchor = order
        own = own._replace(new_epoch=joins, holes=picture.holes, has_one_past_reference=True)
        return Drafts(stand_ins, own)

    def _order(self, picture: ReceivedPicture[Slice]) -> int:
        """temporal_reference, made to run on across groups whose headers may be lost.

        It starts again in each group. If the last anchor had order 11, temporal_reference 2 after
        a group's header is order 14; and so it is without the header, since 2 has been passed.
        """
        header, lead = picture.header.picture, picture.lead
        number, last_anchor = header.temporal_reference, self._anchors.last
        distance = wrapped_difference(self._group_start + number, last_anchor, ORDER_BITS)
        order = last_anchor + distance
        if lead.max_lost_pictures:
            self._group_had_loss = True
        is_b = header.kind == B
        passed = self._passed if is_b else max(self._passed, self._last_real_anchor)
        went_back = order <= passed and (self._group_had_loss or not is_b)
        is_new_group = lead.after_boundary or went_back
        if is_new_group:
            order = last_anchor + 1 + number
        by_clock = self._order_by_clock(picture)
        if by_clock is not None and by_clock > passed:
            # Inside a group, a difference of one is only the clock's jitter.
            order = by_clock if is_new_group or abs(by_clock - order) > 1 else order
        self._group_start = order - number
        if lead.after_boundary:
            self._group_had_loss = False
        return order

    def _order_by_clock(self, picture: ReceivedPicture[Slice]) -> int | None:
        """After a loss, the end of a group or whole groups may be missing; the clock shows it."""
        front = self._timeline.front
        if front is None or not self._group_had_loss or picture.lead.restarted:
            return None
        periods = self._timeline.periods_to(picture.timestamp)
        return None if periods is None else front.order + periods

    def _clock_agrees(self, picture: ReceivedPicture[Slice], order: int) -> bool:
        """If so, an anchor that the order skips was dropped by the sender, though no gap shows."""
        front, periods = self._timeline.front, self._timeline.steady_periods_to(picture.timestamp)
        return front is not None and periods == order - front.order

    def _seeds(self) -> list[Seed]:
        seeds = []
        for key, header in self._held.items():
            stand_in = PictureHeader(header.layout, 0, INTRA, None, header.extension)
            scan = partial(raster_scan, *header.layout.blocks, False)
            units = headers.long_enough(headers.write_stand_in(stand_in), header.layout)
            draft = Draft(units, header.layout, scan, order=0)
            seeds.append(Seed(draft, key))
        return seeds

    def _count_lost_anchors(self, header: PictureHeader, order: int, follows_loss: bool) -> int:
        """With anchors 3 apart and the last at 6: B picture 7 needs 9, and P picture 12 does."""
        anchors = self._anchors
        spacing, ahead = anchors.spacing(1), order - anchors.last
        if header.kind == B:
            return (ahead + spacing - 1) // spacing if anchors.knows_spacing else int(ahead > 0)
        # A stream that says it has no B pictures has an anchor in every place.
        if (
            (follows_loss or not header.layout.reordering)
            and header.kind != INTRA
            and anchors.knows_spacing
        ):
            return (ahead - 1) // spacing
        return 0

    def _replace_lost(self, like: PictureHeader, order: int, follows_loss: bool) -> list[Draft]:
        anchors = self._anchors
        lost = self._count_lost_anchors(like, order, follows_loss)
        decoded = min(lost, MAX_STAND_INS)
        if lost > decoded:
            anchors.restart(anchors.last + (lost - decoded) * anchors.spacing(1))
        stand_ins = []
        for remaining in range(decoded, 0, -1):
            guess = anchors.guess(remaining, order, like.kind == B, step=1)
            temporal_reference = guess - self._group_start
            header = PictureHeader(like.layout, temporal_reference, INTRA, None, like.extension)
            units = tuple(headers.write_stand_in(header))
            stand_ins.append(self._enter(header, units, guess, guessed=True))
        return stand_ins

    def _enter(
        self, header: PictureHeader, units: tuple[bytes, ...], order: int, guessed: bool
    ) -> Draft:
        """Move the anchors on past a picture, real or made up."""
        is_anchor = header.kind != B
        if is_anchor:
            self._anchors_decoded += 1
            if order > self._anchors.last:
                self._anchors.note(order, guessed)
            elif not guessed:
                self._anchors.restart(order)
        scan = partial(raster_scan, *header.layout.blocks, header.parity is not None)
        is_intra = header.kind == INTRA and not guessed
        units = headers.long_enough(units, header.layout)
        draft = Draft(units, header.layout, scan, order, is_reference=is_anchor, is_intra=is_intra)
        if not is_anchor:
            return draft
        self._pictures += 1
        self._held[self._pictures] = header
        self._held.pop(self._pictures - _REFERENCES_OF_B_PICTURE, None)
        return draft._replace(key=self._pictures, held_keys=tuple(self._held))

"""Plan H.264 pictures. A gap in frame_num tells how many reference pictures were lost."""

from functools import partial

from livedec.codecs.h264 import losses
from livedec.codecs.h264.cavlc import with_coefficients_cleared
from livedec.codecs.h264.losses import Gap
from livedec.codecs.h264.order import PictureOrder
from livedec.codecs.h264.reader import H264Reader
from livedec.codecs.h264.references import ReferenceFrames
from livedec.codecs.h264.seeds import seeds_for
from livedec.codecs.h264.slices import INTRA, B, Slice, write_stand_in
from livedec.codecs.planning.anchors import Anchors
from livedec.codecs.planning.layout import Layout, raster_scan
from livedec.codecs.planning.plan import Draft, Seed
from livedec.codecs.planning.planner import MAX_STAND_INS, Drafts, Planner
from livedec.codecs.planning.received import ReceivedPicture
from livedec.errors import Warnings, log
from livedec.media.limits import MAX_MADE_UP_FRAMES


class H264Planner(Planner[Slice]):
    usual_step = 2  # the order counts fields

    def __init__(self, warnings: Warnings, ffmpeg_conceals: bool = False) -> None:
        super().__init__(H264Reader(), warnings, ffmpeg_conceals)
        self._order, self._anchors = PictureOrder(), Anchors()
        self._references = ReferenceFrames()
        self._layout: Layout | None = None  # of the last picture
        self._reference_frame_num = 0  # PrevRefFrameNum (7.4.3)
        self._non_references = 0
        #: The order of the I picture at which a running stream was joined, until the next IDR.
        self._joined_at: int | None = None

    def _draft(self, picture: ReceivedPicture[Slice]) -> Drafts | None:
        header = picture.header
        if header.redundant:
            return None
        joins = not header.idr and self._layout != header.sps.layout
        stand_ins: list[Draft] = []
        found_lost = 0
        if joins:
            stand_ins = self._first_reference(header)
        elif not header.idr and (gap := self._gap_before(picture)):
            stand_ins = self._replace_lost(gap)
            found_lost = gap.max_lost_pictures
        if not self._ffmpeg_conceals:
            picture = with_coefficients_cleared(picture)
        return Drafts(stand_ins, self._own_draft(picture, joins), found_lost)

    def _own_draft(self, picture: ReceivedPicture[Slice], joins: bool) -> Draft:
        header = picture.header
        draft = self._enter(header, picture.units, guessed=False)
        order, new_epoch = draft.order, draft.new_epoch
        if picture.second_field is not None and header.sps.order_type != 2:
            order = min(order, self._order.take(picture.second_field))
        is_intra = all(part.kind == INTRA for part, _ in picture.slices)
        if joins and is_intra:
            new_epoch, self._joined_at = True, order
            self._anchors.restart(order)
        return draft._replace(
            order=order,
            new_epoch=new_epoch,
            is_intra=is_intra,
            # Pictures shown before the point of joining need references that never came.
            is_hidden=self._joined_at is not None and order < self._joined_at,
            holes=picture.holes,
            prefers_older=header.prefers_older,
            borrows_motion=any(part.kind == B for part, _ in picture.slices),
        )

    def _enter(self, header: Slice, units: tuple[bytes, ...], guessed: bool) -> Draft:
        """Move the counters on past a picture, real or made up."""
        sps, order = header.sps, self._order.take(header)
        new_epoch = header.idr or header.resets
        if new_epoch:
            self._anchors.restart(order)
            self._joined_at = None
        elif header.reference:
            self._anchors.note(order, guessed)
        self._layout = sps.layout
        if header.reference:
            self._reference_frame_num = 0 if header.resets else header.frame_num
        else:
            self._reference_frame_num = header.frame_num - 1
            self._non_references += 1
        rows_are_paired = sps.mbaff or header.parity is not None
        scan = partial(raster_scan, *sps.layout.blocks, rows_are_paired)
        draft = Draft(units, sps.layout, scan, order, new_epoch, header.reference)
        if not header.reference:
            return draft
        key = self._references.add(header)
        return draft._replace(key=key, held_keys=[each.key for each in self._references.held])

    def _seeds(self) -> list[Seed]:
        return seeds_for(self._references.held)

    def _stand_in(self, like: Slice, frame_num: int, order: int, idr: bool = False) -> Draft:
        sps = like.sps
        header = Slice(
            sps,
            like.pps,
            frame_num=frame_num % (1 << sps.frame_num_bits),
            idr=idr,
            order_lsb=order % (1 << sps.order_bits),
        )
        self._order.expect(order)
        return self._enter(header, (write_stand_in(header),), guessed=True)

    def _first_reference(self, header: Slice) -> list[Draft]:
        """Give a stream that starts with a predicted picture something to predict from."""
        if header.kind == INTRA:
            return []
        # If only the stream's own first picture was lost, its stand-in is a frame of the stream.
        replaces_key_frame = bool(self._leftovers.unreadable) and header.frame_num == 1
        return [self._stand_in(header, 0, 0, idr=True)._replace(is_hidden=not replaces_key_frame)]

    def _gap_before(self, picture: ReceivedPicture[Slice]) -> Gap | None:
        header, max_lost = picture.header, picture.lead.max_lost_pictures
        lap = 1 << header.sps.frame_num_bits
        skipped = (header.frame_num - self._reference_frame_num - 1) % lap
        repeats = header.frame_num == self._reference_frame_num
        if not max_lost and (header.sps.gaps_allowed or repeats):
            return None
        if not picture.losses_are_known:
            max_lost = min(skipped, MAX_MADE_UP_FRAMES)
        elif skipped and not max_lost and not picture.lead.restarted:
            # A sender that drops a picture leaves no gap, but its clock runs on.
            periods = self._timeline.steady_periods_to(picture.timestamp) or 0
            max_lost = min(max(0, periods - 1), skipped, MAX_MADE_UP_FRAMES)
        if not max_lost and not skipped:
            return None
        unreadable = tuple(self._leftovers.unreadable)
        return Gap(header, picture.timestamp, skipped, max_lost, unreadable, self._non_references)

    def _replace_lost(self, gap: Gap) -> list[Draft]:
        header, sps, timeline = gap.next_header, gap.next_header.sps, self._timeline
        order, max_lost, stand_ins = self._order_after(gap), gap.max_lost_pictures, []
        if losses.held_key_frame(gap, order, timeline):
            log.debug("frame_num %d: the gap before it held a key frame", header.frame_num)
            stand_ins.append(self._stand_in(header, 0, 0, idr=True))
            lost, max_lost = header.frame_num - 1, max_lost - 1
            order = header.order_lsb if sps.order_type == 0 else self._order.peek(header)
        else:
            timeline.refine_step(order)
            lost = gap.skipped_frame_nums + losses.references_in_whole_laps(gap, timeline)
            if sps.order_type == 2:
                self._order.skip(losses.lost_non_references(gap, lost, timeline))
        # A sender that may skip frame numbers has lost only as many as the clock has time for.
        if sps.gaps_allowed and (periods := timeline.periods_to(gap.next_timestamp)):
            max_lost = min(max_lost, periods - 1)
        stand_ins += self._reference_stand_ins(header, order, lost, max_lost)
        self._order.expect(order)
        return stand_ins

    def _reference_stand_ins(
        self, header: Slice, order: int, lost: int, max_shown: int
    ) -> list[Draft]:
        """For the last of `lost` references before a picture. Earlier ones are only counted.

        A jump in frame_num with no packet lost gets one hidden stand-in, to predict from.
        """
        decoded = min(lost, MAX_STAND_INS if max_shown else 1)
        counted = min(lost, max(max_shown, decoded))
        self._order.skip(max(0, min(lost, max_shown) - decoded))
        stand_ins = []
        for remaining in range(counted, 0, -1):
            guess = self._anchors.guess(remaining, order, header.kind == B, self._timeline.step)
            if self._timeline.pictures == 1 and header.sps.order_type == 0:
                self._timeline.refine_step(guess)
            if remaining > decoded:
                self._anchors.note(guess, guessed=True)
                continue
            stand_in = self._stand_in(header, header.frame_num - remaining, guess)
            stand_ins.append(stand_in._replace(is_hidden=remaining > max_shown))
        return stand_ins

    def _order_after(self, gap: Gap) -> int:
        """The next picture's order, if the counters ran on. pic_order_cnt_lsb may have wrapped."""
        header = gap.next_header
        order = self._order.peek(header)
        if header.sps.order_type != 0:
            return order
        lap = 1 << header.sps.order_bits
        has_no_clock = self._timeline.period_ticks is None
        if has_no_clock and header.kind != B and order <= self._anchors.last:
            return order + lap  # only a B picture is shown before the last anchor
        return self._timeline.unwrap(order, lap, gap.next_timestamp)

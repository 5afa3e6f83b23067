"""Decide for each whole frame whether it is decoded, mended, replaced or only extrapolated.

These codecs carry probabilities from frame to frame. Decoded with the wrong ones, a frame is
garbage, and the decoder does not notice. So no frame reaches it unless its state is known.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import partial
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from livedec.codecs.frames.header import FrameHeader, LabelledFrame, LabelReader
from livedec.codecs.frames.label import Label
from livedec.codecs.frames.slots import RefreshHabit, Slots
from livedec.codecs.planning.layout import MAX_PIXELS, MAX_SIDE, TooLargeError, raster_scan
from livedec.codecs.planning.plan import END, Circumstances, CutFrame, Draft, Hole, Plan, Seed
from livedec.codecs.planning.planner import MAX_STAND_INS, Drafts, Planner
from livedec.codecs.planning.received import ReceivedPicture
from livedec.concealers.protocol import Mask
from livedec.errors import Warnings, log
from livedec.media.access_unit import Reception
from livedec.media.bits import BadSyntaxError

Syntax = TypeVar("Syntax", bound=FrameHeader)
Received = ReceivedPicture[LabelledFrame]

_WHOLLY_LOST = (Hole(0, END, certain=True),)


class Sync(Enum):
    """How much of the encoder's state the decoder has."""

    NOTHING = auto()  # only a key frame can be decoded
    PIXELS = auto()  # references, perhaps repaired: enough for a frame that resets the rest
    EVERYTHING = auto()  # references, perhaps repaired, and the true probabilities


class Substitute(NamedTuple):
    """What is decoded in place of a frame that was cut or lost."""

    data: bytes
    leaves: Sync
    #: How to find the part of it that is good. With None, no part is.
    cut: CutFrame | None = None


class FramePlanner(Planner[LabelledFrame], Generic[Syntax]):
    slot_count: ClassVar[int]
    seeds_leave: ClassVar[Sync] = Sync.EVERYTHING

    def __init__(self, warnings: Warnings, ffmpeg_conceals: bool) -> None:
        super().__init__(LabelReader(), warnings, ffmpeg_conceals)
        self._warnings = warnings
        self._sync = Sync.NOTHING
        self._latest: Syntax | None = None  # the last header that the decoder was given
        self._slots, self._habit = Slots(self.slot_count), RefreshHabit()
        self._order = 0  # of the next picture to be shown
        self._next_key = 0
        self._last_label, self._last_was_cut = Label(), False
        self._is_seeded = False

    # What each codec provides

    @abstractmethod
    def _read(self, data: bytes, is_cut: bool) -> Syntax:
        """Raises `BadSyntaxError` or `TooLargeError`. It changes no state."""

    def _for_decoder(self, data: bytes, header: Syntax) -> bytes:
        return data

    def _mend(self, data: bytes, header: Syntax) -> Substitute | None:
        """A cut frame made whole, if that is safe."""
        return None

    def _stand_in(self, latest: Syntax, refreshes: int) -> Substitute | None:
        """A frame that only refreshes these slots, if it is safe to go on after one."""
        return None

    def _seed_frames(self, latest: Syntax, masks: Sequence[int]) -> list[bytes]:
        """A key frame and then a frame that refreshes each mask; none if that is not enough."""
        return []

    def _scan(self, header: Syntax) -> Callable[[], np.ndarray]:
        return partial(raster_scan, *header.layout.blocks, False)

    def _can_decode(self, header: Syntax) -> bool:
        if header.is_key or self._sync is Sync.EVERYTHING:
            return True
        return header.resets_state and self._sync is Sync.PIXELS

    def _note_decoded(self, header: Syntax) -> None:
        """The decoder gets this frame, whole or mended."""

    def _note_skipped(self, header: Syntax | None) -> None:
        """The decoder gets nothing in place of a frame."""
        self._lose_sync("a frame is missing that later ones need")

    # The planner's own part

    def after_decoding(self, draft: Draft, lost_blocks: Mask | None) -> None:
        if lost_blocks is None and not draft.is_hidden:
            self._lose_sync("FFmpeg refused a frame")

    def _seeds(self) -> list[Seed]:
        latest, masks, self._is_seeded = self._latest, self._slots.masks_by_key(), True
        frames = []
        if latest is not None and self._sync is not Sync.NOTHING and None not in masks:
            frames = self._seed_frames(latest, list(masks.values()))
        if latest is None or not frames:
            self._sync = Sync.NOTHING
            return []
        self._sync = self.seeds_leave
        drafts = [Draft((frame,), latest.layout, self._scan(latest), 0) for frame in frames]
        return [Seed(draft, key) for draft, key in zip(drafts, (None, *masks), strict=True)]

    def _draft(self, picture: Received) -> Drafts | None:
        frame, is_cut = picture.header, any(hole.cut for hole in picture.holes)
        if picture.lead.restarted:
            self._lose_sync("the stream started again")
        lost_pictures = self._count_lost(picture)
        self._last_label, self._last_was_cut = frame.label, is_cut
        stand_ins = []
        if self._latest is not None:
            stand_ins = [self._replace(None) for _ in range(min(lost_pictures, MAX_STAND_INS))]
            if lost_pictures > MAX_STAND_INS:
                self._order += lost_pictures - MAX_STAND_INS  # fillers take these places
                self._lose_sync("too many frames were lost")
        own = self._draft_own(frame, is_cut)
        if own is None:
            return None
        return Drafts(stand_ins, own, lost_pictures, has_counted_losses=True)

    def _placed(self, draft: Draft, given: Circumstances, reception: Reception) -> Plan:
        if not draft.is_hidden:
            return super()._placed(draft, given, reception)
        # A hidden frame has no place of its own, so the timeline must learn nothing from it.
        plan = super()._placed(draft, given._replace(is_stand_in=True), reception)
        return plan._replace(circumstances=given)

    def _count_lost(self, picture: Received) -> int:
        """The pictures that were wholly lost before this one: by their numbers, or the clock."""
        most = picture.lead.max_lost_pictures - (not picture.header.data)
        if most <= 0:
            return 0
        numbered = picture.header.label.pictures_since(self._last_label)
        if numbered is not None:
            return min(numbered, most)
        periods = self._timeline.periods_to(picture.timestamp)
        if periods is None:
            return 1
        if periods <= 1 and not (self._last_was_cut and self._timeline.is_steady):
            # Perhaps only padding was lost. But it may have been a hidden frame, or a hasty one.
            self._lose_sync("packets were lost that may have held a frame")
        return max(0, min(periods - 1, most))

    def _draft_own(self, frame: LabelledFrame, is_cut: bool) -> Draft | None:
        header = self._try_to_read(frame.data, is_cut)
        if header is not None and self._can_decode(header):
            if not is_cut or self._ffmpeg_conceals:
                self._sync = Sync.EVERYTHING
                return self._decoded(self._for_decoder(frame.data, header), header, frame.label)
            # The damage of a hidden frame could not be followed into the frames that use it.
            if header.is_shown and (mended := self._mend(frame.data, header)):
                self._sync = mended.leaves
                draft = self._decoded(mended.data, header, frame.label)
                return draft._replace(
                    holes=() if mended.cut else _WHOLLY_LOST,
                    cut_frame=mended.cut,
                    is_reference=self._spreads_damage(frame.label),
                )
        if self._latest is None:
            self._warnings.once("pictures are skipped until a key frame arrives")
            return None
        if header is None:
            return self._replace(frame.label)
        self._note_skipped(header)
        return self._extrapolated(is_shown=header.is_shown)

    def _try_to_read(self, data: bytes, is_cut: bool) -> Syntax | None:
        try:
            return self._read(data, is_cut) if data else None
        except TooLargeError as size:
            self._warnings.once(
                "pictures of %s are over the size limit (%d a side, %d pixels) and are dropped",
                *(size, MAX_SIDE, MAX_PIXELS),
            )
            self._lose_sync("a frame is too large")
        except BadSyntaxError as error:
            log.debug("order %d: its header cannot be read: %s", self._order, error)
        return None

    def _decoded(self, data: bytes, header: Syntax, label: Label) -> Draft:
        self._latest = header
        self._note_decoded(header)
        if not header.is_key and header.is_shown:
            self._habit.note(label.temporal_layer, header.refreshes)
        self._slots.copy(header.copies)
        self._slots.store(header.hidden_refreshes, None)
        draft = self._next_draft((data,), header.refreshes, header.is_shown)
        return draft._replace(is_intra=header.is_key)

    def _replace(self, label: Label | None) -> Draft:
        """For a picture with no header. It has no label either if none of its packets came."""
        assert self._latest is not None
        layer, refreshes = self._habit.guess(label.temporal_layer if label else None)
        self._habit.note(layer, refreshes)
        if label and label.is_discardable and self._sync is Sync.EVERYTHING:
            return self._extrapolated()._replace(is_reference=self._spreads_damage(label))
        stand_in = None
        may_change_size = label is not None and label.is_intra
        if not (self._sync is Sync.NOTHING or may_change_size or self._ffmpeg_conceals):
            stand_in = self._stand_in(self._latest, refreshes)
        if stand_in is None:
            self._note_skipped(None)
            return self._extrapolated()
        self._sync = stand_in.leaves
        return self._next_draft((stand_in.data,), refreshes)._replace(holes=_WHOLLY_LOST)

    def _spreads_damage(self, label: Label) -> bool:
        """Seeds may lack some state, such as a segment map, so after them nothing is certain."""
        return self._is_seeded or not label.is_discardable

    def _extrapolated(self, is_shown: bool = True) -> Draft:
        return self._next_draft((), 0, is_shown)

    def _next_draft(self, units: tuple[bytes, ...], refreshes: int, is_shown: bool = True) -> Draft:
        assert self._latest is not None
        key, order = self._next_key, self._order
        self._next_key += 1
        self._order += is_shown
        self._slots.store(refreshes, key)
        return Draft(
            units,
            self._latest.layout,
            self._scan(self._latest),
            order,
            is_reference=is_shown,  # whether or not a slot takes it, it shows how the scene moves
            is_hidden=not is_shown,
            key=key if refreshes else None,
            held_keys=frozenset(self._slots.keys),
        )

    def _lose_sync(self, reason: str) -> None:
        if self._sync is not Sync.NOTHING and not self._ffmpeg_conceals:
            log.debug("order %d: %s; extrapolating until a key frame", self._order, reason)
            self._sync = Sync.NOTHING

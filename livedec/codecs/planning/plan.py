"""A plan: one picture, ready for the decoder, with all that its headers tell."""

from collections.abc import Callable, Collection, Hashable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from livedec.codecs.planning.layout import Layout
from livedec.media.access_unit import AccessUnit, Reception

END = 1 << 30  # a position after every block


class Hole(NamedTuple):
    """A loss somewhere between two positions in decoding order.

    A slice's header says where it starts but not where it ends. So the range opens at the slice
    before the loss, and only decoding shows how much of it is really missing.
    """

    start: int  # where the slice before the loss begins
    end: int  # where the slice after it begins
    cut: bool = False  # the slice before it lacks its end
    certain: bool = False  # all of the range is lost
    #: Row and column of the blocks that are lost too, in the position just before a certain hole.
    leading_blocks: tuple[tuple[int, int], ...] = ()


class CutSlice(NamedTuple):
    """A slice that lacks its end, in a codec whose decoder runs on past the end of its data."""

    hole: Hole
    #: Enough to decode that slice alone: parameter sets, an opening slice, and last the cut one.
    units: tuple[bytes, ...]
    #: Sorts the blocks that share a position into decoding order.
    inner_scan: np.ndarray


class Missing(Enum):
    """What a cut frame lacks. A block that lacks only its residual needs no concealment."""

    EVERYTHING = auto()  # of the blocks after the cut
    RESIDUAL = auto()  # of the blocks after the cut
    MODES_AND_ALL_RESIDUAL = auto()  # the modes after the cut, and every block's residual


#: To an arithmetic decoder, this is as far from zeros as can be.
OTHER_ENDING = b"\xff" * 8


class CutFrame(NamedTuple):
    """A frame that lacks its end, in a codec with no slices. It is decoded with zeros for that."""

    #: Grey pictures that let an empty decoder read the frame.
    primers: tuple[bytes, ...]
    #: The frame with zeros, and with `OTHER_ENDING`. The two agree as far as it is good.
    versions: tuple[bytes, bytes]
    missing: Missing


class HeaderGuess(NamedTuple):
    """A guess at the lost header of a picture whose slices arrived."""

    #: The units of a blank picture, which gives an empty decoder a reference.
    primer: tuple[bytes, ...]
    #: The header with the slices that are whole. If it is right, they decode with no error.
    trial: tuple[bytes, ...]
    #: What to plan if so: the access unit with the header in its place.
    access_unit: AccessUnit


class Draft(NamedTuple):
    """What one codec's headers say about a picture. The planner makes a `Plan` of it."""

    units: tuple[bytes, ...]  # none for a picture that is only shown, never decoded
    layout: Layout
    #: Gives each block's position in decoding order, as the holes count it.
    scan: Callable[[], np.ndarray]
    order: int  # in display order, within its epoch
    new_epoch: bool = False  # every earlier picture is shown before it
    is_reference: bool = True
    is_intra: bool = False
    is_hidden: bool = False  # decoded, but not shown
    holes: tuple[Hole, ...] = ()
    cut_slices: tuple[CutSlice, ...] = ()
    #: Whatever the codec wants back in `before_decoding` and `after_decoding`.
    codec_notes: Any = None
    #: The codec's name for this picture, if the decoder keeps it as a reference.
    key: Hashable = None
    #: The keys of all the pictures that the decoder keeps once it has decoded this one.
    held_keys: Collection[Hashable] = ()
    cut_frame: CutFrame | None = None
    #: It derives vectors from those of a reference, which no repair of pixels restores.
    borrows_motion: bool = False
    #: Most of its vectors point past the last reference to be decoded, as to a long-term one.
    prefers_older: bool = False
    #: Its codec has no way to predict from any past picture but the nearest reference.
    has_one_past_reference: bool = False


class Seed(NamedTuple):
    """A stand-in that gives a second decoder one of the first one's references."""

    draft: Draft
    #: The key of the picture whose pixels it takes; None if it only moves a counter on.
    source_key: Hashable = None


class Circumstances(NamedTuple):
    """What the transport and the neighbouring pictures say about a picture."""

    timestamp: int | None = None
    #: It takes the place of a picture of which nothing could be decoded.
    is_stand_in: bool = False
    #: How many more pictures may have been lost just before it.
    max_lost_pictures: int = 0
    losses_are_known: bool = True
    restarted: bool = False
    has_fields: bool = False  # coded as two fields
    intact_field: int | None = None  # the first field's parity, if only the second has holes
    tag: Any = None  # its access unit's


class Place(NamedTuple):
    """Where a picture stands in display order."""

    epoch: int  # counts the times that the order started again
    order: int
    time_periods: float  # in frame periods, across epochs
    timestamp: int | None  # its own, or else an estimate

    @property
    def rank(self) -> tuple[int, int]:
        """Sorts pictures into display order."""
        return self.epoch, self.order


class Rhythm(NamedTuple):
    """The stream's habits, as far as they were known when a picture was planned."""

    step: int  # of the order, from one picture to the next one shown
    reordering: int = 0  # the deepest seen
    pictures: int = 0  # that have arrived
    period_ticks: float | None = None
    #: Whether the frame rate is constant enough to count pictures by their timestamps.
    is_steady: bool = False

    def periods_between(self, earlier: int | None, later: int | None) -> int | None:
        """Frame periods between two timestamps, if both and the period are known."""
        if earlier is None or later is None or not self.period_ticks:
            return None
        return round((later - earlier) / self.period_ticks)


class Plan(NamedTuple):
    draft: Draft
    circumstances: Circumstances
    place: Place
    rhythm: Rhythm
    reception: Reception

"""Work out what a gap in an H.264 stream held.

frame_num goes up by one after each reference picture, so its jump tells how many were lost. But
it is short (often 4 bits), starts again at each IDR picture, and does not count pictures that are
no references. The clock and the size of the gap decide those cases.
"""

from collections.abc import Sequence
from typing import NamedTuple

from livedec.codecs.h264.slices import Slice
from livedec.codecs.h264.syntax import IDR
from livedec.codecs.planning.received import UnreadablePicture
from livedec.codecs.planning.timeline import USUAL_REORDERING, Timeline

_IDR_HEADERS = {bytes([nal_ref_idc << 5 | IDR]) for nal_ref_idc in range(4)}
_PICTURES_TO_KNOW_HABITS = 4  # after which a stream that has had only references has no others


class Gap(NamedTuple):
    """The evidence about one gap."""

    next_header: Slice  # of the first picture after it
    next_timestamp: int | None
    #: The jump in frame_num, less one: the lost references, if the counter simply ran on.
    skipped_frame_nums: int
    max_lost_pictures: int
    unreadable: Sequence[UnreadablePicture]
    #: How many of the pictures before it were no references.
    non_references: int


def held_key_frame(gap: Gap, order: int, timeline: Timeline) -> bool:
    """Whether the counters started again in the gap, rather than ran on through it.

    `order` is what the next picture's order would be if they ran on.
    """
    header, skipped = gap.next_header, gap.skipped_frame_nums
    # After an IDR picture, frame_num is the number of references lost, itself included.
    if not 0 < header.frame_num <= gap.max_lost_pictures:
        return False
    if any(lost.headless_slice[:1] in _IDR_HEADERS for lost in gap.unreadable):
        return True
    # From 9 to 1 in 4 bits skips seven references, which a gap of two packets cannot hold.
    if skipped > gap.max_lost_pictures:
        return True
    periods = timeline.periods_to(gap.next_timestamp)
    if periods is None:
        return skipped > header.frame_num + 1  # with no clock, believe the far smaller loss
    # If frame_num ran on with no jump, only a clock that leaves time for a restart suggests one.
    has_time = header.frame_num < periods <= gap.max_lost_pictures + USUAL_REORDERING
    if not skipped and not has_time:
        return False
    if header.sps.order_type == 0:
        # Three periods on, with a step of 2, a new count has not yet reached 6.
        fits_new_count = header.order_lsb < periods * timeline.step
        return fits_new_count and timeline.disagrees(order, gap.next_timestamp)
    if not timeline.is_steady:
        return skipped > 2 * periods + header.frame_num  # too many even at twice the usual rate
    # Four periods on, three pictures were lost. If all are references, frame_num must skip three.
    uncounted = (periods - 1 - skipped) % (1 << header.sps.frame_num_bits)
    skips_too_few = uncounted > 0 and not gap.non_references
    skips_too_many = skipped >= periods
    return header.frame_num < periods and (skips_too_many or skips_too_few)


def references_in_whole_laps(gap: Gap, timeline: Timeline) -> int:
    """Lost references that frame_num does not show, because it went all the way round.

    In 4 bits, a skip of 3 where the clock shows 19 lost references hides a lap of 16.
    """
    periods = timeline.steady_periods_to(gap.next_timestamp)
    if periods is None:
        return 0
    lap = 1 << gap.next_header.sps.frame_num_bits
    reference_share = 1 - gap.non_references / max(1, timeline.pictures)
    laps_by_clock = round(((periods - 1) * reference_share - gap.skipped_frame_nums) / lap)
    laps_that_fit = (gap.max_lost_pictures - gap.skipped_frame_nums) // lap
    return max(0, min(laps_by_clock, laps_that_fit)) * lap


def lost_non_references(gap: Gap, lost_references: int, timeline: Timeline) -> int:
    """For order type 2, whose headers give no order that would show them.

    With two temporal layers, a gap of four periods and one lost reference also held two others.
    """
    lost_by_clock = (timeline.periods_to(gap.next_timestamp) or 0) - 1
    by_clock = min(gap.max_lost_pictures, lost_by_clock) - lost_references
    if timeline.pictures >= _PICTURES_TO_KNOW_HABITS and not gap.non_references:
        by_clock = 0  # the sender only paused
    return max(0, by_clock, len(gap.unreadable) - lost_references)

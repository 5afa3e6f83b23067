"""Stand-ins that give an empty H.264 decoder a stream's references.

The stream's next slices name their references by frame_num and picture order, so the stand-ins
need the real values, and frame_num may not skip. For references 5, 7 and 8 these are decoded:

    frame_num   0 (IDR)   5                     6        7             8
    forgets               what FFmpeg made up            the filler
    pixels      none      of 5                  none     of 7          of 8
"""

from dataclasses import replace
from functools import partial

from livedec.codecs.h264.marking import MarkingOperation, Mmco
from livedec.codecs.h264.references import Reference
from livedec.codecs.h264.slices import Slice, write_stand_in
from livedec.codecs.planning.layout import raster_scan
from livedec.codecs.planning.plan import Draft, Seed

_MAX_SEEDS = 32  # a reference that is older than that is renumbered, as a long-term one is


def seeds_for(held: list[Reference]) -> list[Seed]:
    if not held:
        return []
    by_frame_num = _in_unbroken_run(held)
    like = held[-1].header
    lap, limit = 1 << like.sps.frame_num_bits, like.sps.layout.references
    first = (held[-1].frame_num - len(by_frame_num) + 1) % lap
    seeds = [] if first == 0 else [_seed(Slice(like.sps, like.pps, frame_num=0, idr=True), None)]
    # FFmpeg fills the gap after the IDR picture with frames of its own.
    unwanted, order_lsb = min(first, limit), _order_lsb(held[0])
    for step, reference in enumerate(by_frame_num):
        order_lsb = order_lsb if reference is None else _order_lsb(reference)
        index = reference.long_term_frame_idx if reference else None
        header = Slice(
            like.sps,
            like.pps,
            frame_num=(first + step) % lap,
            order_lsb=order_lsb,
            marking=(*_forgetting(unwanted), *_marking_long_term(index, limit)),
        )
        if not seeds:
            header = replace(header, idr=True, marking=None, long_term_reference=index is not None)
        seeds.append(_seed(header, reference.key if reference else None))
        unwanted = 1 if reference is None else 0
    return seeds


def _in_unbroken_run(held: list[Reference]) -> list[Reference | None]:
    """One entry for each frame_num up to the latest, with None for a frame that is forgotten.

    Long-term references are named by their index alone, so they move up to close their gaps.
    """
    lap = 1 << held[-1].header.sps.frame_num_bits
    newest_first: list[Reference | None] = []
    for reference in reversed(held):
        if reference.long_term_frame_idx is None:
            frames_back = (held[-1].frame_num - reference.frame_num) % lap
            if frames_back < _MAX_SEEDS:
                newest_first += [None] * (frames_back - len(newest_first))
        newest_first.append(reference)
    return newest_first[::-1]


def _order_lsb(reference: Reference) -> int:
    return 0 if reference.header.resets else reference.header.order_lsb


def _forgetting(frames: int) -> list[MarkingOperation]:
    """Of the short-term references just before the current picture."""
    return [
        MarkingOperation(Mmco.FORGET_SHORT_TERM, difference_of_pic_nums_minus1=back)
        for back in range(frames)
    ]


def _marking_long_term(index: int | None, limit: int) -> list[MarkingOperation]:
    if index is None:
        return []
    return [
        MarkingOperation(Mmco.LIMIT_LONG_TERM, max_long_term_frame_idx_plus1=limit),
        MarkingOperation(Mmco.CURRENT_IS_LONG_TERM, long_term_frame_idx=index),
    ]


def _seed(header: Slice, source_key: int | None) -> Seed:
    layout = header.sps.layout
    scan = partial(raster_scan, *layout.blocks, False)
    return Seed(Draft((write_stand_in(header),), layout, scan, order=0), source_key)

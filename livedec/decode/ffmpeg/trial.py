"""Questions about a picture that only decoding it can answer."""

from dataclasses import replace

import numpy as np

from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.planning.plan import END, Hole, Plan
from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import GREY
from livedec.decode.ffmpeg.decoded import Decoded
from livedec.decode.ffmpeg.engine import Engine
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit

_SHORTEST_TELLING_SLICE_BYTES = 64


def reaches_end(decoding: Decoding, access_unit: AccessUnit, warnings: Warnings) -> bool:
    """Whether its units, parameter sets included, cover the last block of their picture."""
    if not decoding.has_slices:
        return True  # a unit is a whole frame
    plans = _plans(decoding, access_unit, warnings)
    if any(plan.circumstances.has_fields for plan in plans):
        return True
    return _is_complete(_last_picture(decoding, plans))


def fits_described_sets(decoding: Decoding, access_unit: AccessUnit) -> bool:
    """False if a whole predicted picture was plainly coded with other parameter sets.

    A camera's SDP can be left over from another size. The decoder then runs out of data before
    the last block, or reaches that with so much to spare that half a slice gives the same picture.
    """
    *others, last = *access_unit.described_sets, *access_unit.units
    if len(last) < _SHORTEST_TELLING_SLICE_BYTES:
        return True
    whole, halved = (
        _plans(decoding, replace(access_unit, units=(*others, unit)), Warnings())
        for unit in (last, last[: len(last) // 2])
    )
    if not whole or whole[-1].draft.is_intra or whole[-1].circumstances.has_fields:
        return True
    picture = _last_picture(decoding, whole)
    if picture is None or not _is_complete(picture):
        return False
    other = _last_picture(decoding, halved)
    return other is None or not np.array_equal(picture.planes[0], other.planes[0])


def _plans(decoding: Decoding, access_unit: AccessUnit, warnings: Warnings) -> list[Plan]:
    planner = decoding.planner(warnings, False)
    return [*planner.plan(access_unit), *planner.flush()]


def _is_complete(picture: Decoded | None) -> bool:
    return picture is not None and not picture.lost_blocks[-1, -1]


def _last_picture(decoding: Decoding, plans: list[Plan]) -> Decoded | None:
    engine, decoded = Engine(decoding), None
    for draft, given, *_ in plans:
        draft = draft._replace(holes=(Hole(0, END),))
        decoded = engine.decode(draft, given) if draft.units else None
        if decoded is not None and given.is_stand_in:
            # Blocks that were copied from a reference of zeros would pass for undecoded ones.
            for plane in decoded.planes:
                whole_rows(plane).fill(GREY << decoded.extra_bits)
            decoded.store()
    return decoded

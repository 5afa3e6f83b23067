"""Find out whether some units make a whole picture. Only decoding them can tell."""

from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.planning.plan import END, Hole
from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import GREY
from livedec.decode.ffmpeg.engine import Engine
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit


def reaches_end(decoding: Decoding, access_unit: AccessUnit, warnings: Warnings) -> bool:
    """Whether its units, parameter sets included, cover the last block of their picture."""
    planner, engine = decoding.planner(warnings, False), Engine(decoding)
    is_complete = False
    for draft, given, *_ in (*planner.plan(access_unit), *planner.flush()):
        if given.has_fields:
            return True
        draft = draft._replace(holes=(Hole(0, END),))
        decoded = engine.decode(draft, given) if draft.units else None
        is_complete = decoded is not None and not decoded.lost_blocks[-1, -1]
        if decoded is not None and given.is_stand_in:
            # Blocks that were copied from a reference of zeros would pass for undecoded ones.
            for plane in decoded.planes:
                whole_rows(plane).fill(GREY << decoded.extra_bits)
            decoded.store()
    return is_complete

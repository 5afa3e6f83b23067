"""Keep a CAVLC slice that was cut short from spoiling later ones.

When a macroblock breaks off, FFmpeg keeps its coefficients and adds them to the next macroblocks
that it decodes. A made-up macroblock that uses every coefficient clears them.
"""

from dataclasses import replace

from livedec.codecs.h264.slices import Slice, write_stand_in
from livedec.codecs.planning.plan import Hole
from livedec.codecs.planning.received import ReceivedPicture


def with_coefficients_cleared(picture: ReceivedPicture[Slice]) -> ReceivedPicture[Slice]:
    """Follow each cut slice with a made-up one, for the last macroblock that the cut one lost."""
    header = picture.header
    if not picture.holes or header.pps.cabac or header.sps.mbaff or header.parity is not None:
        return picture
    rows, columns = header.sps.layout.blocks
    last_lost_by_start = {
        hole.start: min(hole.end, rows * columns) - 1 for hole in picture.holes if hole.cut
    }
    last_lost_by_unit = {
        id(unit): last_lost_by_start.get(part.start, 0) for part, unit in picture.slices
    }
    units, holes = [], list(picture.holes)
    for unit in picture.units:
        units.append(unit)
        # Never macroblock zero: a slice that starts there would open another picture.
        if (last_lost := last_lost_by_unit.get(id(unit), 0)) > 0:
            units.append(write_stand_in(replace(header, start=last_lost)))
            holes.append(Hole(last_lost, last_lost + 1, certain=True))
    return replace(picture, units=tuple(units), holes=tuple(holes))

"""The codecs by name, and trial decoding with any of them."""

from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import GREY
from livedec.decode.engine import Engine
from livedec.decode.h264.planner import H264Planner
from livedec.decode.hevc.planner import HevcPlanner
from livedec.decode.job import END, Hole
from livedec.decode.mpeg2.planner import Mpeg2Planner
from livedec.decode.planner import Planner
from livedec.errors import Warnings
from livedec.rtp.coded import CodedPicture

PLANNERS: dict[str, type[Planner]] = {
    "h264": H264Planner,
    "hevc": HevcPlanner,
    "mpeg2": Mpeg2Planner,
}


def reaches_end(codec: str, units: list[bytes], warnings: Warnings) -> bool:
    """Whether the units cover the last block of their picture. Only decoding them can tell."""
    planner, engine = PLANNERS[codec](warnings), Engine(PLANNERS[codec])
    complete = False
    for job in (*planner.plan(CodedPicture(units)), *planner.flush()):
        if job.fields:
            return True
        job.holes = [Hole(0, END)]
        decoded = engine.decode(job) if job.units else None
        complete = decoded is not None and not decoded.lost_blocks[-1, -1]
        if decoded is not None and job.made_up:
            for plane in decoded.planes:
                whole_rows(plane).fill(GREY << decoded.shift)
    return complete

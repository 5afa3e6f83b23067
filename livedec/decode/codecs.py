"""The codecs by name, and trial decoding with any of them."""

from livedec.codecs.h264.planner import H264Planner
from livedec.codecs.hevc.planner import HevcPlanner
from livedec.codecs.mpeg2.planner import Mpeg2Planner
from livedec.codecs.planning.coded import CodedPicture
from livedec.codecs.planning.job import END, Hole
from livedec.codecs.planning.planner import Planner
from livedec.concealers.planes import whole_rows
from livedec.concealers.protocol import GREY
from livedec.decode.ffmpeg.engine import Engine
from livedec.errors import Warnings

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

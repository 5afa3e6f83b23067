"""Refuse to run on a PyAV or FFmpeg where a repair would not reach the decoder's reference."""

from functools import cache

import av

from livedec.codecs.h264.planner import H264Planner
from livedec.codecs.planning.coded import CodedPicture
from livedec.decode.ffmpeg.engine import Engine
from livedec.errors import LivedecError, Warnings
from livedec.media.bits import BitWriter

_WRITTEN = 77


@cache
def require_write_back() -> None:
    try:
        works = _write_back_works()
    except (av.FFmpegError, AttributeError, TypeError, ValueError):
        works = False
    if not works:
        raise LivedecError(
            f"PyAV {av.__version__} does not let livedec repair the decoder's reference pictures;"
            " install the wheel of av 18.1"
        )


def _write_back_works() -> bool:
    """Write into a stand-in key frame, and look for the value in a picture of skipped blocks."""
    engine, seen = Engine(H264Planner), []
    for job in H264Planner(Warnings()).plan(CodedPicture(_skipped_picture())):
        if decoded := engine.decode(job):
            seen.append(int(decoded.planes[0][8, 8]))
            decoded.planes[0][:] = _WRITTEN
    return seen[1:] == [_WRITTEN]


def _skipped_picture() -> list[bytes]:
    """A baseline SPS for one macroblock, a PPS, and a P slice that skips it."""
    sps, pps, skip = BitWriter(), BitWriter(), BitWriter()
    sps.bits(0x6742000A, 32)
    sps.unsigned(0, 0, 2, 1)
    sps.bits(0b0_1_1_1_1_0_0_1, 8)
    pps.bits(0x68_CE_38_80, 32)
    skip.bits(0x61, 8)
    skip.unsigned(0, 0, 0)
    skip.bits(0b0001_0_0_0_1_010_1, 12)
    return [writer.escaped() for writer in (sps, pps, skip)]

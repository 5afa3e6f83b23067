"""Refuse to run on a PyAV or FFmpeg where a repair would not reach the decoder's reference."""

from functools import cache

import av

from livedec.codecs.record import Codec
from livedec.codecs.registry import CODECS
from livedec.decode.ffmpeg.engine import Engine
from livedec.errors import LivedecError, Warnings
from livedec.media.access_unit import AccessUnit

_WRITTEN = 77  # any level that a decoder would not make up


@cache
def require_write_back() -> None:
    try:
        works = all(map(_write_back_works, CODECS.values()))
    except (av.FFmpegError, AttributeError, TypeError, ValueError):
        works = False
    if not works:
        raise LivedecError(
            f"PyAV {av.__version__} does not let livedec repair the decoder's reference pictures;"
            " install the wheel of av 18.1"
        )


def _write_back_works(codec: Codec) -> bool:
    """Write into a stand-in key frame, and look for the value in a picture that copies it."""
    decoding = codec.decoding
    if not decoding.copying_picture:
        return True
    planner, engine, seen = decoding.planner(Warnings(), False), Engine(decoding), []
    for plan in planner.plan(AccessUnit(codec.name, decoding.copying_picture)):
        if decoded := engine.decode(plan.draft, plan.circumstances):
            seen.append(int(decoded.planes[0][8, 8]))
            decoded.planes[0][:] = _WRITTEN
    return seen[1:] == [_WRITTEN]

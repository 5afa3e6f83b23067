"""FFmpeg's own decoding, for the codecs that livedec cannot repair."""

import io
import re
from fractions import Fraction
from time import perf_counter

import av
import numpy as np

from livedec.codecs.registry import titles
from livedec.concealers.protocol import BLOCK
from livedec.containers.finishing import FULL_RANGE, with_tags
from livedec.containers.tags import tags_of
from livedec.errors import Warnings, log
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.frame import UNSPECIFIED, Frame, FrameFormat, FrameStats, planes_of

_PLANAR_FORMATS = re.compile(r"yuvj?4(20|22|44)p(1[02]le)?|gray")  # as the repaired codecs give
_USUAL_FRAME_RATE = Fraction(30)
_LONGEST_PAUSE_S = 10.0  # a longer step in the timestamps is a jump


def private_decoder(stream: av.VideoStream) -> av.VideoCodecContext:
    """Set up as the stream's own decoder is, side data included. That one is the caller's."""
    # PyAV copies a stream's parameters only for a muxer. This one takes any codec, and is not run.
    muxer = av.open(io.BytesIO(), "w", format="null")
    return muxer.add_stream_from_template(stream, opaque=True).codec_context


def warn_not_repaired(stream: av.VideoStream) -> None:
    name = stream.codec_context.codec.canonical_name
    log.warning("%s is decoded without repair; livedec repairs %s", name, titles("and"))


def no_blocks(width: int, height: int) -> np.ndarray:
    return np.zeros((-(-height // BLOCK), -(-width // BLOCK)), np.bool_)


class PlainDecoder:
    """Gives livedec's frames, in which nothing is ever lost."""

    def __init__(self, stream: av.VideoStream) -> None:
        warn_not_repaired(stream)
        self._context, self._tags = private_decoder(stream), tags_of(stream)
        self._time_base = stream.time_base or Fraction(0)
        self._warnings = Warnings()
        self._frames, self._time_s = 0, 0.0
        self._last_pts: int | None = None

    def decode(self, packet: av.Packet | None) -> list[Frame]:
        """None ends the stream."""
        start = perf_counter()
        try:
            pictures = self._context.decode(packet)
        except av.FFmpegError as error:
            self._warnings.once("a picture that cannot be decoded is skipped: %s", error.strerror)
            return []
        decode_ms = (perf_counter() - start) * 1e3 / max(1, len(pictures))
        return [self._frame(picture, decode_ms) for picture in pictures]

    def _frame(self, picture: av.VideoFrame, decode_ms: float) -> Frame:
        self._advance(picture.best_effort_timestamp)
        timestamp_s = self._time_s if self._last_pts is None else self._last_pts * self._time_base
        stats = FrameStats(self._frames, round(timestamp_s * CLOCK_RATE) % (1 << 32), packets=1)
        stats.decode_ms = stats.process_ms = stats.latency_ms = decode_ms
        self._frames += 1
        picture = _planar(picture)
        own = FrameFormat(
            picture.format.name,
            picture.width,
            picture.height,
            full_range=picture.color_range == FULL_RANGE,
            colorspace=picture.colorspace,
            color_primaries=picture.color_primaries,
            color_transfer=picture.color_trc,
        )
        planes = planes_of(picture)
        for plane in planes:
            plane.setflags(write=False)
        lost_blocks = no_blocks(picture.width, picture.height)
        return Frame(planes, with_tags(own, self._tags), lost_blocks, stats, self._time_s)

    def _advance(self, pts: int | None) -> None:
        step_s = 0.0
        if pts is not None and self._last_pts is not None:
            step_s = float((pts - self._last_pts) * self._time_base)
        if not 0 < step_s <= _LONGEST_PAUSE_S:
            step_s = float(1 / (self._tags.frame_rate or _USUAL_FRAME_RATE))
        self._time_s += step_s if self._frames else 0.0
        self._last_pts = pts


def _planar(picture: av.VideoFrame) -> av.VideoFrame:
    if _PLANAR_FORMATS.fullmatch(picture.format.name) and picture.planes[0].line_size > 0:
        return picture
    if not (picture.format.is_rgb or picture.format.has_palette):
        return picture.reformat(format="yuv444p")
    converted = picture.reformat(format="yuvj444p", dst_colorspace="ITU601", dst_color_range="JPEG")
    converted.colorspace = UNSPECIFIED  # which is read as BT.601
    return converted

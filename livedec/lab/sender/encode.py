"""Encode a clip the way live senders do: one pass, no look-ahead, headers on every key frame."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import cast

import av
import av.logging

from livedec.errors import LivedecError
from livedec.lab.clip import Clip
from livedec.lab.sender.coded import AccessUnit, CodedVideo
from livedec.media.access_unit import CLOCK_RATE

PAYLOAD_BYTES = 1200  # of one RTP packet; fits any path's MTU
_HEVC_SLICES = 4  # x265 cannot end a slice at a size in bytes
_HEVC_TREE = 64  # side of a coding tree unit
_SKIPPED_PARAMETER = ("Error parsing option", "Unknown option", "Invalid value")
_MPEG2_RATES = (24000 / 1001, 24, 25, 30000 / 1001, 30, 50, 60000 / 1001, 60)


@dataclass(frozen=True)
class Encoding:
    codec: str = "h264"  # or "hevc", "mpeg2"
    #: Bits a second. By default 1 Mb/s at 640x360, growing with the square root of the area.
    bitrate: int | None = None
    #: Slices a picture. By default H.264 has one a packet and HEVC four. MPEG-2 has one a row.
    slices: int | None = None
    keyint: int = 30
    bframes: int = 0
    refs: int = 1
    intra_refresh: bool = False
    #: More x264 or x265 parameters, as "name=value:name=value". They override the above.
    params: str = ""
    payload_bytes: int = PAYLOAD_BYTES


def encode(clip: Clip, encoding: Encoding | None = None) -> CodedVideo:
    """The clip, encoded as it is read. The same input gives the same bytes."""
    encoding = encoding or Encoding()
    units = _units(_open_encoder(clip, encoding), clip)
    return CodedVideo(encoding.codec, clip.width, clip.height, clip.rate, units)


def _open_encoder(clip: Clip, encoding: Encoding) -> av.VideoCodecContext:
    name = {"h264": "libx264", "hevc": "libx265", "mpeg2": "mpeg2video"}[encoding.codec]
    if name not in av.codecs_available:
        raise LivedecError(f"this build of PyAV has no {name} encoder")
    encoder = cast(av.VideoCodecContext, av.CodecContext.create(name, "w"))
    encoder.width, encoder.height, encoder.pix_fmt = clip.width, clip.height, "yuv420p"
    encoder.time_base, encoder.framerate = 1 / clip.rate, clip.rate
    encoder.gop_size, encoder.max_b_frames = encoding.keyint, encoding.bframes
    encoder.thread_count = 1
    if clip.sample_aspect != 1:
        encoder.sample_aspect_ratio = clip.sample_aspect
    if clip.colorspace:
        encoder.colorspace = clip.colorspace
    usual = 1e6 * (clip.width * clip.height / (640 * 360)) ** 0.5
    encoder.bit_rate = encoding.bitrate or round(usual * (2.5 if name == "mpeg2video" else 1))
    if name == "mpeg2video":
        if encoding.intra_refresh or encoding.params or encoding.slices or encoding.refs > 1:
            raise LivedecError("MPEG-2 has no choice of slices, references, refresh or parameters")
        # The header can state only a few rates; the timestamps carry the true one.
        nearest = min(_MPEG2_RATES, key=lambda rate: abs(rate - clip.rate))
        encoder.framerate = Fraction(nearest).limit_denominator(1001)
        encoder.options = {"sc_threshold": "1000000000"}
    else:
        encoder.options = {"preset": "veryfast", f"{name[3:]}-params": _params(clip, encoding)}
    try:
        complaints = _open_and_listen(encoder)
    except av.FFmpegError as error:
        raise LivedecError(f"{name} refuses these settings: {error.strerror}") from error
    if complaints:
        raise LivedecError(f"{name} refuses these parameters: {complaints[0]}")
    return encoder


def _open_and_listen(encoder: av.VideoCodecContext) -> list[str]:
    """FFmpeg skips a parameter that x264 or x265 does not know, and says so only in its log."""
    level, skips_repeats = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.WARNING)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as entries:
            encoder.open()
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skips_repeats)
    return [message.strip() for *_, message in entries if message.startswith(_SKIPPED_PARAMETER)]


def _params(clip: Clip, encoding: Encoding) -> str:
    params = [
        f"ref={encoding.refs}:intra-refresh={encoding.intra_refresh:d}",
        "scenecut=0:open-gop=0:b-adapt=0:repeat-headers=1",
    ]
    if encoding.codec == "hevc":
        slices = min(encoding.slices or _HEVC_SLICES, -(-clip.height // _HEVC_TREE))
        if clip.width <= 2 * _HEVC_TREE:
            slices = 1  # x265 garbles every slice after the first in so narrow a picture
        ahead = encoding.bframes and encoding.bframes + 1
        params += [f"slices={slices}:rc-lookahead={ahead}:frame-threads=1:info=0:log-level=none"]
    else:
        # x264's limit is an estimate that a slice can overshoot by a few bytes.
        by_size = f"slice-max-size={encoding.payload_bytes - 16}"
        params += [f"slices={encoding.slices}" if encoding.slices else by_size]
        params += ["rc-lookahead=0:sync-lookahead=0:mbtree=0"]
    return ":".join(filter(None, [*params, encoding.params]))


def _units(encoder: av.VideoCodecContext, clip: Clip) -> Iterator[AccessUnit]:
    period = CLOCK_RATE / clip.rate
    for index, picture in enumerate(chain(clip.pictures, [None])):
        frame = None
        if picture is not None:
            frame = av.VideoFrame.from_ndarray(picture, format="yuv420p")
            frame.pts = index
        for packet in encoder.encode(frame):
            pts, dts = (round((time or 0) * period) for time in (packet.pts, packet.dts))
            yield AccessUnit(bytes(packet), pts, dts, packet.is_keyframe)

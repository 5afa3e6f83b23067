"""Encode a clip the way live senders do: one pass, no look-ahead, headers on every key frame."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import cast

import av
import av.logging

from livedec.codecs.encoder import EncoderRequest
from livedec.codecs.registry import CODECS, DEFAULT_CODEC
from livedec.errors import LivedecError
from livedec.lab.clip import Clip
from livedec.lab.sender.coded import AccessUnit, CodedVideo
from livedec.media.access_unit import CLOCK_RATE

PAYLOAD_BYTES = 1200  # of one RTP packet; fits any path's MTU
_SKIPPED_PARAMETER = ("Error parsing option", "Unknown option", "Invalid value")


@dataclass(frozen=True)
class Encoding:
    codec: str = DEFAULT_CODEC.name
    #: Bits a second. By default 1 Mb/s at 640x360, growing with the square root of the area.
    bitrate: int | None = None
    #: Slices a picture. By default, as the codec's record says.
    slices: int | None = None
    keyint: int = 30
    bframes: int = 0
    refs: int = 1
    intra_refresh: bool = False
    #: More of the encoder's parameters, as "name=value:name=value". They override the above.
    params: str = ""
    payload_bytes: int = PAYLOAD_BYTES


def encode(clip: Clip, encoding: Encoding | None = None) -> CodedVideo:
    """The clip, encoded as it is read. The same input gives the same bytes."""
    encoding = encoding or Encoding()
    units = _units(_open_encoder(clip, encoding), clip)
    return CodedVideo(encoding.codec, clip.width, clip.height, clip.rate, units)


def _open_encoder(clip: Clip, encoding: Encoding) -> av.VideoCodecContext:
    codec = CODECS[encoding.codec]
    if codec.encoder is None:
        raise LivedecError(f"livedec cannot encode {codec.title}")
    name = codec.encoder.ffmpeg_name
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
    usual_bitrate = 1e6 * (clip.width * clip.height / (640 * 360)) ** 0.5
    encoder.bit_rate = encoding.bitrate or round(usual_bitrate * codec.encoder.bitrate_factor)
    if codec.encoder.frame_rates:
        # The header can state only a few rates; the timestamps carry the true one.
        nearest = min(codec.encoder.frame_rates, key=lambda rate: abs(rate - clip.rate))
        encoder.framerate = Fraction(nearest).limit_denominator(1001)
    encoder.options = dict(codec.encoder.options(_request(clip, encoding)))
    try:
        complaints = _open_and_listen(encoder)
    except av.FFmpegError as error:
        raise LivedecError(f"{name} refuses these settings: {error.strerror}") from error
    if complaints:
        raise LivedecError(f"{name} refuses these parameters: {complaints[0]}")
    return encoder


def _open_and_listen(encoder: av.VideoCodecContext) -> list[str]:
    """FFmpeg skips a parameter that the encoder does not know, and says so only in its log."""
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


def _request(clip: Clip, encoding: Encoding) -> EncoderRequest:
    return EncoderRequest(
        width=clip.width,
        height=clip.height,
        slices=encoding.slices,
        bframes=encoding.bframes,
        refs=encoding.refs,
        intra_refresh=encoding.intra_refresh,
        params=encoding.params,
        payload_bytes=encoding.payload_bytes,
    )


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

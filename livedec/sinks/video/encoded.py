"""Frames encoded into a destination, with their times, their tags and any sound."""

import math
from dataclasses import replace
from fractions import Fraction

import av
from av.video.frame import PictureType

from livedec.media.frame import UNSPECIFIED, Frame, FrameFormat
from livedec.sinks.video.destination import Destination
from livedec.sinks.video.pictures import Pictures, color_range
from livedec.sinks.video.settings import VideoSettings
from livedec.sinks.video.sound import SoundCopier

_RECORDING_QUALITY, _STREAMING_QUALITY = 18, 23
_FINE_TIME_BASE = Fraction(1, 90_000)
_MIN_STEP_S = 0.001  # Matroska and FLV count milliseconds
_FIELD_ORDERS = {"progressive": 1, "top": 2, "bottom": 3}  # FFmpeg's AVFieldOrder
_FIELD_ENCODERS = ("libx264", "mpeg2video", "mpeg4")


class EncodedWriter:
    """The destination's times start at 0 with the first frame. An error abandons it."""

    def __init__(
        self,
        destination: Destination,
        format: FrameFormat,
        rate: Fraction,
        settings: VideoSettings,
        sound: SoundCopier | None = None,
    ) -> None:
        self._destination, self._sound = destination, sound
        self._time_base = _FINE_TIME_BASE if destination.keeps_times else 1 / rate
        self._period_ticks = max(1, round(1 / rate / self._time_base))
        self._min_step_ticks = max(1, round(_MIN_STEP_S / self._time_base))
        self._origin_s: float | None = None
        self._earliest_pts = 0
        self._key_intervals_begun = 0
        self._failed = False
        format = _encodable(format)
        try:
            self._stream = self._add_stream(format, rate, settings)
        except Exception:
            destination.abandon()
            raise
        self._pictures = Pictures(format, str(self._stream.codec_context.pix_fmt))

    def write(self, frame: Frame) -> None:
        if self._origin_s is None:
            self._origin_s = frame.time
            if self._sound:
                self._sound.begin(self._destination, frame.time)
        try:
            picture = self._pictures.of(frame)
            pts = max(self._earliest_pts, round((frame.time - self._origin_s) / self._time_base))
            self._earliest_pts = pts + self._min_step_ticks
            picture.pts, picture.time_base = pts, self._time_base
            picture.pict_type = PictureType.I if self._key_is_due(pts) else PictureType.NONE
            self._mux(self._stream.encode(picture))
        except Exception:
            self._failed = True
            self._destination.abandon()
            raise

    def close(self) -> None:
        if self._failed:
            return
        try:
            self._mux(self._stream.encode(None))
            if self._sound:
                end_ticks = self._earliest_pts - self._min_step_ticks + self._period_ticks
                self._sound.end(float(end_ticks * self._time_base))
        except Exception:
            self._destination.abandon()
            raise
        self._destination.close()

    def _add_stream(
        self, format: FrameFormat, rate: Fraction, settings: VideoSettings
    ) -> av.VideoStream:
        options = _encoder_options(self._destination, format, settings)
        stream = self._destination.container.add_stream(self._destination.encoder, rate, options)
        assert isinstance(stream, av.VideoStream)
        context = stream.codec_context
        known = [known.name for known in context.codec.video_formats or ()]
        context.pix_fmt = "yuv420p" if not known or "yuv420p" in known else known[0]
        context.width, context.height = format.width, format.height
        context.time_base = self._time_base
        context.sample_aspect_ratio = format.sample_aspect
        context.field_order = _FIELD_ORDERS[format.field_order]
        context.color_range = color_range(format)
        context.colorspace = format.colorspace or UNSPECIFIED  # 0 is RGB, which is converted
        context.color_primaries = format.color_primaries or UNSPECIFIED
        context.color_trc = format.color_transfer or UNSPECIFIED
        return stream

    def _key_is_due(self, pts: int) -> bool:
        """By the clock and not by a count of frames, which may come at any rate."""
        interval_s = self._destination.key_interval_s
        if interval_s is None:
            return False
        before = self._key_intervals_begun
        self._key_intervals_begun = math.floor(pts * self._time_base / interval_s + 1e-9) + 1
        return self._key_intervals_begun > before

    def _mux(self, packets: list[av.Packet]) -> None:
        for packet in packets:
            packet.duration = self._period_ticks
            if self._sound and packet.pts is not None:
                self._sound.copy_until(float(packet.pts * self._time_base))
            self._destination.mux(packet)


def _encodable(format: FrameFormat) -> FrameFormat:
    """Encoders of 4:2:0 need an even width, and an even height in each field."""
    row_group = 2 if format.field_order == "progressive" else 4
    height = math.ceil(format.height / row_group) * row_group
    return replace(format, width=format.width + format.width % 2, height=height)


def _encoder_options(
    destination: Destination, format: FrameFormat, settings: VideoSettings
) -> dict[str, str]:
    is_streaming = destination.key_interval_s is not None
    quality = settings.quality or (_STREAMING_QUALITY if is_streaming else _RECORDING_QUALITY)
    match destination.encoder:
        case "libx264":
            # With B pictures, a pause would move into the decoding times of other frames.
            options = {"crf": f"{quality:g}", "preset": "veryfast", "bf": "0", "forced-idr": "1"}
        case "libx265":
            options = {"crf": f"{min(51, quality + 2):g}", "preset": "veryfast"}
            options["x265-params"] = "log-level=error"
        case "libvpx-vp9":
            options = {"crf": f"{quality + 6:.0f}", "b": str(settings.max_bits_per_s or 0)}
            options |= {"deadline": "realtime", "cpu-used": "6", "lag-in-frames": "0"}
        case _:  # left alone, they aim at 200 kb/s; six steps of CRF double a quantiser
            quantiser = round(4 * 2 ** ((quality - _RECORDING_QUALITY) / 6))
            options = {"qmax": str(min(31, max(2, quantiser)))}
    if "preset" in options and (settings.real_time or is_streaming):
        options["tune"] = "zerolatency"
    if settings.max_bits_per_s:
        options["maxrate"] = options["bufsize"] = str(settings.max_bits_per_s)
    if format.field_order != "progressive" and destination.encoder in _FIELD_ENCODERS:
        options["flags"] = "+ildct+ilme"
    return options

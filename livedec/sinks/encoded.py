"""Frames encoded into the kind of file that a suffix names."""

import io
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av

from livedec.errors import LivedecError
from livedec.media.frame import Frame
from livedec.sinks.convert import convert

_OPTIONS = {
    "libx264": {"crf": "18", "preset": "veryfast"},
    "libx265": {"crf": "20", "preset": "veryfast", "x265-params": "log-level=error"},
    "libvpx-vp9": {"crf": "24", "b": "0", "deadline": "realtime", "cpu-used": "6"},
}
_FINE_QUANTISER = {"qmax": "4"}  # other encoders would aim at 200 kb/s
_TIMED_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".ts", ".flv", ".nut")
_FINE_TIME_BASE = Fraction(1, 90_000)


def encoder_for(path: str) -> str:
    """H.264 where the file can hold it, or else the usual codec for its suffix."""
    probe = io.BytesIO()
    probe.name = f"probe{Path(path).suffix}"
    try:
        with av.open(probe, "w") as container:
            usable = not container.format.no_file
            codec = container.default_video_codec
            # The transport stream muxer takes H.264 without listing it.
            takes_h264 = (
                "libx264" in container.supported_codecs or container.format.name == "mpegts"
            )
            if takes_h264 and codec != "rawvideo":
                codec = "libx264"
        if usable:
            return av.Codec(codec, "w").name
    except (ValueError, av.FFmpegError):
        pass
    raise LivedecError(f"{path}: cannot write video of that type; try .y4m, .mp4 or .mkv")


class EncodedWriter:
    def __init__(self, path: str, first: Frame, rate: Fraction) -> None:
        codec, format = encoder_for(path), first.format
        # Encoders of 4:2:0 need even sizes.
        self._format = replace(format, width=format.width + 1 & ~1, height=format.height + 1 & ~1)
        # An absolute path, so that FFmpeg cannot take the name for a URL.
        self._container = av.open(str(Path(path).absolute()), "w")
        stream = self._container.add_stream(codec, rate, _OPTIONS.get(codec, _FINE_QUANTISER))
        assert isinstance(stream, av.VideoStream)
        context, self._stream = stream.codec_context, stream
        known = [known.name for known in context.codec.video_formats or ()]
        self._pixel_format = "yuv420p" if not known or "yuv420p" in known else known[0]
        context.width, context.height = self._format.width, self._format.height
        context.pix_fmt = self._pixel_format
        context.color_range = 2 if format.full_range else 1
        context.colorspace = format.colorspace or 2
        context.sample_aspect_ratio = format.sample_aspect
        self._timed = Path(path).suffix.lower() in _TIMED_SUFFIXES
        self._time_base = context.time_base = _FINE_TIME_BASE if self._timed else 1 / rate
        self._pts = -1

    def write(self, frame: Frame) -> None:
        picture = convert(frame, self._format, self._pixel_format)
        self._pts = max(self._pts + 1, round(frame.time / self._time_base) if self._timed else 0)
        picture.pts, picture.time_base = self._pts, self._time_base
        self._container.mux(self._stream.encode(picture))

    def close(self) -> None:
        with self._container:
            self._container.mux(self._stream.encode(None))

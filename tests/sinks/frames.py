"""Frames of one colour, made without a decoder."""

from contextlib import closing

import av
import numpy as np

from livedec.media.frame import Frame, FrameFormat, FrameStats
from livedec.sinks.video import VideoSettings, VideoWriter


def flat_frame(yuv=(90, 100, 160), width=64, height=48, time=0.0, stats=None, **format):
    format = FrameFormat(format.pop("pixel_format", "yuv420p"), width, height, **format)
    dtype = np.uint16 if "10" in format.pixel_format else np.uint8
    down, across = "420" in format.pixel_format, "444" not in format.pixel_format
    chroma = -(-height >> down), -(-width >> across)
    shapes = (height, width), chroma, chroma
    planes = tuple(np.full(shape, value, dtype) for shape, value in zip(shapes, yuv, strict=True))
    lost = np.zeros((-(-height // 16), -(-width // 16)), bool)
    return Frame(planes, format, lost, FrameStats(**stats or {}), time)


def counting_frames(count, rate=25, **format):
    """Frames whose brightness gives their number away to `number_of`."""
    return [
        flat_frame((20 + 4 * (n % 50), 100, 160), time=n / rate, **format) for n in range(count)
    ]


def number_of(luma):
    """Modulo 50."""
    return round((float(np.mean(luma)) - 20) / 4)


def written(location, frames, sound=None, **settings):
    with closing(VideoWriter(location, VideoSettings(**settings), sound)) as writer:
        for frame in frames:
            writer.write(frame)
    return location


def frame_times(path):
    with av.open(str(path)) as container:
        return [frame.time for frame in container.decode(video=0)]

"""Frames of one colour, made without a decoder."""

import numpy as np

from livedec.media.frame import Frame, FrameFormat, FrameStats


def flat_frame(yuv=(90, 100, 160), width=64, height=48, time=0.0, stats=None, **format):
    format = FrameFormat(format.pop("pixel_format", "yuv420p"), width, height, **format)
    dtype = np.uint16 if "10" in format.pixel_format else np.uint8
    down, across = "420" in format.pixel_format, "444" not in format.pixel_format
    chroma = -(-height >> down), -(-width >> across)
    shapes = (height, width), chroma, chroma
    planes = tuple(np.full(shape, value, dtype) for shape, value in zip(shapes, yuv, strict=True))
    lost = np.zeros((-(-height // 16), -(-width // 16)), bool)
    return Frame(planes, format, lost, FrameStats(**stats or {}), time)

"""Frames as YUV4MPEG2: their exact pixels, one frame for each picture, with no times."""

import re
from fractions import Fraction

import numpy as np

from livedec.media.frame import Frame, FrameFormat, planes_of
from livedec.sinks.background import Writer
from livedec.sinks.byte_output import Record
from livedec.sinks.video.pictures import Pictures

_FRAME_MARK = memoryview(b"FRAME\n")
_INTERLACING = {"progressive": "p", "top": "t", "bottom": "b"}


class Y4mWriter:
    def __init__(self, output: Writer[Record], format: FrameFormat, rate: Fraction) -> None:
        self._output = output
        pixel_format, sampling = _sampling(format.pixel_format)
        self._shape = format.width, format.height, pixel_format
        self._pictures = Pictures(format, pixel_format)
        aspect = format.sample_aspect
        # The format has no tags for the matrix, primaries and transfer. Private ones would
        # take the header past the 80 bytes that GStreamer reads.
        header = (
            f"YUV4MPEG2 W{format.width} H{format.height} F{rate.numerator}:{rate.denominator}"
            f" I{_INTERLACING[format.field_order]} A{aspect.numerator}:{aspect.denominator}"
            f" C{sampling} XCOLORRANGE={'FULL' if format.full_range else 'LIMITED'}\n"
        )
        self._unwritten_header = [memoryview(header.encode())]

    def write(self, frame: Frame) -> None:
        planes = frame.planes
        shape = frame.width, frame.height, frame.format.pixel_format.replace("yuvj", "yuv")
        if shape != self._shape:
            planes = planes_of(self._pictures.of(frame))
        # Only a plane with padded rows is copied, which is quicker than listing its rows.
        samples = [np.ascontiguousarray(plane).data.cast("B") for plane in planes]
        header, self._unwritten_header = self._unwritten_header, []
        self._output.write([*header, _FRAME_MARK, *samples])

    def close(self) -> None:
        self._output.close()


def _sampling(pixel_format: str) -> tuple[str, str]:
    """The nearest pixel format that Y4M holds, and its name in the header."""
    pixel_format = pixel_format.replace("yuvj", "yuv")
    layout = re.fullmatch(r"(?:yuv(42[02]|444)p|gray)(?:(\d+)le)?", pixel_format)
    if layout is None:
        return "yuv444p", "444"
    chroma, bits = layout.groups()
    if chroma is None:
        return pixel_format, f"mono{bits or ''}"
    return pixel_format, f"{chroma}p{bits}" if bits else chroma.replace("420", "420mpeg2")

"""Frames as YUV4MPEG2: their exact pixels, with no compression."""

import re
import sys
from fractions import Fraction

import numpy as np

from livedec.media.frame import Frame, planes_of
from livedec.sinks.convert import convert


class Y4mWriter:
    def __init__(self, path: str, first: Frame, rate: Fraction) -> None:
        format = self._format = first.format
        self._pixel_format = format.pixel_format.replace("yuvj", "yuv")
        layout = re.fullmatch(r"(?:yuv(42[02]|444)p|gray)(?:(\d+)le)?", self._pixel_format)
        if layout is None:
            self._pixel_format, colour = "yuv444p", "444"
        elif layout[1] is None:
            colour = f"mono{layout[2] or ''}"
        else:
            colour = (
                f"{layout[1]}p{layout[2]}" if layout[2] else layout[1].replace("420", "420mpeg2")
            )
        aspect = format.sample_aspect
        target = sys.stdout.fileno() if path == "-" else path
        self._file = open(target, "wb", closefd=path != "-")  # noqa: SIM115
        self._file.write(
            f"YUV4MPEG2 W{format.width} H{format.height} F{rate.numerator}:{rate.denominator} Ip"
            f" A{aspect.numerator}:{aspect.denominator} C{colour}"
            f" XCOLORRANGE={'FULL' if format.full_range else 'LIMITED'}\n".encode()
        )

    def write(self, frame: Frame) -> None:
        first, planes = self._format, frame.planes
        shape = frame.width, frame.height, frame.format.pixel_format.replace("yuvj", "yuv")
        if shape != (first.width, first.height, self._pixel_format):
            planes = planes_of(convert(frame, first, self._pixel_format))
        self._file.write(b"FRAME\n")
        for plane in planes:
            self._file.write(np.ascontiguousarray(plane).data)
        self._file.flush()

    def close(self) -> None:
        self._file.close()

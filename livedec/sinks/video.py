"""A video file, which keeps the size of its first frame and is created when frames come."""

import os
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import av

from livedec.errors import LivedecError, Warnings
from livedec.media.frame import Frame
from livedec.sinks.encoded import EncodedWriter, encoder_for
from livedec.sinks.y4m import Y4mWriter

RATE_FRAMES = 8  # held at the start, to find the frame rate that the header needs
_DEFAULT_RATE = Fraction(25)
_NTSC_RATES = [Fraction(rate * 1000, 1001) for rate in (24, 30, 60)]


class VideoWriter:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        """`path` may be "-" for Y4M on standard output."""
        self._path, file = os.fspath(path), Path(path)
        is_stream = self._path == "-" or (not file.suffix and file.exists() and not file.is_file())
        self._exact = is_stream or file.suffix.lower() == ".y4m"
        if not self._exact:
            encoder_for(self._path)
        self._held: list[Frame] = []
        self._writer: Y4mWriter | EncodedWriter | None = None
        self._size: tuple[int, int] | None = None
        self._warnings = Warnings()

    def write(self, frame: Frame) -> None:
        self._size = self._size or (frame.width, frame.height)
        if self._size != (frame.width, frame.height):
            self._warnings.once("the picture size changed; the output stays %dx%d", *self._size)
        self._held.append(frame)
        if self._writer or len(self._held) >= RATE_FRAMES:
            self._write_held()

    def close(self) -> None:
        try:
            self._write_held()
        finally:
            writer, self._writer = self._writer, None
            if writer:
                writer.close()

    def _write_held(self) -> None:
        frames, self._held = self._held, []
        try:
            for frame in frames:
                if self._writer is None:
                    kind = Y4mWriter if self._exact else EncodedWriter
                    self._writer = kind(self._path, frame, frame_rate(frames))
                self._writer.write(frame)
        except av.FFmpegError as error:
            self._writer = None
            raise LivedecError(f"{self._path}: cannot write the video: {error.strerror}") from None


def frame_rate(frames: list[Frame]) -> Fraction:
    """The rate that the timestamps show, or the bitstream's own if that agrees with them."""
    stated = frames[0].format.frame_rate
    steps = sorted(step for a, b in pairwise(frames) if (step := b.time - a.time) > 1e-3)
    if not steps:
        return stated if stated and stated < 1000 else _DEFAULT_RATE
    usual = [step for step in steps if 0.6 < step / steps[(len(steps) - 1) // 2] < 1.5]
    measured = len(usual) / sum(usual)
    if stated and abs(stated / measured - 1) < 0.05:
        return stated
    for rate in _NTSC_RATES:
        if abs(rate / measured - 1) < 2e-4:
            return rate
    return Fraction(measured).limit_denominator(2 if measured > 4 else 100) or _DEFAULT_RATE

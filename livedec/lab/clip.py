"""Uncompressed video: what the sender encodes, and what every score is measured against."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av
from av.container import InputContainer

from livedec.concealers.protocol import Plane
from livedec.errors import LivedecError

DEFAULT_RATE = Fraction(30)
MAX_RATE = 240  # a container that claims more is stating its time base
MIN_SIDE = 64


@dataclass(frozen=True)
class Clip:
    """Each picture is I420: uint8 (height * 3 / 2, width), with luma in the first `height` rows."""

    width: int
    height: int
    rate: Fraction
    pictures: Iterable[Plane]

    def loaded(self) -> Clip:
        """The same clip in memory, so that it can be read more than once."""
        return replace(self, pictures=list(self.pictures))

    def lumas(self) -> list[Plane]:
        return [picture[: self.height] for picture in self.pictures]


def split_planes(picture: Plane) -> tuple[Plane, ...]:
    """Views of an I420 picture's Y, U and V."""
    height, width = len(picture) * 2 // 3, picture.shape[1]
    return picture[:height], *picture[height:].reshape(2, height // 2, width // 2)


@contextmanager
def open_video(path: Path) -> Iterator[tuple[InputContainer, av.VideoStream]]:
    """A file's first video stream. FFmpeg's errors come out as one line that names the file."""
    try:
        # An absolute path keeps a colon in the name from being read as a protocol.
        with av.open(str(path.absolute()), metadata_errors="replace") as container:
            if not container.streams.video:
                raise LivedecError(f"{path} holds no video")
            stream = container.streams.video[0]
            if stream.codec_context is None or not stream.codec_context.width:
                raise LivedecError(f"{path} holds no video that FFmpeg can decode")
            yield container, stream
    except av.FFmpegError as error:
        raise LivedecError(f"cannot read {path} as video: {error.strerror}") from error


def frame_rate(stream: av.VideoStream) -> Fraction:
    has_timestamps = stream.start_time is not None
    for rate in (stream.average_rate if has_timestamps else None, stream.guessed_rate):
        if rate and rate <= MAX_RATE:
            return Fraction(rate).limit_denominator(1001)
    return DEFAULT_RATE


def read_clip(path: Path, frames: int | None = None, height: int | None = None) -> Clip:
    """A video file, decoded as it is read, and scaled to `height` if that is given."""
    with open_video(path) as (_, stream):
        rate, context = frame_rate(stream), stream.codec_context
        scale = height / context.height if height else 1
        size = round(context.width * scale) & ~1, round(context.height * scale) & ~1
    if min(size) < MIN_SIDE:
        raise LivedecError(f"{path}: {size[0]}x{size[1]} is too small; a side needs {MIN_SIDE}")
    return Clip(*size, rate, islice(_decode(path, *size), frames))


def _decode(path: Path, width: int, height: int) -> Iterator[Plane]:
    with open_video(path) as (container, stream):
        for frame in container.decode(stream):
            scaled = frame.reformat(width, height, "yuv420p", interpolation="BICUBIC")
            yield scaled.to_ndarray().astype("uint8")

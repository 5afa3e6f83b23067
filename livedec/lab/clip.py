"""Uncompressed video: what the sender encodes, and what every score is measured against."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import ColorRange

from livedec.concealers.protocol import Plane
from livedec.errors import LivedecError, Warnings

DEFAULT_RATE = Fraction(30)
MAX_RATE = 240  # a container that claims more is stating its time base
MIN_SIDE = 64
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__ < "19" else {}
DAMAGED = "%s is damaged or cut short; some pictures are left out"
_KEPT_COLORSPACES = (1, 5, 6, 9)  # BT.709, BT.601 twice and BT.2020


@dataclass(frozen=True)
class Clip:
    """Each picture is I420: uint8 (height * 3 / 2, width), with luma in the first `height` rows."""

    width: int
    height: int
    rate: Fraction
    pictures: Iterable[Plane]
    sample_aspect: Fraction = Fraction(1)
    colorspace: int | None = None  # as in ITU-T H.273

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
        with av.open(str(path.absolute()), **_ANY_TAGS) as container:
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
    """A video file, upright, decoded as it is read, and scaled to `height` if that is given."""
    with open_video(path) as (container, stream):
        rate, aspect = frame_rate(stream), Fraction(stream.sample_aspect_ratio or 1)
        first = next(_frames(container, stream, warn=lambda: None), None)
    if first is None:
        raise LivedecError(f"{path} holds no pictures")
    turns = round(first.rotation / 90) % 4
    upright = (first.height, first.width) if turns % 2 else (first.width, first.height)
    scale = height / upright[1] if height else 1
    width, height = (round(side * scale) & ~1 for side in upright)
    if min(width, height) < MIN_SIDE:
        raise LivedecError(f"{path}: {width}x{height} is too small; a side needs {MIN_SIDE}")
    pictures = islice(_pictures(path, width, height, turns), frames)
    colorspace = first.colorspace if first.colorspace in _KEPT_COLORSPACES else None
    return Clip(width, height, rate, pictures, 1 / aspect if turns % 2 else aspect, colorspace)


def _pictures(path: Path, width: int, height: int, turns: int) -> Iterator[Plane]:
    size = (height, width) if turns % 2 else (width, height)
    warn = partial(Warnings().once, DAMAGED, path)
    with open_video(path) as (container, stream):
        for frame in _frames(container, stream, warn):
            scaled = frame.reformat(
                *size, "yuv420p", interpolation="BICUBIC", dst_color_range=ColorRange.MPEG
            )
            planes = split_planes(scaled.to_ndarray().astype(np.uint8))
            yield np.concatenate([np.rot90(plane, turns) for plane in planes], None).reshape(
                -1, width
            )


def _frames(
    container: InputContainer, stream: av.VideoStream, warn: Callable[[], None]
) -> Iterator[av.VideoFrame]:
    for packet in container.demux(stream):
        try:
            yield from stream.codec_context.decode(packet)
        except av.InvalidDataError:
            warn()

"""A decoded frame as the caller receives it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import av
import numpy as np

from livedec.concealers.protocol import BLOCK, Mask
from livedec.media.access_unit import CLOCK_RATE, VIDEO_TIME_BASE

UNSPECIFIED = 2  # as a colour tag of ITU-T H.273
_CONVERTIBLE_MATRICES = (0, 1, 4, 5, 6, 7, 9)  # ITU-T H.273


@dataclass(eq=False)
class FrameStats(Mapping[str, Any]):
    """What one frame cost. Read it by attribute or as a mapping; times are in milliseconds."""

    frame: int = 0
    rtp_timestamp: int = 0
    packets: int = 0
    packets_lost: int = 0
    blocks_lost: int = 0
    wait_ms: float = 0.0
    decode_ms: float = 0.0
    conceal_ms: float = 0.0
    process_ms: float = 0.0
    latency_ms: float = 0.0
    hurried: bool = False
    packets_recovered: int = 0
    blocks_damaged: int = 0
    early: bool = False
    round_trip_ms: float = 0.0
    wall_time: float = 0.0  # when it began to arrive, in seconds since 1970; 0 if not known

    def __getitem__(self, name: str) -> Any:
        return self.__dict__[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.__dict__)

    def __len__(self) -> int:
        return len(self.__dict__)


@dataclass(frozen=True)
class FrameFormat:
    """How to read and show a frame's planes."""

    pixel_format: str  # FFmpeg's name, such as "yuv420p" or "yuv420p10le"
    width: int
    height: int
    left: int = 0  # the visible picture's offset inside the coded one
    top: int = 0
    full_range: bool = False
    colorspace: int = 2  # matrix coefficients as in ITU-T H.273; 2 is unspecified
    sample_aspect: Fraction = Fraction(1)
    frame_rate: Fraction | None = None  # only if the bitstream states one
    #: "progressive", or the field of an interlaced frame that is shown first: "top" or "bottom".
    field_order: str = "progressive"
    color_primaries: int = 2  # as in ITU-T H.273
    color_transfer: int = 2  # as in ITU-T H.273


class Origin(NamedTuple):
    """What a front end that tags its access units is told of each frame. It takes this off."""

    tag: Any  # None for a frame that was made up
    timestamp: int | None  # its own, or else an estimate
    #: The decoder's own frame, for its flags and side data. It holds on to one of FFmpeg's buffers.
    picture: av.VideoFrame | None


@dataclass(eq=False, repr=False)
class Frame:
    """One picture, repaired and cropped.

    `planes` are read-only views of the decoder's own picture: uint8, or uint16 above 8 bits.
    They never change, however long they are held. `to_ndarray` gives a copy to draw on.
    """

    planes: tuple[np.ndarray, ...]
    format: FrameFormat
    #: Bool, one for each 16x16 block of the coded picture: True where it was concealed.
    lost_blocks: Mask
    stats: FrameStats
    #: When to show it, in seconds from the first frame. It never goes backwards.
    time: float = 0.0
    _damage: Mask | None = None
    _origin: Origin | None = None

    def __repr__(self) -> str:
        picture = f"{self.width}x{self.height} {self.format.pixel_format} at {self.time:.3f} s"
        return (
            f"<livedec.Frame {self.stats.frame}: {picture}, {self.stats.blocks_lost} blocks lost>"
        )

    @property
    def width(self) -> int:
        return self.format.width

    @property
    def height(self) -> int:
        return self.format.height

    @cached_property
    def lost(self) -> Mask:
        """Bool (height, width): the pixels that were concealed."""
        return self._by_pixel(self.lost_blocks)

    @property
    def damaged_blocks(self) -> Mask:
        """As `lost_blocks`, with the blocks that inherited damage from earlier pictures."""
        return np.zeros_like(self.lost_blocks) if self._damage is None else self._damage

    @cached_property
    def damaged(self) -> Mask:
        """Bool (height, width): the pixels to distrust, inherited damage included."""
        return self._by_pixel(self.damaged_blocks)

    def to_av(self) -> av.VideoFrame:
        """A copy as a PyAV frame, with its time and colour tags."""
        copy = av.VideoFrame(self.width, self.height, self.format.pixel_format)
        for target, plane in zip(planes_of(copy), self.planes, strict=True):
            target[:] = plane
        copy.color_range = 2 if self.format.full_range else 1
        copy.colorspace = self.format.colorspace
        copy.color_primaries = self.format.color_primaries
        copy.color_trc = self.format.color_transfer
        copy.pts, copy.time_base = round(self.time * CLOCK_RATE), VIDEO_TIME_BASE
        return copy

    def to_ndarray(
        self, format: str | None = None, width: int | None = None, height: int | None = None
    ) -> np.ndarray:
        """A copy in one of FFmpeg's pixel formats, such as "bgr24"; by default the frame's own.

        With `width` or `height` it is scaled. One of them alone keeps the frame's proportions.
        """
        for name, side in (("width", width), ("height", height)):
            if side is not None and side < 1:
                raise ValueError(f"{name} must be at least 1, got {side}")
        if width and not height:
            height = _scaled_side(self.height, width / self.width)
        elif height and not width:
            width = _scaled_side(self.width, height / self.height)
        return convertible(self).to_ndarray(format=format, width=width, height=height)

    def _by_pixel(self, blocks: Mask) -> Mask:
        pixels = blocks.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)
        return pixels[self.format.top :, self.format.left :][: self.height, : self.width]


def convertible(frame: Frame) -> av.VideoFrame:
    """A copy for FFmpeg's scaler, which refuses a rare or reserved matrix such as YCgCo."""
    picture = frame.to_av()
    picture.colorspace = usable_colorspace(frame.format)
    return picture


def usable_colorspace(format: FrameFormat) -> int:
    return format.colorspace if format.colorspace in _CONVERTIBLE_MATRICES else UNSPECIFIED


def _scaled_side(side: int, factor: float) -> int:
    """An even number, as formats with subsampled chroma need."""
    return max(2, 2 * round(side * factor / 2))


def planes_of(picture: av.VideoFrame) -> tuple[np.ndarray, ...]:
    """Views of a planar picture's samples, without the padding of their rows."""
    dtype = np.uint16 if picture.format.components[0].bits > 8 else np.uint8
    return tuple(
        np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)[:, : plane.width]
        for plane in picture.planes
    )

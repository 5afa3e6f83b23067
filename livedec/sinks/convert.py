"""Bring a frame to the size and pixel format that a sink needs."""

import av
import numpy as np

from livedec.frame import Frame, FrameFormat


def convert(frame: Frame, like: FrameFormat, pixel_format: str) -> av.VideoFrame:
    """A copy with the size and the colour range of `like`."""
    picture = frame.to_av()
    return picture.reformat(
        like.width,
        like.height,
        pixel_format,
        interpolation="BICUBIC",
        src_color_range=picture.color_range,
        dst_color_range=2 if like.full_range else 1,
    )


def planes_of(picture: av.VideoFrame) -> tuple[np.ndarray, ...]:
    """Views of a planar picture's samples, without the padding of their rows."""
    dtype = np.uint16 if picture.format.components[0].bits > 8 else np.uint8
    return tuple(
        np.frombuffer(memoryview(plane), dtype).reshape(plane.height, -1)[:, : plane.width]
        for plane in picture.planes
    )

"""Bring a frame to the size and pixel format that a sink needs."""

import av

from livedec.media.frame import Frame, FrameFormat, convertible


def convert(frame: Frame, like: FrameFormat, pixel_format: str) -> av.VideoFrame:
    """A copy with the size and the colour range of `like`."""
    picture = convertible(frame)
    return picture.reformat(
        like.width,
        like.height,
        pixel_format,
        interpolation="BICUBIC",
        src_color_range=picture.color_range,
        dst_color_range=2 if like.full_range else 1,
    )

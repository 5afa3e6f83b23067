"""What a container knows of a picture and the bitstream may not. It travels with the picture."""

from fractions import Fraction
from typing import NamedTuple

import av


class StreamTags(NamedTuple):
    """What the container says of the video. It counts where the bitstream says nothing."""

    width: int
    height: int
    color_range: int
    colorspace: int
    color_primaries: int
    color_transfer: int
    sample_aspect: Fraction | None
    frame_rate: Fraction | None


class PacketTag(NamedTuple):
    """What comes back with a packet's frame."""

    stream: StreamTags
    pts: int | None
    duration: int
    #: It is needed to decode later pictures, but an edit list leaves it out.
    is_discarded: bool


def tags_of(stream: av.VideoStream) -> StreamTags:
    context = stream.codec_context
    return StreamTags(
        context.width,
        context.height,
        context.color_range,
        context.colorspace,
        context.color_primaries,
        context.color_trc,
        stream.sample_aspect_ratio or None,
        stream.guessed_rate or None,
    )

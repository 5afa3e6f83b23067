"""FFmpeg decoders, set up so that a picture can be changed between two packets."""

from collections.abc import Mapping
from typing import cast

import av

from livedec.codecs.planning.layout import MAX_PIXELS
from livedec.errors import log

_COMMON = {
    "apply_cropping": "0",  # prediction also reads the rows outside the crop
    "export_side_data": "film_grain",  # or the frame put out would be a copy with grain added
    "max_pixels": str(2 * MAX_PIXELS),  # FFmpeg counts its own padding too
}


def open_decoder(name: str, options: Mapping[str, str], threads: int = 1) -> av.VideoCodecContext:
    """Threads share the slices of one picture. Frame threads would predict before a repair."""
    context = cast(av.VideoCodecContext, av.CodecContext.create(name, "r"))
    context.thread_type, context.thread_count = "SLICE", threads
    context.options = {**_COMMON, **options}
    return context


def decode_packet(context: av.VideoCodecContext, data: bytes) -> list[av.VideoFrame]:
    return send_packet(context, make_packet(data))


def make_packet(data: bytes, tag: int = 0) -> av.Packet:
    """The frame that is decoded from it has `tag` as its pts."""
    packet = av.Packet(len(data))  # FFmpeg reads past the end, and needs its own zero padding
    packet.update(data)
    packet.pts = tag
    return packet


def send_packet(context: av.VideoCodecContext, packet: av.Packet) -> list[av.VideoFrame]:
    """The frames that come out."""
    try:
        return context.decode(packet)
    except av.FFmpegError as error:
        log.debug("FFmpeg refused a packet of %d bytes: %s", packet.size, error.strerror)
        return []

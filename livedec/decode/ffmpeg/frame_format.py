"""Read from a decoded frame how it is to be shown."""

from fractions import Fraction

import av
import av.filter

from livedec.codecs.planning.layout import Layout
from livedec.media.frame import FrameFormat

_FULL_RANGE = 2  # AVCOL_RANGE_JPEG
_CROP_ALIGNMENT_BYTES = 32


def read_format(frame: av.VideoFrame, context: av.VideoCodecContext, layout: Layout) -> FrameFormat:
    left, right, top, bottom = layout.crop
    if left + right >= frame.width or top + bottom >= frame.height:
        left = right = top = bottom = 0
    if left:
        # As FFmpeg does, keep the columns that hold every plane aligned.
        aligned_samples = _CROP_ALIGNMENT_BYTES // (2 if frame.format.components[0].bits > 8 else 1)
        left -= left % (aligned_samples * frame.width // frame.planes[-1].width)
    return FrameFormat(
        frame.format.name,
        frame.width - left - right,
        frame.height - top - bottom,
        left,
        top,
        full_range=frame.color_range == _FULL_RANGE,
        colorspace=frame.colorspace,
        sample_aspect=Fraction(context.sample_aspect_ratio or 1),
        frame_rate=context.framerate or None,
        field_order=_field_order(frame) if frame.interlaced_frame else "progressive",
        color_primaries=frame.color_primaries,
        color_transfer=frame.color_trc,
    )


def _field_order(frame: av.VideoFrame) -> str:
    """PyAV hides this flag. But the filter that splits fields obeys it, and copies no pixel."""
    graph = av.filter.Graph()
    graph.threads = 1
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1)
    )
    try:
        graph.link_nodes(source, graph.add("separatefields"), graph.add("buffersink")).configure()
        graph.vpush(frame)
        graph.vpush(None)
        first_field, _ = graph.vpull(), graph.vpull()  # both, so that the graph holds no buffer
    except av.FFmpegError:  # an odd height
        return "top"
    return "top" if first_field.planes[0].buffer_ptr == frame.planes[0].buffer_ptr else "bottom"

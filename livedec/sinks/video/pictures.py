"""Bring every frame to an output's one format, with its fields kept apart."""

from dataclasses import replace

import av
import av.filter

from livedec.media.frame import Frame, FrameFormat, convertible, usable_colorspace
from livedec.sinks.convert import convert

_FIELD_MODES = {"top": "tff", "bottom": "bff"}


def color_range(format: FrameFormat) -> int:
    """FFmpeg's AVColorRange."""
    return 2 if format.full_range else 1


class Pictures:
    def __init__(self, format: FrameFormat, pixel_format: str) -> None:
        self._format, self._pixel_format = format, pixel_format
        self._graph: av.filter.Graph | None = None
        self._graph_input: FrameFormat | None = None

    def of(self, frame: Frame) -> av.VideoFrame:
        if self._format.field_order == "progressive":
            return convert(frame, self._format, self._pixel_format)
        source = replace(frame.format, frame_rate=None)
        if self._graph is None or source != self._graph_input:
            self._graph, self._graph_input = self._field_graph(source), source
        self._graph.vpush(convertible(frame))
        return self._graph.vpull()

    def _field_graph(self, source: FrameFormat) -> av.filter.Graph:
        """Encoders take the field order from each picture, and only a filter can set it there."""
        graph, target = av.filter.Graph(), self._format
        order = target.field_order if source.field_order == "progressive" else source.field_order
        graph.link_nodes(
            graph.add(
                "buffer",
                video_size=f"{source.width}x{source.height}",
                pix_fmt=source.pixel_format,
                time_base="1/90000",
                colorspace=str(usable_colorspace(source)),
                range=str(color_range(source)),
            ),
            graph.add("setfield", _FIELD_MODES[order]),
            graph.add(
                "scale", f"{target.width}:{target.height}:interl=1:out_range={color_range(target)}"
            ),
            graph.add("format", self._pixel_format),
            graph.add("buffersink"),
        ).configure()
        return graph

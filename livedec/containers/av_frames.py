"""Turn repaired frames into the frames that PyAV's own decoder would have given.

PyAV cannot set a frame's side data or its interlacing. But FFmpeg's filters pass them on, so each
frame starts as a filtered copy of a donor that has them, and then gets the repaired pixels.
"""

from fractions import Fraction

import av
import av.filter
from av.sidedata.sidedata import SideDataContainer, Type
from av.video.frame import PictureType

from livedec.containers.plain import private_decoder
from livedec.containers.tags import PacketTag
from livedec.media.frame import Frame, Origin, planes_of

# What a container can state for a whole stream, such as a phone's rotation.
_OF_THE_STREAM = {
    Type.DISPLAYMATRIX,
    Type.STEREO3D,
    Type.SPHERICAL,
    Type.ICC_PROFILE,
    Type.MASTERING_DISPLAY_METADATA,
    Type.CONTENT_LIGHT_LEVEL,
}
_OF_ONE_PICTURE = ("A53_CC", "SEI_UNREGISTERED", "GOP_TIMECODE", "S12M_TIMECODE")
_MAX_SAMPLE_TRIES = 8  # key frames that are decoded twice, until one gives a sample


class StreamSample:
    """One frame as PyAV decodes it, which is the only way to a container's side data."""

    def __init__(self, stream: av.VideoStream) -> None:
        self.frame: av.VideoFrame | None = None
        self._context: av.VideoCodecContext | None = private_decoder(stream)
        self._context.thread_count = 1
        self._tries = 0

    def offer(self, packet: av.Packet) -> None:
        if self._context is None or (self._tries and not packet.is_keyframe):
            return
        self._tries += 1
        copy = av.Packet(packet.size)  # with no flag that would discard its frame
        copy.update(bytes(packet))
        try:
            self.frame = next(iter(self._context.decode(copy) + self._context.decode(None)), None)
        except av.FFmpegError:
            self.frame = None
        self._context.flush_buffers()
        if self.frame is not None or self._tries >= _MAX_SAMPLE_TRIES:
            self._context = None


class AvFrameMaker:
    def __init__(self, sample: StreamSample) -> None:
        self._sample = sample
        self._graphs: dict[bool, tuple[object, av.filter.Graph]] = {}  # for the sample, or not
        self._duration = 0  # of the latest packet

    def make(self, frame: Frame, origin: Origin) -> av.VideoFrame:
        """It shares no memory with the decoder. Its `dts` and `time_base` are left to set."""
        own, sample = origin.picture, self._sample.frame
        if sample is not None and _fits(sample, frame) and _adds_side_data(sample, own):
            made = self._copy(sample, frame, is_sample=True)
        else:
            made = frame.to_av() if own is None else self._copy(own, frame, is_sample=False)
        for target, plane in zip(planes_of(made), frame.planes, strict=True):
            target[:] = plane
        made.colorspace, made.color_trc = frame.format.colorspace, frame.format.color_transfer
        made.color_primaries = frame.format.color_primaries
        tag: PacketTag | None = origin.tag
        if own is not None:
            made.color_range = own.color_range or (tag.stream.color_range if tag else 0)
        made.pict_type = PictureType.P if own is None else own.pict_type
        made.key_frame = own is not None and own.key_frame  # type: ignore[misc]
        self._duration = tag.duration if tag else self._duration
        made.pts, made.duration = tag.pts if tag else origin.timestamp, self._duration
        return made

    def _copy(self, donor: av.VideoFrame, frame: Frame, is_sample: bool) -> av.VideoFrame:
        kind = donor.width, donor.height, donor.format.name, frame.width, frame.height
        if is_sample not in self._graphs or self._graphs[is_sample][0] != kind:
            unwanted = _OF_ONE_PICTURE if is_sample else ("MOTION_VECTORS",)
            self._graphs[is_sample] = kind, _copying_graph(donor, frame, unwanted)
        graph = self._graphs[is_sample][1]
        graph.vpush(donor)
        return graph.vpull()


def _fits(sample: av.VideoFrame, frame: Frame) -> bool:
    shape = frame.width, frame.height, frame.format.pixel_format
    return (sample.width, sample.height, sample.format.name) == shape


def _adds_side_data(sample: av.VideoFrame, own: av.VideoFrame | None) -> bool:
    return own is None or bool((_side_data_types(sample) & _OF_THE_STREAM) - _side_data_types(own))


def _side_data_types(picture: av.VideoFrame) -> set[Type]:
    return set(SideDataContainer(picture).keys())  # type: ignore[call-arg]


def _copying_graph(
    donor: av.VideoFrame, frame: Frame, unwanted_side_data: tuple[str, ...]
) -> av.filter.Graph:
    graph = av.filter.Graph()
    graph.threads = 1
    graph.link_nodes(
        graph.add_buffer(
            width=donor.width, height=donor.height, format=donor.format, time_base=Fraction(1)
        ),
        graph.add("crop", f"{frame.width}:{frame.height}:0:0:exact=1"),
        *(graph.add("sidedata", f"mode=delete:type={name}") for name in unwanted_side_data),
        graph.add("copy"),
        graph.add("buffersink"),
    ).configure()
    return graph

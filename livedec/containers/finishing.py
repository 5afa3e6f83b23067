"""Apply to repaired frames what only their container knows: its edit list and its tags."""

from dataclasses import replace

from livedec.concealers.protocol import BLOCK
from livedec.containers.tags import PacketTag, StreamTags
from livedec.media.frame import UNSPECIFIED, Frame, FrameFormat, Origin

FULL_RANGE = 2  # AVCOL_RANGE_JPEG


class Finisher:
    def __init__(self) -> None:
        self._tags: StreamTags | None = None
        self._is_discarding = False
        self._frames = 0
        self._first_time_s = 0.0

    def finish(self, frame: Frame) -> Origin | None:
        """Changes the frame in place, and takes its origin off. None if it is not to be shown."""
        origin, frame._origin = frame._origin, None
        assert origin is not None
        tag: PacketTag | None = origin.tag
        if tag is not None:  # a frame that was made up goes the way of the one before it
            self._tags, self._is_discarding = tag.stream, tag.is_discarded
        if self._is_discarding:
            return None
        if not self._frames:
            self._first_time_s = frame.time
        frame.time -= self._first_time_s
        frame.stats.frame = self._frames
        self._frames += 1
        if self._tags is not None:
            frame.format = with_tags(frame.format, self._tags)
            _crop(frame, self._tags)
        return origin


def with_tags(own: FrameFormat, tags: StreamTags) -> FrameFormat:
    """As FFmpeg has it: the bitstream's colours come first, but the container's shape and rate."""
    is_as_described = (own.width, own.height) == (tags.width, tags.height)
    return replace(
        own,
        full_range=own.full_range or (is_as_described and tags.color_range == FULL_RANGE),
        colorspace=_stated(own.colorspace, tags.colorspace),
        color_primaries=_stated(own.color_primaries, tags.color_primaries),
        color_transfer=_stated(own.color_transfer, tags.color_transfer),
        sample_aspect=(is_as_described and tags.sample_aspect) or own.sample_aspect,
        frame_rate=tags.frame_rate or own.frame_rate,
    )


def _stated(own: int, otherwise: int) -> int:
    return otherwise if own == UNSPECIFIED else own


def _crop(frame: Frame, tags: StreamTags) -> None:
    """Some cameras code 1088 rows with no crop, and leave it to the container to say 1080."""
    spare_columns, spare_rows = frame.width - tags.width, frame.height - tags.height
    is_padding = 0 <= spare_columns < BLOCK and 0 <= spare_rows < BLOCK
    is_uncropped = frame.width % BLOCK == 0 and frame.height % BLOCK == 0
    if not (is_padding and is_uncropped and (spare_columns or spare_rows)):
        return
    planes = []
    for plane in frame.planes:
        down, across = frame.height // plane.shape[0], frame.width // plane.shape[1]
        planes.append(plane[: -(-tags.height // down), : -(-tags.width // across)])
    frame.planes = tuple(planes)
    frame.format = replace(frame.format, width=tags.width, height=tags.height)

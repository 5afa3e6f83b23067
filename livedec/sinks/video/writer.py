"""One video output of any kind. It keeps its first frame's size, and begins when frames come."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial

import av

from livedec.errors import LivedecError, Warnings
from livedec.media.frame import Frame, FrameFormat
from livedec.media.sound import Sound
from livedec.sinks.background import BackgroundWriter, Backlog, Writer
from livedec.sinks.byte_output import open_bytes
from livedec.sinks.target import Kind, Target
from livedec.sinks.video.encoded import EncodedWriter
from livedec.sinks.video.network.reconnecting import ReconnectingWriter
from livedec.sinks.video.playlist import Playlist
from livedec.sinks.video.rate import frame_rate
from livedec.sinks.video.recording import Recording, formats_for
from livedec.sinks.video.segments import SegmentWriter
from livedec.sinks.video.settings import VideoSettings
from livedec.sinks.video.sound import SoundCopier
from livedec.sinks.video.y4m import Y4mWriter

# The first frames are held to find the rate that a header needs: fewer where somebody watches.
# Both counts give an even number of steps, for film in pulldown.
_RATE_FRAMES, _RATE_FRAMES_WATCHED = 9, 3
_MAX_HELD_S = 1.0
_NETWORK_BACKLOG = Backlog(may_skip=True, max_items=60, close_limit_s=3.0)
_DEFAULTS = VideoSettings()


def open_video(
    target: Target, settings: VideoSettings, sound: Sound | None, backlog: Backlog | None
) -> Writer[Frame]:
    """With a `backlog`, and always on the network, the caller does not wait for the output."""
    if target.kind is Kind.PIPE and settings.height is None:
        # Nothing is to be computed, so only what the pipe does not take goes to a thread.
        return VideoWriter(target.location, settings, sound, pipe_backlog=backlog)
    writer = VideoWriter(target.location, settings, sound)
    backlog = _NETWORK_BACKLOG if target.is_network else backlog
    return BackgroundWriter(writer, target.name, backlog, _size_bytes) if backlog else writer


class VideoWriter:
    def __init__(
        self,
        location: str | os.PathLike[str],
        settings: VideoSettings = _DEFAULTS,
        sound: Sound | None = None,
        pipe_backlog: Backlog | None = None,
    ) -> None:
        """`location` is a path, a URL, or "-" for Y4M on standard output."""
        target = self._target = Target.parse(os.fspath(location))
        if target.kind is Kind.ENCODED_FILE:
            formats_for(target.location)  # refuses an unknown suffix before the run
        self._settings, self._pipe_backlog = settings, pipe_backlog
        self._sound = SoundCopier(sound, target.name) if sound else None
        is_watched = settings.real_time and not target.is_recording
        self._rate_frames = _RATE_FRAMES_WATCHED if is_watched else _RATE_FRAMES
        self._held: list[Frame] = []
        self._writer: Writer[Frame] | None = None
        self._size: tuple[int, int] | None = None
        self._warnings = Warnings()

    def write(self, frame: Frame) -> None:
        self._size = self._size or (frame.width, frame.height)
        if self._size != (frame.width, frame.height) and self._settings.height is None:
            self._warnings.once("the picture size changed; the output stays %dx%d", *self._size)
        self._held.append(frame)
        held_s = frame.time - self._held[0].time
        if self._writer or len(self._held) >= self._rate_frames or held_s >= _MAX_HELD_S:
            with self._errors_named():
                self._write_held()

    def close(self) -> None:
        with self._errors_named(), ExitStack() as stack:
            if self._sound:
                stack.callback(self._sound.close)
            stack.callback(self._close_writer)
            self._write_held()

    def _close_writer(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    @contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            name = self._target.name
            raise LivedecError(f"{name}: cannot write the video: {error.strerror}") from None

    def _write_held(self) -> None:
        frames, self._held = self._held, []
        if frames and self._writer is None:
            self._writer = self._open(self._settings.sized(_format_of(frames)), frame_rate(frames))
        for frame in frames:
            assert self._writer
            self._writer.write(frame)

    def _open(self, format: FrameFormat, rate: Fraction) -> Writer[Frame]:
        target, settings = self._target, self._settings
        if target.is_network:
            self._leave_out_sound("a network output carries only video")
            return ReconnectingWriter(target, format, rate, settings)
        if target.kind is Kind.PLAYLIST:
            playlist = Playlist(target.location, settings)
            return EncodedWriter(playlist, format, rate, settings, self._sound)
        open_file = partial(self._open_file, format, rate)
        if target.is_recording and settings.segment_s:
            period_s = float(1 / rate) if target.kind is Kind.ENCODED_FILE else None
            return SegmentWriter(target.location, settings.segment_s, open_file, period_s)
        return open_file(target.location)

    def _open_file(self, format: FrameFormat, rate: Fraction, path: str) -> Writer[Frame]:
        if self._target.kind is Kind.ENCODED_FILE:
            return EncodedWriter(Recording(path), format, rate, self._settings, self._sound)
        self._leave_out_sound("Y4M holds only video")
        return Y4mWriter(open_bytes(path, self._target.name, self._pipe_backlog), format, rate)

    def _leave_out_sound(self, reason: str) -> None:
        if self._sound:
            self._sound.leave_out(reason)


def _format_of(frames: list[Frame]) -> FrameFormat:
    """Broadcasts mix progressive frames with interlaced ones. Any of the latter decides."""
    orders = (frame.format.field_order for frame in frames)
    order = next((order for order in orders if order != "progressive"), "progressive")
    return replace(frames[0].format, field_order=order)


def _size_bytes(frame: Frame) -> int:
    return sum(plane.nbytes for plane in frame.planes)

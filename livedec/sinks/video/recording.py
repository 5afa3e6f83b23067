"""An encoded file that can be played at every moment of its writing."""

import io
import os
from contextlib import suppress
from pathlib import Path

import av

from livedec.errors import LivedecError
from livedec.sinks.video.destination import STREAMING_ENCODER, Destination

_UNWRITTEN_MS = 500  # the most video that a muxer gathers before it writes
_MUXER_OPTIONS = {
    "flush_packets": "1",
    "max_interleave_delta": str(_UNWRITTEN_MS * 1000),  # the wait for sound that has ended
}
_MATROSKA_OPTIONS = {"cluster_time_limit": str(_UNWRITTEN_MS)}
_FRAGMENT_OPTIONS = {"frag_duration": str(_UNWRITTEN_MS * 1000)}
_FRAGMENT_FLAGS = "+empty_moov+delay_moov+default_base_moof"
# On closing, FFmpeg appends a full index, and only then hides the fragments' own.
_ORDINARY_WHEN_CLOSED = "+hybrid_fragmented"
_MP4_FORMATS = ("mp4", "mov", "ipod")
_MATROSKA_FORMATS = ("matroska", "webm")
_TIMED_FORMATS = (*_MP4_FORMATS, *_MATROSKA_FORMATS, "mpegts", "flv", "nut")


def formats_for(path: str) -> tuple[str, str]:
    """The container that a suffix names, and libx264 if it fits, or else its usual encoder."""
    probe = io.BytesIO()
    probe.name = f"probe{Path(path).suffix}"
    with suppress(ValueError, av.FFmpegError), av.open(probe, "w") as container:
        name, encoder = container.format.name, container.default_video_codec
        # The transport stream muxer takes libx264 without listing it.
        fits = STREAMING_ENCODER in container.supported_codecs or name == "mpegts"
        if fits and encoder != "rawvideo":
            encoder = STREAMING_ENCODER
        if not container.format.no_file:
            return name, av.Codec(encoder, "w").name
    raise LivedecError(f"{path}: cannot write video of that type; try .y4m, .mp4 or .mkv")


class Recording(Destination):
    def __init__(self, path: str) -> None:
        format_name, self.encoder = formats_for(path)
        self.keeps_times = format_name in _TIMED_FORMATS
        self._file = _RecordingFile(path)
        options = dict(_MUXER_OPTIONS)
        if format_name in _MATROSKA_FORMATS:
            options |= _MATROSKA_OPTIONS
        elif format_name in _MP4_FORMATS:
            flags = _FRAGMENT_FLAGS + (_ORDINARY_WHEN_CLOSED if self._file.seekable() else "")
            options |= _FRAGMENT_OPTIONS | {"movflags": flags}
        self.container = av.open(self._file, "w", format_name, container_options=options)

    def mux(self, packet: av.Packet) -> None:
        super().mux(packet)
        self._file.mark_playable()

    def close(self) -> None:
        with self._file:
            super().close()
            self._file.raise_failure()


class _RecordingFile(io.FileIO):
    """After a failed write, as on a full disk, it goes back to where it could last be played.

    Half of an MP4 fragment's header would make FFmpeg refuse the whole file. The file is
    Python's because FFmpeg's own would hold the interpreter's lock while it opens and closes.
    """

    def __init__(self, path: str) -> None:
        super().__init__(path, "wb")
        self._playable_bytes = 0
        self._failure: OSError | None = None

    def write(self, data: bytes) -> int:  # type: ignore[override]
        """The failure is raised later, because PyAV prints any second error of one call."""
        if self._failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self._failure = error
                error.filename = self.name
                with suppress(OSError):
                    self.truncate(self._playable_bytes)
        return len(data)

    def mark_playable(self) -> None:
        self.raise_failure()
        self._playable_bytes = os.fstat(self.fileno()).st_size

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure

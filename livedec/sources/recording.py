"""Open a file, a pipe or a file object with the reader that suits what it holds.

Captures, raw bitstreams, and transport and program streams have livedec's own readers, which see
more of what was lost. Every other container goes to PyAV.
"""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import IO, cast

from livedec.codecs.registry import codec_named
from livedec.errors import LivedecError
from livedec.sources.capture.files import STDIN
from livedec.sources.capture.source import Capture
from livedec.sources.options import Location, SourceOptions
from livedec.sources.pipe import PeekedPipe
from livedec.sources.sdp import Media
from livedec.sources.source import Source

_HEAD_BYTES = 128
# The bitstream inside these could pass for a raw one, so they are told by their first bytes.
_CONTAINER_MAGICS = (
    b"\x1a\x45\xdf\xa3",  # Matroska and WebM
    b"RIFF",  # AVI
    b"FLV",
    b"DKIF",  # IVF
    b"OggS",
    b"YUV4MPEG2",
    b"nut/multimedia",
    b"\x06\x0e\x2b\x34",  # MXF
    b"\x30\x26\xb2\x75",  # ASF
    b"\xb7\xd8\x00\x20",  # WTV
    b"\0\0\0\0\1\xbc",  # GXF
    b"DHAV",
    b"DAHUA",
    b"#EXTM3U",
    b"ffconcat",
)
_FIRST_MP4_BOXES = (b"ftyp", b"styp", b"moov", b"mdat", b"free", b"wide", b"skip")


def open_recording(
    location: Location | IO[bytes], options: SourceOptions, described: Sequence[Media] = ()
) -> Source:
    """`described` overrules a capture's own SDPs. A file object is left open."""
    source = _Opener(options, described).open(location)
    if not source.has_packets and options.ssrc is not None:
        source.close()
        raise LivedecError(f"{source.name} holds no RTP, so it has no SSRC to choose")
    return keeping_pace(source) if options.paced else source


def keeping_pace(source: Source) -> Source:
    from livedec.sources.paced import Paced

    return source if source.live else Paced(source)


class _Opener:
    """PyAV is imported only if it is needed, so that a bad capture is refused with no wait."""

    def __init__(self, options: SourceOptions, described: Sequence[Media]) -> None:
        self._options, self._described = options, described

    def open(self, location: Location | IO[bytes]) -> Source:
        if not isinstance(location, str | os.PathLike):
            return self._from_file_object(location)
        if location == STDIN:
            if sys.stdin is None or sys.stdin.isatty():
                raise LivedecError("standard input is a terminal; pipe a recording into it")
            stdin = open(sys.stdin.fileno(), "rb", 0, closefd=False)  # noqa: SIM115
            return self._from_pipe(PeekedPipe(stdin, "standard input", _HEAD_BYTES, True))
        if not os.path.isfile(location):  # a missing file or a folder fails here too
            fifo = open(location, "rb", 0)  # noqa: SIM115
            return self._from_pipe(PeekedPipe(fifo, os.fspath(location), _HEAD_BYTES, True))
        with open(location, "rb") as file:
            head = file.read(_HEAD_BYTES)
        return self._from_seekable(location, os.fspath(location), head)

    def _from_file_object(self, file: IO[bytes]) -> Source:
        if isinstance(file, io.TextIOBase) or not hasattr(file, "read"):
            raise TypeError(f"expected a path, a URL or a binary file, got {type(file).__name__}")
        name = file.name if isinstance(getattr(file, "name", None), str) else "the file object"
        if not (hasattr(file, "seekable") and file.seekable()) or file.tell():
            return self._from_pipe(PeekedPipe(file, name, _HEAD_BYTES, owns_file=False))
        head = file.read(_HEAD_BYTES)
        file.seek(0)
        return self._from_seekable(file, name, head)

    def _from_seekable(self, location: Location | IO[bytes], name: str, head: bytes) -> Source:
        if is_container(head):
            return _open_container(location, name, head)
        try:
            capture = self._capture(location)
        except LivedecError:
            with suppress(LivedecError):  # the first refusal says more
                return _open_container(location, name, head, must_show_size=True)
            raise
        if not capture.has_packets and isinstance(location, str | os.PathLike):
            _find_sound(capture, location)
        return _selected(capture)

    def _from_pipe(self, pipe: PeekedPipe) -> Source:
        file = cast(IO[bytes], pipe)
        if not is_container(pipe.head):
            return _selected(self._capture(io.BufferedReader(pipe)))
        from livedec.sources.container import opening
        from livedec.sources.container.source import ContainerSource

        if not _needs_seeking(pipe.head):
            container = opening.open_file_object(file, pipe.name)
            source = ContainerSource(container, pipe.name, may_stall=True)
            source.resources.callback(pipe.close)
            return source
        with ExitStack() as stack, pipe:
            copy = stack.enter_context(tempfile.NamedTemporaryFile())
            shutil.copyfileobj(file, copy)
            copy.flush()
            source = cast(ContainerSource, _open_container(copy.name, pipe.name, pipe.head))
            source.resources.push(stack.pop_all())
        return source

    def _capture(self, location: Location | IO[bytes]) -> Capture:
        options = self._options
        return Capture(location, options.ssrc, self._described, not options.paced, options.stream)


def _selected(capture: Capture) -> Capture:
    try:
        capture.select()
    except BaseException:
        capture.close()
        raise
    return capture


def _is_mp4(head: bytes) -> bool:
    return head[4:8] in _FIRST_MP4_BOXES


def is_container(head: bytes) -> bool:
    return head.startswith(_CONTAINER_MAGICS) or _is_mp4(head)


def _needs_seeking(head: bytes) -> bool:
    """An MP4 whose index does not come first has it at its end."""
    second_box = int.from_bytes(head[:4])
    return _is_mp4(head) and head[second_box + 4 : second_box + 8] != b"moov"


def _open_container(
    location: Location | IO[bytes], name: str, head: bytes, must_show_size: bool = False
) -> Source:
    """FFmpeg takes any bytes for what their suffix says. Real video shows a picture size."""
    from livedec.sources.container import opening
    from livedec.sources.container.source import ContainerSource

    try:
        if isinstance(location, str | os.PathLike):
            container, again = opening.open_path(location, name), opening.file_url(location)
        else:
            location.seek(0)
            container, again = opening.open_file_object(location, name), None
    except LivedecError as error:
        if _is_mp4(head):
            raise LivedecError(f"{error}; an MP4 that was cut short loses its index") from None
        if head.startswith((b"#EXTM3U", b"ffconcat")):
            raise LivedecError(f"{error}; a local playlist may name only local files") from None
        raise
    videos = (stream for stream in container.streams.video if stream.codec_context)
    if must_show_size and not any(stream.width for stream in videos):
        container.close()
        raise LivedecError(f"{name} holds no video")
    return ContainerSource(container, name, location=again)


def _find_sound(capture: Capture, path: Location) -> None:
    """livedec reads the video of a transport or program stream, but PyAV reads its sound."""
    if codec_named(capture.file.bitstream or ""):
        return
    from livedec.sources.container.opening import find_sound

    capture.sound = find_sound(path)

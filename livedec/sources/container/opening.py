"""Open a container with PyAV, and choose its video."""

import os
import re
import ssl
from typing import IO

import av
from av.container import InputContainer
from av.stream import Disposition

from livedec.errors import LivedecError
from livedec.media.sound import Sound
from livedec.sources.options import Location
from livedec.sources.urls import redact

OPEN_TIMEOUT_S = 10.0
#: Longer than any usual HLS segment, for which a read has to wait.
READ_TIMEOUT_S = 30.0
# A playlist names other inputs. One on disk may name only files, and one from a pipe nothing.
_FROM_A_FILE = {"protocol_whitelist": "file,crypto,data"}
_FROM_A_PIPE = {"protocol_whitelist": "data"}
_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}  # FFmpeg would draw text as a video


def file_url(path: Location) -> str:
    """FFmpeg would take the start of a name such as "12:30.mp4" for a protocol."""
    return f"file:{os.path.abspath(path)}"


def open_path(path: Location, name: str) -> InputContainer:
    return _open(file_url(path), name, _FROM_A_FILE)


def open_file_object(file: IO[bytes], name: str) -> InputContainer:
    return _open(file, name, _FROM_A_PIPE)


def open_url(url: str, name: str, verify: bool | Location) -> InputContainer:
    options = {"tls_verify": "1" if verify else "0"}  # FFmpeg's default is not to
    trusted = ssl.get_default_verify_paths().cafile if isinstance(verify, bool) else verify
    if verify and trusted:
        options["ca_file"] = os.fspath(trusted)
    scheme, separator, rest = url.partition("://")
    return _open(scheme.lower() + separator + rest, name, options, (OPEN_TIMEOUT_S, READ_TIMEOUT_S))


def video_of(container: InputContainer, name: str) -> av.VideoStream:
    """The largest picture, as among a playlist's variants. Cover art does not count."""
    videos = [s for s in container.streams.video if Disposition.attached_pic not in s.disposition]
    if not videos or container.format.name in _TEXT_FORMATS:
        raise LivedecError(f"{name} holds no video")
    decodable = [stream for stream in videos if stream.codec_context is not None]
    if not decodable:
        raise LivedecError(f"{name} holds video in a codec that PyAV cannot decode")
    return max(decodable, key=lambda stream: stream.width * stream.height)


def find_sound(path: Location) -> Sound | None:
    """For a file whose video another reader takes, starting with its first picture."""
    try:
        with open_path(path, "") as container:
            if not container.streams.audio:
                return None
            return Sound(file_url(path), start_of(video_of(container, "")))
    except LivedecError:
        return None


def start_of(video: av.VideoStream) -> float:
    """The timestamp of its first frame, in seconds."""
    return float((video.start_time or 0) * (video.time_base or 0))


def name_of(url: str) -> str:
    """Safe to show. A signed URL can call its secret anything, so the whole query is hidden."""
    return re.sub(r"\?.*", "?***", redact(url), flags=re.DOTALL)


def reason(error: Exception) -> str:
    """Without FFmpeg's copy of the URL, which may hold a password."""
    if isinstance(error, av.ExitError):
        return "no data came in time"
    return getattr(error, "strerror", None) or type(error).__name__


def _open(
    location: str | IO[bytes],
    name: str,
    options: dict[str, str],
    timeouts_s: tuple[float, float] | None = None,
) -> InputContainer:
    try:
        return av.open(
            location, "r", container_options=options, metadata_errors="replace", timeout=timeouts_s
        )
    except (av.FFmpegError, OSError) as error:
        raise LivedecError(f"{name} cannot be opened: {reason(error)}") from None

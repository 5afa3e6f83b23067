"""From what the user names to a source."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from livedec.errors import LivedecError
from livedec.rtp.unsupported import PLAYABLE
from livedec.sources.endpoint import Endpoint
from livedec.sources.options import Location, SourceOptions
from livedec.sources.recording import keeping_pace, open_recording
from livedec.sources.sdp import Media, formats_of, is_sdp_file, obstacle, read_sdp
from livedec.sources.source import Source
from livedec.sources.urls import redact
from livedec.sources.webrtc.addresses import is_named_whep, may_be_whep
from livedec.sources.webrtc.opening import open_whep, open_whip

_ALWAYS_LIVE_SCHEMES = ("rtsp", "rtsps", "rtp", "udp", "rist", "whip")
_PYAV_SCHEMES = ("http", "https", "rtmp", "rtmps", "tcp", "tls", "ftp", "file")


def resolve(location: Location | IO[bytes], options: SourceOptions) -> Source:
    """A source that is ready to `start`."""
    described = read_sdp(Path(options.sdp)) if options.sdp else []
    name = os.fspath(location) if isinstance(location, str | os.PathLike) else ""
    if scheme := _scheme_of(name):
        source = _from_url(name, scheme, options, described)
    elif name and is_sdp_file(Path(name)):
        source = _from_sdp(Path(name), options)
    else:
        source = open_recording(location, options, described)
    if options.stream is not None and (source.live or not source.has_packets):
        source.close()
        raise LivedecError(f"{source.name} is not a capture, so it has no streams to choose from")
    source.ssrc, source.program = options.ssrc, options.program
    source.formats = formats_of(described) or source.formats
    return source


def is_surely_live(name: str) -> bool:
    """Other URLs show only when they are opened whether they have an end."""
    scheme = _scheme_of(name)
    return scheme in _ALWAYS_LIVE_SCHEMES or (scheme in ("http", "https") and is_named_whep(name))


def _scheme_of(name: str) -> str | None:
    url = re.match(r"(\w+)://", name)
    return url[1].lower() if url else None


def _from_url(url: str, scheme: str, options: SourceOptions, described: Sequence[Media]) -> Source:
    if scheme in ("rtsp", "rtsps"):
        from livedec.sources.rtsp.source import RtspSource

        return RtspSource(url, options)
    if scheme in ("rtp", "udp", "rist"):
        from livedec.sources.udp import UdpSource

        return UdpSource(Endpoint.from_url(url), options, described)
    if scheme == "whip":
        return open_whip(url, options)
    if scheme in ("http", "https"):
        return _from_web(url, options)
    if scheme in _PYAV_SCHEMES:
        return _through_pyav(url, options)
    known = ", ".join((*_ALWAYS_LIVE_SCHEMES, *_PYAV_SCHEMES))
    raise LivedecError(f"{redact(url)}: {scheme} is not supported; use one of {known}")


def _from_web(url: str, options: SourceOptions) -> Source:
    """A WHEP endpoint, a file or a playlist. Only the first refuses to be read with GET."""
    if is_named_whep(url):
        return open_whep(url, options)
    try:
        return _through_pyav(url, options)
    except LivedecError as not_a_file:
        if not may_be_whep(url):
            raise
        try:
            return open_whep(url, options)
        except LivedecError as no_extra:
            raise LivedecError(f"{not_a_file}. If it is a WHEP endpoint: {no_extra}") from None


def _through_pyav(url: str, options: SourceOptions) -> Source:
    from livedec.sources.container.source import ContainerSource

    source = ContainerSource.from_url(url, options)
    return keeping_pace(source) if options.paced else source


def _from_sdp(path: Path, options: SourceOptions) -> Source:
    from livedec.sources.udp import UdpSource

    media = read_sdp(path)[0]
    if kind := obstacle(media):
        raise LivedecError(f"{path} describes {kind}, which is not supported; {PLAYABLE}")
    if not 0 < media.port <= 0xFFFF:
        raise LivedecError(
            f"{path} names no port to listen on, as is usual in RTSP;"
            " play the stream's URL instead, or pass this file with --sdp"
        )
    source = UdpSource(Endpoint.from_sdp(media), options, [media])
    source.formats = media.formats
    return source

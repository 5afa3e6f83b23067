"""From what the user names to a source."""

import os
import re
from pathlib import Path

from livedec.errors import LivedecError
from livedec.rtp.unsupported import PLAYABLE
from livedec.sources.capture.source import Capture
from livedec.sources.endpoint import Endpoint
from livedec.sources.options import Location, SourceOptions
from livedec.sources.sdp import formats_of, is_sdp_file, obstacle, read_sdp
from livedec.sources.source import Source
from livedec.sources.urls import redact


def resolve(location: Location, options: SourceOptions) -> Source:
    """A source that is ready to `start`."""
    name = os.fspath(location)
    formats = formats_of(read_sdp(Path(options.sdp))) if options.sdp else ()
    source: Source
    if url := re.match(r"(\w+)://", name):
        source = _from_url(name, url[1].lower(), options)
    elif is_sdp_file(Path(name)):
        source = _from_sdp(Path(name), options)
    else:
        source = capture = Capture(name, options.ssrc, formats, rereadable=not options.paced)
        try:
            capture.select()
        except BaseException:
            capture.close()
            raise
        if options.paced:
            from livedec.sources.paced import Paced

            source = Paced(capture)
    source.ssrc, source.formats = options.ssrc, formats or source.formats
    return source


def _from_url(url: str, scheme: str, options: SourceOptions) -> Source:
    if scheme in ("rtsp", "rtsps"):
        from livedec.sources.rtsp.source import RtspSource

        return RtspSource(url, options)
    if scheme in ("rtp", "udp", "rist"):
        from livedec.sources.udp import UdpSource

        return UdpSource(Endpoint.from_url(url), options)
    raise LivedecError(
        f"{redact(url)}: {scheme} is not supported; use rtp, udp, rist, rtsp or rtsps"
    )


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
    source = UdpSource(Endpoint.from_sdp(media), options)
    source.formats = media.formats
    return source

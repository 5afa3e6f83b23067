"""From what the user names to a source."""

import os
import re
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from livedec.errors import LivedecError
from livedec.rtp.unsupported import PLAYABLE
from livedec.sources.capture.source import Capture
from livedec.sources.sdp import formats_of, is_sdp_file, obstacle, read_sdp
from livedec.sources.source import Source
from livedec.sources.urls import parse_address, redact

Location = str | os.PathLike[str]


def resolve(
    location: Location,
    *,
    sdp: Location | None = None,
    ssrc: int | None = None,
    paced: bool = False,
    rtsp_transport: str = "auto",
    interface: str | None = None,
) -> Source:
    """A source that is ready to `start`. With `paced`, a file keeps its recorded pace."""
    name = os.fspath(location)
    formats = formats_of(read_sdp(Path(sdp))) if sdp else ()
    source: Source
    if url := re.match(r"(\w+)://", name):
        source = _from_url(name, url[1].lower(), rtsp_transport, interface, describe=not formats)
    elif is_sdp_file(Path(name)):
        source = _from_sdp(Path(name), interface)
    else:
        source = capture = Capture(name, ssrc, formats, rereadable=not paced)
        try:
            capture.select()
        except BaseException:
            capture.close()
            raise
        if paced:
            from livedec.sources.paced import Paced

            source = Paced(capture)
    source.ssrc, source.formats = ssrc, formats or source.formats
    return source


def _from_url(
    url: str, scheme: str, transport: str, interface: str | None, describe: bool
) -> Source:
    if scheme == "rtsp":
        from livedec.sources.rtsp.source import RtspSource

        return RtspSource(url, transport, describe)
    if scheme in ("rtp", "udp"):
        from livedec.sources.udp import UdpSource

        address = parse_address(url)
        as_in_ffmpeg = parse_qs(urlsplit(url).query).get("localaddr", [None])[0]
        return UdpSource(address, scheme, interface or as_in_ffmpeg)
    raise LivedecError(f"{redact(url)}: {scheme} is not supported; use rtp, udp or rtsp")


def _from_sdp(path: Path, interface: str | None) -> Source:
    from livedec.sources.udp import UdpSource

    media = read_sdp(path)[0]
    if kind := obstacle(media):
        raise LivedecError(f"{path} describes {kind}, which is not supported; {PLAYABLE}")
    if not 0 < media.port <= 0xFFFF:
        raise LivedecError(
            f"{path} names no port to listen on, as is usual in RTSP;"
            " play the stream's URL instead, or pass this file with --sdp"
        )
    source = UdpSource((media.host, media.port), interface=interface, from_sdp=True)
    source.formats = media.formats
    return source

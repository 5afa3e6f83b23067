"""Make a WebRTC source, or say what to install. This imports without the extra."""

from livedec.sources.extra import require_webrtc_extra
from livedec.sources.options import SourceOptions
from livedec.sources.source import Source


def open_whip(url: str, options: SourceOptions) -> Source:
    require_webrtc_extra("WHIP")
    from livedec.sources.webrtc.whip import WhipSource

    return WhipSource(url, options)


def open_whep(url: str, options: SourceOptions) -> Source:
    require_webrtc_extra("WHEP")
    from livedec.sources.webrtc.whep import WhepSource

    return WhepSource(url, options)

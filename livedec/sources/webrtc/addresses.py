"""What a URL says about a WebRTC peer. This imports without the extra."""

import re
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

_DEFAULT_PORTS = {"http": 80, "https": 443}
_WHEP_SEGMENT = re.compile(r"/whep(/|$)", re.IGNORECASE)
_FILE_SUFFIX = re.compile(r"\.[a-z][a-z0-9]{1,4}$", re.IGNORECASE)


class Origin(NamedTuple):
    scheme: str
    host: str
    port: int

    @classmethod
    def of(cls, url: str) -> "Origin | None":
        """None unless it is a well-formed http or https URL."""
        try:
            parts = urlsplit(url)
            if parts.scheme in _DEFAULT_PORTS and parts.hostname:
                return cls(parts.scheme, parts.hostname, parts.port or _DEFAULT_PORTS[parts.scheme])
        except ValueError:
            pass
        return None


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_named_whep(url: str) -> bool:
    """As in /camera/whep or /whep/endpoint/7, but not /whep/talk.mp4."""
    return bool(_WHEP_SEGMENT.search(_path(url))) and may_be_whep(url)


def may_be_whep(url: str) -> bool:
    """An endpoint may have any path, such as /api/webrtc, but none is named like a file."""
    return not _FILE_SUFFIX.search(_path(url))


def _path(url: str) -> str:
    return "/" + re.split(r"[?#]", url)[0].partition("://")[2].partition("/")[2]

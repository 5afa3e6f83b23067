"""The URLs of live sources, and how to show one without its password."""

import re
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from livedec.errors import LivedecError
from livedec.sources.source import Address

_RTSP_PORT = 554
_AUTHORITY = re.compile(r"(\[[^\]]+\]|[^:\[\]]+)(?::([0-9]{1,5})?)?")
_CREDENTIALS = re.compile(r"\b([a-z]{3,5}:/+).*@", re.IGNORECASE)
# Some recorders take the password in the path or the query.
_SECRET_PARAMETER = re.compile(r"(pass\w*|pwd|token|auth|key|secret)=[^&;\s]*", re.IGNORECASE)


def redact(text: str) -> str:
    """The text without the credentials of any URL in it."""
    if ":/" not in text:
        return text
    return _SECRET_PARAMETER.sub(r"\1=***", _CREDENTIALS.sub(r"\1", text))


def parse_address(url: str) -> Address:
    """The host and port of an rtp:// or udp:// URL. The host may be empty."""
    try:
        parts = urlsplit(url)
        if parts.port is not None:
            return unquote(parts.hostname or ""), parts.port
    except ValueError:
        pass
    raise LivedecError(
        f"{redact(url)} needs a host and a port, as in rtp://127.0.0.1:5004 or rtp://[::1]:5004"
    )


class RtspUrl(NamedTuple):
    address: Address
    request: str  # the URL as the server is to see it
    user: str | None
    password: str

    @classmethod
    def parse(cls, url: str) -> "RtspUrl":
        """Special characters in the password may be percent-encoded or left as they are."""
        rest = url.partition("://")[2]
        authority = re.split(r"[/?]", rest)[0]
        if "@" in rest and not _AUTHORITY.fullmatch(authority.rpartition("@")[2]):
            authority = rest  # the password itself holds a slash or a question mark
        credentials, at, _ = authority.rpartition("@")
        rest = rest[len(credentials + at) :]
        match = _AUTHORITY.fullmatch(re.split(r"[/?]", rest)[0])
        if not match or int(match[2] or 0) > 0xFFFF or not rest.isprintable():
            raise LivedecError(f"{redact(url)} is not a URL like rtsp://HOST:PORT/PATH")
        user, _, password = credentials.partition(":")
        return cls(
            (match[1].strip("[]"), int(match[2] or _RTSP_PORT)),
            "rtsp://" + rest.replace(" ", "%20"),
            unquote(user) if at else None,
            unquote(password),
        )

    def __repr__(self) -> str:
        return redact(self.request)

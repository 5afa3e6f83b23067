"""The URLs of live sources, and how to show one without its password."""

import re
from typing import NamedTuple
from urllib.parse import unquote, urljoin, urlsplit

from livedec.errors import LivedecError
from livedec.sources.source import Address

_RTSP_PORT, _RTSPS_PORT = 554, 322
_AUTHORITY = re.compile(r"(\[[^\]]+\]|[^:\[\]]+)(?::([0-9]{1,5})?)?")
_CREDENTIALS = re.compile(r"\b([a-z]{3,5}:/+).*@", re.IGNORECASE)
# Some recorders take the password in the path or the query.
_SECRET_PARAMETER = re.compile(r"(pass\w*|pwd|token|auth|key|secret)=[^&;\s]*", re.IGNORECASE)
_RTMP_PATH = re.compile(r"\b(rtmps?://[^/\s]+)/\S+", re.IGNORECASE)  # it holds the stream key


def redact(text: str) -> str:
    """The text without the credentials of any URL in it."""
    if ":/" not in text:
        return text
    text = _RTMP_PATH.sub(r"\1/***", _CREDENTIALS.sub(r"\1", text))
    return _SECRET_PARAMETER.sub(r"\1=***", text)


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


def parse_host_and_port(text: str) -> Address:
    match = _AUTHORITY.fullmatch(text)
    if not match or not 0 < int(match[2] or 0) <= 0xFFFF:
        raise LivedecError(f"{text!r} is not a host and a port, as in 192.0.2.1:5005 or [::1]:5005")
    return match[1].strip("[]"), int(match[2])


def join_url(base: str, reference: str) -> str:
    """The URL that a header means, which may be relative to the request's (RFC 3986)."""
    if re.match(r"\w+://", reference):
        return reference
    scheme, _, rest = base.partition("://")
    try:
        return scheme + urljoin(f"http://{rest}", reference).removeprefix("http")
    except ValueError:
        return base


class RtspUrl(NamedTuple):
    address: Address
    request: str  # the URL as the server is to see it
    user: str | None
    password: str

    @classmethod
    def parse(cls, url: str) -> "RtspUrl":
        """Special characters in the password may be percent-encoded or left as they are."""
        scheme, _, rest = url.partition("://")
        scheme = scheme.lower()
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
            (
                match[1].strip("[]"),
                int(match[2] or (_RTSPS_PORT if scheme == "rtsps" else _RTSP_PORT)),
            ),
            f"{scheme}://" + rest.replace(" ", "%20"),
            unquote(user) if at else None,
            unquote(password),
        )

    @property
    def uses_tls(self) -> bool:
        return self.request.startswith("rtsps:")

    def redirected(self, location: str) -> "RtspUrl":
        """Credentials go along only to the same host, and TLS is never given up."""
        if not re.match(r"rtsps?://", location, re.IGNORECASE):
            raise LivedecError("the server redirects to something other than RTSP")
        url = RtspUrl.parse(location)
        if self.uses_tls and not url.uses_tls:
            raise LivedecError("the server redirects from rtsps to rtsp, which is not encrypted")
        if url.user is None and url.address[0].lower() == self.address[0].lower():
            return url._replace(user=self.user, password=self.password)
        return url

    def __repr__(self) -> str:
        return redact(self.request)

"""What kind of output a name or an address asks for. This imports no PyAV."""

from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from livedec.errors import LivedecError
from livedec.sources.source import Address, format_address


class Kind(Enum):
    PIPE = auto()  # Y4M into standard output, a named pipe or a device
    Y4M_FILE = auto()
    ENCODED_FILE = auto()
    PLAYLIST = auto()  # HLS
    RTP = auto()
    UDP = auto()  # a transport stream
    RTMP = auto()


_SCHEMES = {"rtp": Kind.RTP, "udp": Kind.UDP, "rtmp": Kind.RTMP, "rtmps": Kind.RTMP}
_SUFFIXES = {".y4m": Kind.Y4M_FILE, ".m3u8": Kind.PLAYLIST}
_STANDARD_OUTPUT = ("-", "/dev/stdout")


@dataclass(frozen=True)
class Target:
    kind: Kind
    location: str = field(repr=False)  # as it was given, with any stream key
    name: str  # safe to show
    address: Address = ("", 0)  # of RTP and UDP

    @classmethod
    def parse(cls, location: str) -> Self:
        if "://" in location:
            return cls._parse_url(location)
        if location in _STANDARD_OUTPUT:
            return cls(Kind.PIPE, location, "standard output")
        path = Path(location)
        if not path.suffix and path.exists() and not path.is_file():
            return cls(Kind.PIPE, location, location)
        return cls(_SUFFIXES.get(path.suffix.lower(), Kind.ENCODED_FILE), location, location)

    @property
    def is_network(self) -> bool:
        return self.kind in _SCHEMES.values()

    @property
    def is_recording(self) -> bool:
        return self.kind in (Kind.Y4M_FILE, Kind.ENCODED_FILE)

    @classmethod
    def _parse_url(cls, url: str) -> Self:
        """No message quotes the URL: anything after its host may be a stream key."""
        scheme, _, rest = url.partition("://")
        scheme = scheme.lower()
        if scheme not in _SCHEMES:
            raise LivedecError(f"-o cannot send to {scheme}; it takes rtp, udp, rtmp and rtmps")
        kind = _SCHEMES[scheme]
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port
            (host or "").encode("idna")  # as the resolver will
        except ValueError:
            host = port = None
        if kind is Kind.RTMP:
            if not host or not url.isprintable():
                raise LivedecError(f"-o needs an address like {scheme}://HOST/APPLICATION/KEY")
            server = format_address((host, port)) if port else host
            return cls(kind, f"{scheme}://{rest}", f"{scheme}://{server}")
        if not host or not port:
            raise LivedecError(f"-o needs a host and a port, as in {scheme}://127.0.0.1:5006")
        name = f"{scheme}://{format_address((host, port))}"
        if parts.query or parts.path.strip("/"):
            raise LivedecError(f"-o {name} takes nothing after the port")
        return cls(kind, url, name, (host, port))

"""Where and for whom a UDP source listens, as a URL or an SDP says."""

import re
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote, urlsplit

from livedec.errors import LivedecError
from livedec.sources.sdp import Media
from livedec.sources.source import Address
from livedec.sources.urls import parse_address, redact

_HONOURED = ("localaddr", "localport", "localrtpport", "localrtcpport", "sources", "block", "fec")
#: These size FFmpeg's buffers or concern its sending, so a URL copied from it may keep them.
_WITHOUT_EFFECT = ("pkt_size", "buffer_size", "fifo_size", "overrun_nonfatal", "reuse", "ttl")
_SWITCH = {"": True, "1": True, "true": True, "on": True, "0": False, "false": False, "off": False}


@dataclass(frozen=True)
class Endpoint:
    address: Address
    scheme: str = "rtp"
    #: The host may be the sender's. If it is not this machine's, every address is listened on.
    host_may_be_remote: bool = False
    interface: str | None = None
    senders: tuple[str, ...] = ()  # the only hosts to take packets from, if any are given
    blocked: tuple[str, ...] = ()  # hosts to take none from
    rtcp_port: int | None = None  # None for the one after the media port
    rtcp_host: str | None = None  # of "a=rtcp" (RFC 3605)
    rtcp_mux: bool = False
    fec: bool | None = None

    @classmethod
    def from_url(cls, url: str) -> "Endpoint":
        """Takes VLC's SOURCE@GROUP:PORT, and FFmpeg's names in the query."""
        host, port = parse_address(url)
        parts = urlsplit(url)
        query = dict(parse_qsl(parts.query, keep_blank_values=True))
        for name in query:
            if name not in _HONOURED + _WITHOUT_EFFECT:
                known = ", ".join(_HONOURED)
                raise LivedecError(f"{redact(url)}: {name!r} is not supported; these are: {known}")
        if "fec" in query and query["fec"].lower() not in _SWITCH:
            raise LivedecError(f"{redact(url)}: fec must be 1 or 0")
        local_port = _port(query, "localport" if "localport" in query else "localrtpport")
        before_the_at = unquote(parts.netloc.rpartition("@")[0])
        return cls(
            (host, port if local_port is None else local_port),
            parts.scheme,
            host_may_be_remote=local_port is not None,
            interface=query.get("localaddr") or None,
            senders=_hosts(before_the_at) + _hosts(query.get("sources", "")),
            blocked=_hosts(query.get("block", "")),
            rtcp_port=_port(query, "localrtcpport"),
            fec=_SWITCH[query["fec"].lower()] if "fec" in query else None,
        )

    @classmethod
    def from_sdp(cls, media: Media) -> "Endpoint":
        attributes = dict(reversed(media.attributes))
        rtcp = re.match(r"([0-9]{1,5})(?:\s+IN\s+IP[46]\s+([^\s/]+))?", attributes.get("rtcp", ""))
        if rtcp and not 0 < int(rtcp[1]) <= 0xFFFF:
            rtcp = None
        return cls(
            (media.host, media.port),
            host_may_be_remote=True,
            senders=_filtered_hosts(media, "incl"),
            blocked=_filtered_hosts(media, "excl"),
            rtcp_port=int(rtcp[1]) if rtcp else None,
            rtcp_host=rtcp[2] if rtcp else None,
            rtcp_mux="rtcp-mux" in attributes,
        )


def _port(query: dict[str, str], name: str) -> int | None:
    if name not in query:
        return None
    if not re.fullmatch(r"[0-9]{1,5}", query[name]) or int(query[name]) > 0xFFFF:
        raise LivedecError(f"{name}={query[name]} is not a port number")
    return int(query[name])


def _hosts(text: str) -> tuple[str, ...]:
    return tuple(host.strip("[] ") for host in text.split(",") if host.strip())


def _filtered_hosts(media: Media, wanted_mode: str) -> tuple[str, ...]:
    """RFC 4570, as in "a=source-filter: incl IN IP4 232.3.4.5 192.0.2.10"."""
    hosts: list[str] = []
    for name, value in media.attributes:
        if name == "source-filter" and len(words := value.lower().split()) >= 5:
            mode, _, _, group, *sources = words
            if mode == wanted_mode and group.partition("/")[0] in ("*", media.host.lower()):
                hosts += sources
    return tuple(dict.fromkeys(hosts))

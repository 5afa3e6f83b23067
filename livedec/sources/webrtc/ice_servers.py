"""The STUN and TURN servers that a user or a WHEP server names. There is no default."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

from livedec.errors import LivedecError, log
from livedec.sources.source import Address

_PORT, _TLS_PORT = 3478, 5349
#: RFC 7064 and 7065, and for the command line also slashes and USER:PASSWORD@.
_URL = re.compile(
    r"(?P<scheme>stun|turns?):(?://)?(?:(?P<user>[^:]*):(?P<password>.*)@)?"
    r"(?P<host>\[[0-9a-f:.]+\]|[\w.-]+)(?::(?P<port>[0-9]{1,5}))?"
    r"(?:\?transport=(?P<transport>udp|tcp))?",
    re.IGNORECASE,
)
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_LINK = re.compile(rf'<([^<>]*)>((?:[^,"<]|{_QUOTED})*)')
_PARAMETER = re.compile(rf';\s*([\w-]+)\s*=\s*({_QUOTED}|[^;\s"]*)')


@dataclass(frozen=True)
class IceServer:
    address: Address
    is_relay: bool  # TURN, or else STUN
    uses_tls: bool = False
    transport: str = "udp"
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str) -> "IceServer":
        match = _URL.fullmatch(url.strip())
        if not match or int(match["port"] or 0) > 0xFFFF:
            raise LivedecError(
                "an ICE server is written stun:HOST[:PORT] or turn[s]:USER:PASSWORD@HOST[:PORT]"
            )
        scheme = match["scheme"].lower()
        uses_tls = scheme == "turns"
        return cls(
            (match["host"].strip("[]"), int(match["port"] or (_TLS_PORT if uses_tls else _PORT))),
            is_relay=scheme != "stun",
            uses_tls=uses_tls,
            transport="tcp" if uses_tls else (match["transport"] or "udp").lower(),
            username=match["user"] and unquote(match["user"]),
            password=match["password"] and unquote(match["password"]),
        )


def servers_in_links(headers: Iterable[str]) -> list[IceServer]:
    """From Link headers such as `<turn:host>; rel="ice-server"; username="u"; credential="p"`."""
    servers = []
    for url, rest in _LINK.findall(", ".join(headers)):
        parameters = {name.lower(): _unquoted(value) for name, value in _PARAMETER.findall(rest)}
        if "ice-server" not in parameters.get("rel", "").lower().split():
            continue
        try:
            server = IceServer.parse(url)
        except LivedecError:
            log.debug("an ICE server that the WHEP server names is of an unknown kind")
            continue
        username, password = parameters.get("username"), parameters.get("credential")
        servers.append(replace(server, username=username, password=password))
    return servers


def _unquoted(value: str) -> str:
    return re.sub(r"\\(.)", r"\1", value[1:-1]) if value.startswith('"') else value

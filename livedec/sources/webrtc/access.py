"""Who may use the WHIP endpoint.

Any page that the user visits can make their browser send requests to this machine. Its Origin
header gives it away, unless its site's name has been pointed at this machine (DNS rebinding), and
then its Host header does.
"""

import hmac
import socket
from collections.abc import Sequence
from http import HTTPStatus
from ipaddress import ip_address

from livedec.errors import LivedecError
from livedec.sources.webrtc.addresses import Origin
from livedec.sources.webrtc.http_server import RefusalError, Request

ANY_ORIGIN = "*"


class Access:
    def __init__(self, host: str, token: str | None, allowed_origins: Sequence[str]) -> None:
        """`host` is the name or address that the user told livedec to listen on."""
        self._token = token
        self._allows_any_origin = ANY_ORIGIN in allowed_origins
        self._origins = {_parse_origin(text) for text in allowed_origins if text != ANY_ORIGIN}
        machine = socket.gethostname().lower()
        self._names = {"localhost", host.lower(), machine, f"{machine}.local"}
        # A proxy that adds TLS passes on its own name, which is that of the page's origin.
        self._names |= {origin.host for origin in self._origins}

    def check_site(self, request: Request) -> dict[str, str]:
        """Refuse other sites' pages. Returns the headers that let an allowed one read the reply."""
        addressed = Origin.of(f"http://{request.headers.get('host', '')}")
        is_own_name = addressed is not None and self._is_own_name(addressed.host)
        if not is_own_name and not self._has_token(request):
            raise RefusalError(HTTPStatus.FORBIDDEN, "this host name is not the endpoint's")
        stated = request.headers.get("origin")
        if stated is None:  # not a page's request, or a plain visit
            return {}
        origin = Origin.of(stated)
        if origin is not None and origin == addressed:
            return {}
        if not self._allows_any_origin and origin not in self._origins:
            reason = "pages of another site may not publish, unless --allow-origin names it"
            raise RefusalError(HTTPStatus.FORBIDDEN, reason)
        is_safe_to_echo = stated.isascii() and stated.isprintable()
        return {
            "Access-Control-Allow-Origin": stated if is_safe_to_echo else "null",
            "Access-Control-Allow-Methods": "POST, PATCH, DELETE, OPTIONS",
            "Access-Control-Allow-Headers": "Authorization, Content-Type, If-Match",
            "Access-Control-Expose-Headers": "Location",
            "Vary": "Origin",
        }

    def check_token(self, request: Request) -> None:
        if self._token and not self._has_token(request):
            challenge = {"WWW-Authenticate": "Bearer"}
            raise RefusalError(HTTPStatus.UNAUTHORIZED, "the token is missing or wrong", challenge)

    def _has_token(self, request: Request) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if not self._token or scheme.lower() != "bearer":
            return False
        return hmac.compare_digest(given.strip().encode(), self._token.encode())

    def _is_own_name(self, host: str) -> bool:
        try:
            ip_address(host)
        except ValueError:
            return host in self._names
        return True  # an address cannot be rebound


def _parse_origin(text: str) -> Origin:
    origin = Origin.of(text)
    if origin is None:
        raise LivedecError(f"{text!r} is not an origin, such as https://example.org")
    return origin

"""Basic (RFC 7617) and Digest (RFC 7616, RFC 2069) authentication."""

import base64
import hashlib
import re
import secrets
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import quote

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
#: A scheme's name alone, or a parameter with a quoted or a bare value.
_ITEM = re.compile(r'([\w*-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?')
_SCHEMES_AFTER_A_SPACE = ("basic", "digest")  # some cameras leave out the comma before them


class Challenge(NamedTuple):
    scheme: str  # in lower case, as the parameters' names are
    parameters: dict[str, str]

    @property
    def algorithm(self) -> str:
        return self.parameters.get("algorithm", "MD5").upper()

    def says(self, name: str, value: str) -> bool:
        return self.parameters.get(name, "").lower() == value


def parse_challenges(header: str) -> list[Challenge]:
    """One header may hold several (RFC 7235, section 4.1)."""
    challenges: list[Challenge] = []
    previous_end = 0
    for item in _ITEM.finditer(header):
        name, quoted, bare = item[1].lower(), item[2], item[3]
        follows_comma = "," in header[previous_end : item.start()]
        previous_end = item.end()
        if quoted is None and bare is None:
            if not challenges or follows_comma or name in _SCHEMES_AFTER_A_SPACE:
                challenges.append(Challenge(name, {}))
        elif challenges:
            value = bare if quoted is None else re.sub(r"\\(.)", r"\1", quoted)
            challenges[-1].parameters.setdefault(name, value)
    return challenges


class _Way(NamedTuple):
    """One way to answer. A server may offer a way that it then refuses, so others are tried."""

    scheme: str
    algorithm: str = ""
    encodes_name: bool = False  # as username*, which servers older than RFC 7616 do not know


class Authenticator:
    def __init__(self, user: str, password: str) -> None:
        self._user, self._password = user, password
        self._way: _Way | None = None
        self._challenge = Challenge("", {})
        self._tried: set[_Way] = set()  # since the server last let a request through
        self._nonce_count = 0
        self._own_nonce = ""

    def accept(self, headers: Sequence[str]) -> bool:
        """Take up one of a refusal's challenges; False if none is left that could succeed."""
        challenges = [challenge for header in headers for challenge in parse_challenges(header)]
        if self._way is not None and any(each.says("stale", "true") for each in challenges):
            self._tried.discard(self._way)  # the password was right, and only the nonce too old
        offers = [offer for offer in self._offers(challenges) if offer[0] not in self._tried]
        if not offers:
            return False
        self._way, self._challenge = min(offers, key=lambda offer: offer[0] != self._way)
        self._tried.add(self._way)
        self._start_nonce()
        return True

    def note_success(self, authentication_info: str) -> None:
        """A request got through. The server may name the nonce for the next one."""
        self._tried.clear()
        info = parse_challenges(f"info {authentication_info}")[0].parameters
        if info.get("nextnonce", "") not in ("", self._challenge.parameters.get("nonce")):
            self._challenge.parameters["nonce"] = info["nextnonce"]
            self._start_nonce()

    def authorization(self, method: str, url: str) -> str | None:
        if self._way is None:
            return None
        user, password = self._user, self._password
        if self._challenge.says("charset", "utf-8"):
            user, password = (unicodedata.normalize("NFC", text) for text in (user, password))
        if self._way.scheme == "basic":
            return "Basic " + base64.b64encode(_encoded(f"{user}:{password}")).decode()
        fields = [self._name_field(user), *self._digest_fields(user, password, method, url)]
        return "Digest " + ", ".join(fields)

    def _offers(self, challenges: list[Challenge]) -> Iterator[tuple[_Way, Challenge]]:
        """In the server's order, which is its preference."""
        digests = [
            challenge
            for challenge in challenges
            if challenge.scheme == "digest" and challenge.algorithm.removesuffix("-SESS") in _HASHES
        ]
        for challenge in digests:
            is_modern = challenge.says("charset", "utf-8")
            needs_choice = not self._user.isascii() and not challenge.says("userhash", "true")
            for encodes_name in (is_modern, not is_modern) if needs_choice else (False,):
                yield _Way("digest", challenge.algorithm, encodes_name), challenge
        # Once Digest has been offered, the password is never sent in the clear.
        if not digests and (self._way is None or self._way.scheme == "basic"):
            yield from ((_Way("basic"), each) for each in challenges if each.scheme == "basic")

    def _start_nonce(self) -> None:
        # One for each of the server's nonces, because a "-sess" key is made from the first.
        self._nonce_count, self._own_nonce = 0, secrets.token_hex(8)

    def _hash(self, *parts: str) -> str:
        name = _HASHES[self._challenge.algorithm.removesuffix("-SESS")]
        return hashlib.new(name, _encoded(":".join(parts))).hexdigest()

    def _name_field(self, user: str) -> str:
        if self._challenge.says("userhash", "true"):
            realm = self._challenge.parameters.get("realm", "")
            return f'username="{self._hash(user, realm)}", userhash=true'
        if self._way is not None and self._way.encodes_name:
            return f"username*=UTF-8''{quote(_encoded(user), safe='')}"
        return f"username={_quoted(user)}"

    def _digest_fields(self, user: str, password: str, method: str, url: str) -> list[str]:
        """RFC 7616, section 3.4. No request of livedec's has a body."""
        given = self._challenge.parameters
        realm, nonce = given.get("realm", ""), given.get("nonce", "")
        offered_qops = re.split(r"[\s,]+", given.get("qop", "").lower())
        qop = next((each for each in ("auth", "auth-int") if each in offered_qops), None)
        is_per_session = self._challenge.algorithm.endswith("-SESS")
        self._nonce_count += 1
        count = f"{self._nonce_count:08x}"

        secret = self._hash(user, realm, password)
        if is_per_session:
            secret = self._hash(secret, nonce, self._own_nonce)
        request = self._hash(method, url, *([self._hash("")] if qop == "auth-int" else []))
        protection = (count, self._own_nonce, qop) if qop else ()
        response = self._hash(secret, nonce, *protection, request)

        values = {"realm": realm, "nonce": nonce, "uri": url, "response": response}
        if "opaque" in given:
            values["opaque"] = given["opaque"]
        if qop or is_per_session:
            values["cnonce"] = self._own_nonce
        fields = [f"{name}={_quoted(value)}" for name, value in values.items()]
        if "algorithm" in given:
            fields.append(f"algorithm={given['algorithm']}")
        return [*fields, f"qop={qop}", f"nc={count}"] if qop else fields


def _quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogateescape")

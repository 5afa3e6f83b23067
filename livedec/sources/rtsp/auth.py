"""Basic (RFC 7617) and Digest (RFC 7616) authentication."""

import base64
import hashlib
import re
import secrets
from collections.abc import Sequence

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
_PARAMETER = re.compile(r'([\w-]{1,32})\s*=\s*(?:"([^"]*)"|([^\s,]*))')


class Authenticator:
    def __init__(self, user: str, password: str) -> None:
        self._user, self._password = user, password
        self._basic = False
        self._digest: dict[str, str] | None = None
        self._count = 0

    def accept(self, challenges: Sequence[str]) -> bool:
        """Take up the best of a response's challenges; False if none can be answered."""
        for challenge in challenges:
            if scheme := re.search(r"(?:^|,)\s*digest\s", challenge, re.IGNORECASE):
                pairs = _PARAMETER.findall(challenge, scheme.end())
                digest = {name.lower(): quoted or bare for name, quoted, bare in reversed(pairs)}
                if digest.get("algorithm", "MD5").upper().removesuffix("-SESS") in _HASHES:
                    self._digest, self._count = digest, 0
                    return True
        # Once Digest has been offered, the password is never sent in the clear.
        offered = any(challenge.lower().startswith("basic") for challenge in challenges)
        self._basic = offered and self._digest is None
        return self._basic

    def authorization(self, method: str, url: str) -> str | None:
        if self._digest is not None:
            return self._answer(self._digest, method, url)
        if self._basic:
            return "Basic " + base64.b64encode(f"{self._user}:{self._password}".encode()).decode()
        return None

    def _answer(self, challenge: dict[str, str], method: str, url: str) -> str:
        algorithm = challenge.get("algorithm", "MD5").upper()

        def digest(*parts: str) -> str:
            name = _HASHES[algorithm.removesuffix("-SESS")]
            return hashlib.new(name, ":".join(parts).encode()).hexdigest()

        self._count += 1
        realm, nonce = challenge.get("realm", ""), challenge.get("nonce", "")
        count, own_nonce = f"{self._count:08x}", secrets.token_hex(8)
        secret = digest(self._user, realm, self._password)
        if algorithm.endswith("-SESS"):
            secret = digest(secret, nonce, own_nonce)
        protected = "auth" in re.split(r"[\s,]+", challenge.get("qop", ""))
        extra = (count, own_nonce, "auth") if protected else ()
        response = digest(secret, nonce, *extra, digest(method, url))
        user = re.sub(r'(["\\])', r"\\\1", self._user)
        fields = [f'username="{user}"', f'realm="{realm}"', f'nonce="{nonce}"', f'uri="{url}"']
        fields.append(f'response="{response}"')
        if "algorithm" in challenge:
            fields.append(f"algorithm={challenge['algorithm']}")
        if "opaque" in challenge:
            fields.append(f'opaque="{challenge["opaque"]}"')
        if protected:
            fields += ["qop=auth", f"nc={count}", f'cnonce="{own_nonce}"']
        return "Digest " + ", ".join(fields)

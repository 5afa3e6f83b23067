"""Read master keys from "a=crypto" lines (RFC 4568). No message here may quote such a line.

Tolerated: a profile that says RTP/AVP and suites under their DTLS names, both as FFmpeg writes
them, and base64 with no padding.
"""

import binascii
import re
from base64 import b64decode
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from livedec.errors import LivedecError
from livedec.sources.sdp import Media

MAX_KEYS = 16  # that are tried on a stream


class Suite(NamedTuple):
    profile: str  # the name of pylibsrtp's constant
    key_and_salt_bytes: int
    srtp_tag_bytes: int  # that follow the key identifier
    srtcp_tag_bytes: int


_SHA1_80 = Suite("SRTP_PROFILE_AES128_CM_SHA1_80", 30, 10, 10)
_SHA1_32 = Suite("SRTP_PROFILE_AES128_CM_SHA1_32", 30, 4, 10)
_SUITES = {
    "AES_CM_128_HMAC_SHA1_80": _SHA1_80,
    "AES_CM_128_HMAC_SHA1_32": _SHA1_32,
    # RFC 7714 counts its tag as part of the ciphertext, which the identifier follows.
    "AEAD_AES_128_GCM": Suite("SRTP_PROFILE_AEAD_AES_128_GCM", 28, 0, 0),
    "AEAD_AES_256_GCM": Suite("SRTP_PROFILE_AEAD_AES_256_GCM", 44, 0, 0),
}
_DTLS_NAMES = {"SRTP_AES128_CM_HMAC_SHA1_80": _SHA1_80, "SRTP_AES128_CM_HMAC_SHA1_32": _SHA1_32}
#: "inline:KEY|LIFETIME|IDENTIFIER:LENGTH", of which the last two parts are optional.
_INLINE = re.compile(
    r"inline:([A-Za-z0-9+/]+)=*(?:\|[0-9^]+)?(?:\|([0-9]{1,40}):([0-9]{1,3}))?", re.IGNORECASE
)
#: These change how packets are protected, in ways that pylibsrtp cannot follow.
_UNSUPPORTED_PARAMETER = re.compile(r"UNENCRYPTED_SRTP|UNAUTHENTICATED_SRTP|KDR(?==0*[1-9])")


@dataclass(frozen=True)
class MasterKey:
    suite: Suite
    key_and_salt: bytes = field(repr=False)
    identifier: bytes = b""  # the MKI that every packet carries, if there is one


def keys_of(media: Iterable[Media]) -> tuple[MasterKey, ...]:
    """The keys of the video sections. It is an error if they name keys, but none can be used."""
    lines = [
        value
        for section in media
        if section.kind == "video"
        for name, value in section.attributes
        if name == "crypto"
    ]
    keys: list[MasterKey] = []
    faults: list[LivedecError] = []
    for line in lines:
        try:
            keys += _read_line(line)
        except LivedecError as fault:
            faults.append(fault)
    if faults and not keys:
        raise faults[0]
    return tuple(dict.fromkeys(keys))[:MAX_KEYS]


def _read_line(line: str) -> list[MasterKey]:
    words = line.split()
    if len(words) < 3:
        raise LivedecError("the SDP's a=crypto line is not of the form TAG SUITE inline:KEY")
    _tag, suite_name, key_parameters, *session_parameters = words
    suite = (_SUITES | _DTLS_NAMES).get(suite_name.upper())
    if suite is None:
        raise LivedecError(
            f"the SDP's SRTP suite is not supported; these are: {', '.join(_SUITES)}"
        )
    for parameter in session_parameters:
        if unsupported := _UNSUPPORTED_PARAMETER.match(parameter.upper()):
            raise LivedecError(f"SRTP with {unsupported[0]}, as in the SDP, is not supported")
    return [_read_key(text, suite) for text in key_parameters.rstrip(";").split(";")]


def _read_key(text: str, suite: Suite) -> MasterKey:
    if inline := _INLINE.fullmatch(text):
        try:
            key_and_salt = b64decode(inline[1] + "==")
            identifier = int(inline[2] or 0).to_bytes(int(inline[3] or 0))
        except (binascii.Error, OverflowError):
            pass
        else:
            if len(key_and_salt) == suite.key_and_salt_bytes:
                return MasterKey(suite, key_and_salt, identifier)
    raise LivedecError(
        f"the SDP's a=crypto key is not inline: and {suite.key_and_salt_bytes} bytes in base64"
    )

"""Decrypt one sender's SRTP and SRTCP, and encrypt the feedback that goes back to it."""

import struct
import threading
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from livedec.errors import Warnings, log
from livedec.sources.extra import require_webrtc_extra
from livedec.sources.sdp import Media
from livedec.sources.signatures import is_rtp
from livedec.sources.srtp.keys import MasterKey, keys_of

if TYPE_CHECKING:
    from pylibsrtp import Session

MAX_PACKET_BYTES = 1500  # the size of pylibsrtp's buffer
MAX_CONTEXTS = 64  # of streams that have authenticated; the oldest gives way
#: Wraps of the sequence number that a stream may have behind it when livedec joins. At 2 Mb/s
#: that is about a day.
MAX_ROLLOVERS = 256
_REPLAY_WINDOW_PACKETS = 8192  # a retransmission may be this far behind
_FAILURES_BEFORE_WARNING = 20  # in a row
_FAILURES_BETWEEN_SEARCHES = 250  # for the rollover count, so that forged packets cost little
_RTCP_TYPES = range(192, 224)
_THIRD_OF_A_WRAP = 0x5555
_SENDING = threading.Lock()


class _StreamName(NamedTuple):
    ssrc: bytes
    is_rtcp: bool
    key: MasterKey


class Cipher:
    """Each packet is tried with each of the keys, since an SDP may offer several."""

    def __init__(self, keys: Sequence[MasterKey], warns: bool = True) -> None:
        require_webrtc_extra("SRTP", "pylibsrtp")
        self._keys = list(keys)  # the one that last worked stands first
        self._warnings = Warnings() if warns else None
        self._contexts: dict[_StreamName, Session] = {}
        self._failures_in_a_row = 0
        self._failures_until_search = 0

    def set_keys(self, keys: Sequence[MasterKey]) -> None:
        """Streams whose key is among them carry on."""
        self._keys = list(keys)

    def decrypt(self, packet: bytes) -> bytes | None:
        """The plain RTP or RTCP; None for a packet that is forged, damaged or a replay."""
        if not is_rtp(packet):
            return None
        ssrc, is_rtcp = ssrc_of(packet), has_rtcp_type(packet)
        for index, key in enumerate(self._keys):
            if plain := self._decrypt_as(_StreamName(ssrc, is_rtcp, key), packet):
                if index:
                    self._keys.insert(0, self._keys.pop(index))
                if not is_rtcp:
                    self._failures_in_a_row = 0
                return plain
        if is_rtcp:
            log.debug("an SRTCP packet of SSRC %s fails authentication", ssrc.hex())
        else:
            self._note_failure(packet)
        return None

    def encrypt_rtcp(self, rtcp: bytes) -> bytes | None:
        """Under the sender's own key, which is the only one that both ends know."""
        import pylibsrtp

        key = self._keys[0]
        try:
            with _SENDING:
                packet = _feedback_context(key).protect_rtcp(rtcp)
        except (pylibsrtp.Error, ValueError) as error:
            log.debug("feedback of %d bytes cannot be encrypted: %s", len(rtcp), error)
            return None
        tag_start = len(packet) - key.suite.srtcp_tag_bytes
        return packet[:tag_start] + key.identifier + packet[tag_start:]

    def _decrypt_as(self, name: _StreamName, packet: bytes) -> bytes | None:
        bare = _without_identifier(packet, name)
        if bare is None:
            return None
        if (known := self._contexts.get(name)) is not None:
            return unprotect(known, bare)
        context = _new_context(name.key, is_inbound=True)
        plain = unprotect(context, bare)
        if plain is None and not name.is_rtcp and self._failures_until_search <= 0:
            plain = _search_rollovers(context, name, bare)
        if plain is not None:
            if len(self._contexts) >= MAX_CONTEXTS:
                del self._contexts[next(iter(self._contexts))]
            self._contexts[name] = context
        return plain

    def _note_failure(self, packet: bytes) -> None:
        sequence_number = int.from_bytes(packet[2:4])
        log.debug("SRTP packet %d fails authentication or is a replay: lost", sequence_number)
        if self._failures_until_search <= 0:
            self._failures_until_search = _FAILURES_BETWEEN_SEARCHES
        self._failures_until_search -= 1
        self._failures_in_a_row += 1
        if self._warnings is None:
            return
        if len(packet) > MAX_PACKET_BYTES:
            self._warnings.once("SRTP packets of over %d bytes count as lost", MAX_PACKET_BYTES)
        elif self._failures_in_a_row >= _FAILURES_BEFORE_WARNING:
            self._warnings.once(
                "packets are arriving, but fail SRTP's checks: the SDP's key is not the sender's,"
                " or the sender has restarted with the same key and SSRC"
            )


def has_rtcp_type(packet: bytes) -> bool:
    """Encryption hides the lengths that would prove it, so the second byte decides (RFC 5761)."""
    return packet[1] in _RTCP_TYPES


def ssrc_of(packet: bytes) -> bytes:
    return packet[4:8] if has_rtcp_type(packet) else packet[8:12]


def unprotect(context: "Session", packet: bytes) -> bytes | None:
    """The plain RTP or RTCP, if libsrtp accepts the packet."""
    import pylibsrtp

    try:
        if has_rtcp_type(packet):
            return context.unprotect_rtcp(packet)
        return context.unprotect(packet)
    except (pylibsrtp.Error, ValueError):
        return None


def _without_identifier(packet: bytes, name: _StreamName) -> bytes | None:
    """pylibsrtp knows no key identifiers. None if the packet names another key."""
    identifier, suite = name.key.identifier, name.key.suite
    if not identifier:
        return packet
    tag_start = len(packet) - (suite.srtcp_tag_bytes if name.is_rtcp else suite.srtp_tag_bytes)
    if not packet[:tag_start].endswith(identifier):
        return None
    return packet[: tag_start - len(identifier)] + packet[tag_start:]


def _search_rollovers(context: "Session", name: _StreamName, packet: bytes) -> bytes | None:
    """Decrypt a packet of a stream whose sequence number wrapped before livedec joined.

    The count of wraps is authenticated but not sent, and pylibsrtp cannot set it. So the context is
    walked forward with empty packets, which never leave this function, until the real one passes.
    """
    stepper = _new_context(name.key, is_inbound=False)
    sequence_number = int.from_bytes(packet[2:4])
    for _ in range(MAX_ROLLOVERS):
        # Three steps make one wrap, and end just before the packet's own number.
        for thirds in (2, 1, 0):
            number = (sequence_number - 1 - thirds * _THIRD_OF_A_WRAP) & 0xFFFF
            context.unprotect(stepper.protect(struct.pack(">BxH4x4s", 0x80, number, name.ssrc)))
        if plain := unprotect(context, packet):
            return plain
    return None


def _new_context(key: MasterKey, is_inbound: bool) -> "Session":
    from pylibsrtp import Policy, Session

    policy = Policy(
        key=key.key_and_salt,
        ssrc_type=Policy.SSRC_ANY_INBOUND if is_inbound else Policy.SSRC_ANY_OUTBOUND,
        srtp_profile=getattr(Policy, key.suite.profile),
    )
    policy.window_size = _REPLAY_WINDOW_PACKETS
    return Session(policy)


@cache
def _feedback_context(key: MasterKey) -> "Session":
    """One for the whole process: a new one, as after a reconnect, would repeat the keystream."""
    return _new_context(key, is_inbound=False)


class NoCipher:
    """Stands in for a `Cipher` where the stream is not encrypted."""

    def decrypt(self, packet: bytes) -> bytes | None:
        return packet

    def encrypt_rtcp(self, rtcp: bytes) -> bytes | None:
        return rtcp


def cipher_for(media: Sequence[Media]) -> Cipher | NoCipher:
    keys = keys_of(media)
    return Cipher(keys) if keys else NoCipher()

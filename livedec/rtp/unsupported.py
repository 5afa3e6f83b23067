"""Name what an RTP stream holds when it is not something that can be played."""

from collections.abc import Sequence

from livedec.codecs.registry import titles
from livedec.codecs.rtp_format import ENOUGH_PACKETS
from livedec.codecs.unsupported import VIDEO_NAMES, name_by_signature
from livedec.rtp.packet import RtpPacket

ENCRYPTED, UNKNOWN = "srtp", "unknown"
PLAYABLE = f"livedec plays {titles('and')}"

_RANDOM_SHARE = 0.7  # of 64 random bytes, about 57 are distinct
_RANDOM_SAMPLE = 64


def name_payloads(packets: Sequence[RtpPacket]) -> str:
    """A lower-case encoding name, `ENCRYPTED` or `UNKNOWN`, from packets of one payload type."""
    packets = [packet for packet in packets if len(packet.payload) > 1]
    if not packets:
        return UNKNOWN
    if name := name_by_signature(packets):
        return name
    if _looks_encrypted(packets):
        return ENCRYPTED
    return UNKNOWN


def explain(codec: str) -> str | None:
    """Why a stream of this name cannot be played, if it may be video."""
    if codec == ENCRYPTED:
        return "the stream looks encrypted (SRTP); pass an SDP with its a=crypto key, with --sdp"
    if codec in VIDEO_NAMES:
        return f"the video is {codec.upper()}, which is not supported; {PLAYABLE}"
    return None


def _looks_encrypted(packets: Sequence[RtpPacket]) -> bool:
    """Every payload format starts with a header that takes few values; ciphertext does not."""
    distinct_first_bytes = len({packet.payload[0] for packet in packets})
    looks_random = distinct_first_bytes > _RANDOM_SHARE * min(len(packets), _RANDOM_SAMPLE)
    return len(packets) >= ENOUGH_PACKETS and looks_random

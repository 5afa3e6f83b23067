"""Name what an RTP stream holds when it is not something that can be played."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from livedec.rtp.packet import RtpPacket

ENCRYPTED, UNKNOWN = "srtp", "unknown"
PLAYABLE = "livedec plays H.264, HEVC and MPEG-2"

# RFC 3551, section 6.
_STATIC_AUDIO = {0: "pcmu", 3: "gsm", 4: "g723", 8: "pcma", 9: "g722", 10: "l16", 11: "l16"}
_STATIC_AUDIO |= {13: "cn", 14: "mpa", 18: "g729"}
_STATIC_VIDEO = {26: "jpeg", 31: "h261", 34: "h263"}
_VIDEO = {*_STATIC_VIDEO.values(), "vp8", "vp9", "av1", "mp4v-es", "h263-1998", "h263-2000"}
_VIDEO |= {"h266", "theora", "raw", "jpeg2000", "jxsv"}
_ENOUGH_PACKETS = 12
_AUDIO_TICKS = 1024  # the most in a usual audio packet; pictures are further apart


def name_payloads(packets: Sequence[RtpPacket]) -> str:
    """A lower-case encoding name, `ENCRYPTED` or `UNKNOWN`, from packets of one payload type."""
    packets = [packet for packet in packets if len(packet.payload) > 1]
    if not packets:
        return UNKNOWN
    if name := (_STATIC_AUDIO | _STATIC_VIDEO).get(packets[0].payload_type):
        return name
    if any(b"\x9d\x01\x2a" in p.payload[4:12] and p.payload[0] & 0x10 for p in packets):
        return "vp8"
    if any(b"\x49\x83\x42" in p.payload[:40] and p.payload[0] & 0x48 == 0x08 for p in packets):
        return "vp9"
    if sum(packet.payload.startswith((b"\0\0\1\xb0", b"\0\0\1\xb6")) for packet in packets) > 1:
        return "mp4v-es"
    if _looks_encrypted(packets):
        return ENCRYPTED
    pairs = [(a, b) for a, b in pairwise(packets) if b.sequence_number == a.sequence_number + 1]
    is_audio = all(0 < b.timestamp - a.timestamp <= _AUDIO_TICKS for a, b in pairs)
    if len(pairs) >= _ENOUGH_PACKETS and sum(p.marker for p in packets) > 1 and not is_audio:
        for name, fits in _DESCRIPTORS.items():
            if all(fits(*pair) for pair in pairs):
                return name
    return UNKNOWN


def _looks_encrypted(packets: Sequence[RtpPacket]) -> bool:
    """Every payload format starts with a header that takes few values; ciphertext does not."""
    firsts = [packet.payload[0] for packet in packets if packet.payload]
    return len(firsts) >= _ENOUGH_PACKETS and len(set(firsts)) > 0.7 * min(len(firsts), 64)


def explain(codec: str) -> str | None:
    """Why a stream of this name cannot be played, if it may be video."""
    if codec == ENCRYPTED:
        return "the stream looks encrypted (SRTP), and livedec cannot decrypt it"
    if codec in _VIDEO:
        return f"the video is {codec.upper()}, which is not supported; {PLAYABLE}"
    return None


def _fits_vp8(before: RtpPacket, packet: RtpPacket) -> bool:
    """RFC 7741: the S bit with partition 0 opens a picture."""
    first = packet.payload[0]
    return not first & 0x48 and (first & 0x17 == 0x10) == before.marker


def _fits_vp9(before: RtpPacket, packet: RtpPacket) -> bool:
    """RFC 9628: a B bit follows each E bit, and the marker needs an E bit."""
    ended = bool(before.payload[0] & 0x04)
    return ended == bool(packet.payload[0] & 0x08) and ended >= before.marker


def _fits_av1(before: RtpPacket, packet: RtpPacket) -> bool:
    """A Z bit follows each Y bit, and three bits are reserved."""
    first = packet.payload[0]
    return not first & 0x07 and bool(first & 0x80) == bool(before.payload[0] & 0x40) and first > 0


_DESCRIPTORS: dict[str, Callable[[RtpPacket, RtpPacket], bool]] = {
    "vp8": _fits_vp8,
    "vp9": _fits_vp9,
    "av1": _fits_av1,
}

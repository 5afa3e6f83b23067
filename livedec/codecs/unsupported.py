"""Codecs that have no record, known just well enough to be named in a message.

Names are an SDP's encoding names, in lower case.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

from livedec.codecs.rtp_format import ENOUGH_PACKETS, Packet

# By static payload type (RFC 3551, section 6).
STATIC_VIDEO = {26: "jpeg", 31: "h261", 34: "h263"}
_STATIC_AUDIO = {0: "pcmu", 3: "gsm", 4: "g723", 8: "pcma", 9: "g722", 10: "l16", 11: "l16"}
_STATIC_AUDIO |= {13: "cn", 14: "mpa", 18: "g729"}

VIDEO_NAMES = {*STATIC_VIDEO.values(), "vp8", "vp9", "av1", "mp4v-es", "h263-1998", "h263-2000"}
VIDEO_NAMES |= {"h266", "theora", "raw", "jpeg2000", "jxsv"}

_LONGEST_AUDIO_PACKET_TICKS = 1024  # pictures are further apart
_VP8_START_CODE, _VP9_SYNC_CODE = b"\x9d\x01\x2a", b"\x49\x83\x42"  # in a key frame's header
_MPEG4_STARTS = (b"\0\0\1\xb0", b"\0\0\1\xb6")  # of a sequence, and of a picture


def name_by_signature(packets: Sequence[Packet]) -> str | None:
    """From a static payload type, or from the fixed bytes of a header. No payload is empty."""
    if name := (_STATIC_AUDIO | STATIC_VIDEO).get(packets[0].payload_type):
        return name
    payloads = [packet.payload for packet in packets]
    if any(map(_opens_vp8_key_frame, payloads)):
        return "vp8"
    if any(map(_opens_vp9_key_frame, payloads)):
        return "vp9"
    if sum(payload.startswith(_MPEG4_STARTS) for payload in payloads) > 1:
        return "mp4v-es"
    return None


def name_by_descriptors(packets: Sequence[Packet]) -> str | None:
    """With no key frame to go by: from how each packet's flags follow on from the one before."""
    pairs = [(a, b) for a, b in pairwise(packets) if b.sequence_number == a.sequence_number + 1]
    is_audio = all(0 < b.timestamp - a.timestamp <= _LONGEST_AUDIO_PACKET_TICKS for a, b in pairs)
    if len(pairs) < ENOUGH_PACKETS or sum(packet.marker for packet in packets) < 2 or is_audio:
        return None
    for name, follows in _DESCRIPTOR_RULES.items():
        if all(follows(before, packet) for before, packet in pairs):
            return name
    return None


def _opens_vp8_key_frame(payload: bytes) -> bool:
    starts_partition = payload[0] & 0x10 != 0
    return starts_partition and _VP8_START_CODE in payload[4:12]


def _opens_vp9_key_frame(payload: bytes) -> bool:
    is_predicted, begins_frame = payload[0] & 0x40, payload[0] & 0x08 != 0
    return begins_frame and not is_predicted and _VP9_SYNC_CODE in payload[:40]


def _follows_in_vp8(before: Packet, packet: Packet) -> bool:
    """RFC 7741: the S bit with partition 0 opens a picture, and so follows each marker."""
    reserved_bits, opens_picture = packet.payload[0] & 0x48, packet.payload[0] & 0x17 == 0x10
    return not reserved_bits and opens_picture == before.marker


def _follows_in_vp9(before: Packet, packet: Packet) -> bool:
    """RFC 9628: a B bit follows each E bit, and the marker needs an E bit."""
    ended, begins = bool(before.payload[0] & 0x04), bool(packet.payload[0] & 0x08)
    return ended == begins and (ended or not before.marker)


def _follows_in_av1(before: Packet, packet: Packet) -> bool:
    """A Z bit follows each Y bit, and three bits are reserved."""
    header = packet.payload[0]
    will_continue, continues = bool(before.payload[0] & 0x40), bool(header & 0x80)
    return header > 0 and not header & 0x07 and continues == will_continue


_DESCRIPTOR_RULES: dict[str, Callable[[Packet, Packet], bool]] = {
    "vp8": _follows_in_vp8,
    "vp9": _follows_in_vp9,
    "av1": _follows_in_av1,
}

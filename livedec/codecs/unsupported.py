"""Codecs that have no record, known just well enough to be named in a message.

Names are an SDP's encoding names, in lower case.
"""

from collections.abc import Sequence

from livedec.codecs.rtp_format import Packet

# By static payload type (RFC 3551, section 6).
STATIC_VIDEO = {26: "jpeg", 31: "h261", 34: "h263"}
_STATIC_AUDIO = {0: "pcmu", 3: "gsm", 4: "g723", 8: "pcma", 9: "g722", 10: "l16", 11: "l16"}
_STATIC_AUDIO |= {13: "cn", 14: "mpa", 18: "g729"}

VIDEO_NAMES = {*STATIC_VIDEO.values(), "mp4v-es", "h263-1998", "h263-2000"}
VIDEO_NAMES |= {"h266", "theora", "raw", "jpeg2000", "jxsv"}

_MPEG4_STARTS = (b"\0\0\1\xb0", b"\0\0\1\xb6")  # of a sequence, and of a picture


def name_by_signature(packets: Sequence[Packet]) -> str | None:
    """From a static payload type, or from the fixed bytes of a header. No payload is empty."""
    if name := (_STATIC_AUDIO | STATIC_VIDEO).get(packets[0].payload_type):
        return name
    payloads = [packet.payload for packet in packets]
    if sum(payload.startswith(_MPEG4_STARTS) for payload in payloads) > 1:
        return "mp4v-es"
    return None

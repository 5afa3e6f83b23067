"""The payload formats that can be played, and which of them a stream is in."""

from collections.abc import Sequence

from livedec.codecs.registry import CODECS
from livedec.codecs.rtp_format import RtpFormat
from livedec.media.transport_stream import TRANSPORT_STREAM
from livedec.rtp.packet import RtpPacket
from livedec.rtp.transport_format import TransportFormat

#: By the names that `PayloadFormat.codec` uses.
RTP_FORMATS: dict[str, RtpFormat] = {
    **{codec.name: codec.rtp for codec in CODECS.values()},
    TRANSPORT_STREAM: TransportFormat(),
}
BY_STATIC_TYPE = {
    rtp_format.static_payload_type: name
    for name, rtp_format in RTP_FORMATS.items()
    if rtp_format.static_payload_type is not None
}
_FIRST_FREE_TYPE = 35  # lower payload types are assigned for good


def identify(packets: Sequence[RtpPacket], declared: str | None = None) -> str | None:
    """One of `RTP_FORMATS` for packets of one payload type, oldest first.

    None for any other format, or for too little evidence. The name that an SDP `declared` is
    taken unless the payloads belie it.
    """
    if declared in RTP_FORMATS and could_be(declared, packets):
        return declared
    packets = [packet for packet in packets if packet.payload]
    if not packets:
        return None
    # Its shape is unmistakable, and senders put it under any payload type.
    if RTP_FORMATS[TRANSPORT_STREAM].recognises(packets):
        return TRANSPORT_STREAM
    if packets[0].payload_type < _FIRST_FREE_TYPE:
        return BY_STATIC_TYPE.get(packets[0].payload_type)
    return next((codec.name for codec in CODECS.values() if codec.rtp.recognises(packets)), None)


def could_be(name: str, packets: Sequence[RtpPacket]) -> bool:
    return RTP_FORMATS[name].could_be([packet.payload for packet in packets])

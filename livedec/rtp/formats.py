"""The payload formats that can be played, and which of them a stream is in."""

from collections.abc import Sequence

from livedec.codecs.registry import CODECS
from livedec.codecs.rtp_format import RtpFormat
from livedec.media.program_stream import PROGRAM_STREAM
from livedec.media.transport_stream import TRANSPORT_STREAM
from livedec.rtp.packet import RtpPacket
from livedec.rtp.program_format import ProgramFormat
from livedec.rtp.transport_format import TransportFormat

#: By the names that `PayloadFormat.codec` uses.
RTP_FORMATS: dict[str, RtpFormat] = {
    **{codec.name: codec.rtp for codec in CODECS.values()},
    TRANSPORT_STREAM: TransportFormat(),
    PROGRAM_STREAM: ProgramFormat(),
}
#: By the names that an "a=rtpmap" line uses, in lower case.
BY_ENCODING_NAME = {
    encoding_name.lower(): name
    for name, rtp_format in RTP_FORMATS.items()
    for encoding_name in (rtp_format.encoding_name, *rtp_format.other_encoding_names)
}
BY_STATIC_TYPE = {
    rtp_format.static_payload_type: name
    for name, rtp_format in RTP_FORMATS.items()
    if rtp_format.static_payload_type is not None
}
_FIRST_FREE_TYPE = 35  # lower payload types are assigned for good
#: Their shapes are unmistakable, and senders put them under any payload type and any name.
_CONTAINERS = TRANSPORT_STREAM, PROGRAM_STREAM


def identify(packets: Sequence[RtpPacket], declared: str | None = None) -> str | None:
    """One of `RTP_FORMATS` for packets of one payload type, oldest first.

    None for any other format, or for too little evidence. The name that an SDP `declared` is
    taken unless the payloads belie it.
    """
    filled = [packet for packet in packets if packet.payload]
    for name in _CONTAINERS:
        if filled and RTP_FORMATS[name].recognises(filled):
            return name
    if declared in RTP_FORMATS and could_be(declared, packets):
        return declared
    if not filled:
        return None
    if filled[0].payload_type < _FIRST_FREE_TYPE:
        return BY_STATIC_TYPE.get(filled[0].payload_type)
    fitting = [name for name in CODECS if RTP_FORMATS[name].recognises(filled)]
    # A sequence header outweighs the mere shape of the payloads.
    for name in fitting:
        if any(RTP_FORMATS[name].opens_stream(packet.payload) for packet in filled):
            return name
    if fitting:
        return fitting[0]
    if declared in RTP_FORMATS and RTP_FORMATS[declared].bears_out(filled):
        return declared
    return None


def format_opened_by(packet: RtpPacket) -> str | None:
    """The format in which this one packet surely opens a stream."""
    for name in (*_CONTAINERS, *CODECS):
        rtp_format = RTP_FORMATS[name]
        may_open = name in _CONTAINERS or rtp_format.opens_stream(packet.payload)
        if may_open and rtp_format.recognises([packet]):
            return name
    return None


def could_be(name: str, packets: Sequence[RtpPacket]) -> bool:
    return RTP_FORMATS[name].could_be([packet.payload for packet in packets])

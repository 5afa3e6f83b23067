"""Get a stream's missing packets back out of the packets that are sent beside it."""

from collections.abc import Sequence
from dataclasses import replace

from livedec.codecs.rtp_format import RtpFormat
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.counters import wrapped_difference
from livedec.media.payload_format import PayloadFormat
from livedec.rtp.packet import TIMESTAMP_BITS, RtpPacket

_ORIGINAL_NUMBER_BYTES = 2


def unwrap_retransmission(packet: RtpPacket) -> RtpPacket | None:
    """Read it as RFC 4588 says: the original sequence number, then the original payload."""
    if len(packet.payload) <= _ORIGINAL_NUMBER_BYTES:
        return None
    sequence_number = int.from_bytes(packet.payload[:_ORIGINAL_NUMBER_BYTES])
    payload = packet.payload[_ORIGINAL_NUMBER_BYTES:]
    return replace(packet, sequence_number=sequence_number, payload=payload)


def retransmitted(
    packet: RtpPacket, latest: RtpPacket, rtp_format: RtpFormat, formats: Sequence[PayloadFormat]
) -> RtpPacket | None:
    """The packet that this one may repeat, of the stream whose `latest` packet is given.

    An SDP can say that it is a retransmission. Otherwise it must fit: a timestamp within a second
    of the stream's, and a payload of the stream's format after the first two bytes.
    """
    if packet.payload_type == latest.payload_type:
        return None
    original = unwrap_retransmission(packet)
    if original is None:
        return None
    is_declared = any(
        (described.payload_type, described.repairs) == (packet.payload_type, latest.payload_type)
        for described in formats
    )
    age_ticks = wrapped_difference(latest.timestamp, packet.timestamp, TIMESTAMP_BITS)
    if is_declared or (abs(age_ticks) < CLOCK_RATE and rtp_format.could_be([original.payload])):
        return replace(
            original, ssrc=latest.ssrc, payload_type=latest.payload_type, is_recovered=True
        )
    return None

"""Retransmissions in a stream of their own (RFC 4588)."""

from dataclasses import replace

from livedec.rtp.packet import RtpPacket
from livedec.rtp.recovery.scheme import RECOVERY_LEAD_PACKETS, ProtectedStream

_ORIGINAL_NUMBER_BYTES = 2
_OLDEST_UNDECLARED_S = 1.0


def unwrap_retransmission(packet: RtpPacket) -> RtpPacket | None:
    """The payload is the original sequence number, then the original payload."""
    if len(packet.payload) <= _ORIGINAL_NUMBER_BYTES:
        return None
    sequence_number = int.from_bytes(packet.payload[:_ORIGINAL_NUMBER_BYTES])
    payload = packet.payload[_ORIGINAL_NUMBER_BYTES:]
    return replace(packet, sequence_number=sequence_number, payload=payload)


def wrap_retransmission(
    original: RtpPacket, ssrc: int, payload_type: int, sequence_number: int
) -> RtpPacket:
    payload = original.sequence_number.to_bytes(_ORIGINAL_NUMBER_BYTES) + original.payload
    return RtpPacket(
        original.marker, payload_type, sequence_number, original.timestamp, ssrc, payload
    )


class Retransmissions:
    """An SDP can say that a payload type holds them. Otherwise a packet must fit.

    That takes a timestamp within a second of the stream's, the number of a missing packet, and
    after that number a payload of the stream's format.
    """

    def __init__(self, stream: ProtectedStream) -> None:
        self._stream = stream

    def recover(self, packet: RtpPacket) -> list[RtpPacket] | None:
        stream = self._stream
        if packet.ssrc == stream.ssrc or packet.payload_type == stream.payload_type:
            return None
        original = unwrap_retransmission(packet)
        if (payload_type := self._declared_original_type(packet)) is not None:
            if original is None:  # only padding, with which a browser probes the path
                return []
        elif original is not None and self._fits(original):
            payload_type = stream.redundancy_type or stream.payload_type
        else:
            return None
        return [replace(original, ssrc=stream.ssrc, payload_type=payload_type, is_recovered=True)]

    def _declared_original_type(self, packet: RtpPacket) -> int | None:
        declared = self._stream.declared(packet.payload_type)
        if declared is None or declared.repairs is None:
            return None
        is_ours = declared.repairs in (self._stream.payload_type, self._stream.redundancy_type)
        return declared.repairs if is_ours else None

    def _fits(self, original: RtpPacket) -> bool:
        stream = self._stream
        if stream.seconds_from_latest(original) >= _OLDEST_UNDECLARED_S:
            return False
        if not stream.reorder.has_missed(original, RECOVERY_LEAD_PACKETS):
            return False
        return stream.redundancy_type is not None or stream.rtp_format.could_be([original.payload])

"""RTCP feedback messages: NACK and PLI (RFC 4585), FIR (RFC 5104), and REMB.

REMB is in draft-alvestrand-rmcat-remb-03. A message must follow a report in a compound packet.
"""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from livedec.rtp.packet import SEQUENCE_BITS
from livedec.rtp.rtcp import PacketType, build_packet, split_compound

# A message's format stands where other RTCP packets have a count.
_GENERIC_NACK = 1  # of transport feedback
_PICTURE_LOSS, _FULL_INTRA_REQUEST, _APPLICATION = 1, 4, 15  # of payload feedback

_NACK_ENTRY = struct.Struct(">HH")  # a sequence number, and a bit for each of the next 16
_NACK_MASK_BITS = 16
_BOTH_SSRCS_BYTES = 8  # the receiver's own, and the stream's
_NO_SSRC = bytes(4)  # FIR and REMB name the stream further on
_REMB_MANTISSA_BITS = 18


class Requests(NamedTuple):
    """What a compound packet asks of a sender."""

    sequence_numbers: list[int]
    key_frame: bool


def generic_nack(own_ssrc: int, ssrc: int, sequence_numbers: Iterable[int]) -> bytes:
    """It is shortest if the numbers are in sending order."""
    masks: dict[int, int] = {}
    first = None
    for sequence_number in sequence_numbers:
        distance = 0 if first is None else (sequence_number - first) % 2**SEQUENCE_BITS
        if first is not None and 0 < distance <= _NACK_MASK_BITS:
            masks[first] |= 1 << (distance - 1)
        else:
            first = sequence_number
            masks[first] = 0
    body = ssrc.to_bytes(4) + b"".join(_NACK_ENTRY.pack(*entry) for entry in masks.items())
    return build_packet(PacketType.TRANSPORT_FEEDBACK, _GENERIC_NACK, own_ssrc, body)


def picture_loss_indication(own_ssrc: int, ssrc: int) -> bytes:
    return build_packet(PacketType.PAYLOAD_FEEDBACK, _PICTURE_LOSS, own_ssrc, ssrc.to_bytes(4))


def full_intra_request(own_ssrc: int, ssrc: int, request_number: int) -> bytes:
    """A sender ignores a request that has the number of the one before."""
    body = _NO_SSRC + struct.pack(">IB3x", ssrc, request_number % 256)
    return build_packet(PacketType.PAYLOAD_FEEDBACK, _FULL_INTRA_REQUEST, own_ssrc, body)


def estimated_maximum_bitrate(own_ssrc: int, ssrc: int, bits_per_s: int) -> bytes:
    exponent = max(0, bits_per_s.bit_length() - _REMB_MANTISSA_BITS)
    bitrate = exponent << _REMB_MANTISSA_BITS | bits_per_s >> exponent
    stream_count = b"\x01"
    body = _NO_SSRC + b"REMB" + stream_count + bitrate.to_bytes(3) + ssrc.to_bytes(4)
    return build_packet(PacketType.PAYLOAD_FEEDBACK, _APPLICATION, own_ssrc, body)


def parse_requests(datagram: bytes) -> Requests:
    """A sender's reading of a compound packet."""
    sequence_numbers, key_frame = [], False
    for packet_type, message_format, body in split_compound(datagram):
        if packet_type == PacketType.PAYLOAD_FEEDBACK:
            key_frame |= message_format in (_PICTURE_LOSS, _FULL_INTRA_REQUEST)
        elif (packet_type, message_format) == (PacketType.TRANSPORT_FEEDBACK, _GENERIC_NACK):
            for first, mask in _NACK_ENTRY.iter_unpack(body[_BOTH_SSRCS_BYTES:]):
                distances = [0, *(bit + 1 for bit in range(_NACK_MASK_BITS) if mask >> bit & 1)]
                sequence_numbers += [(first + each) % 2**SEQUENCE_BITS for each in distances]
    return Requests(sequence_numbers, key_frame)

"""What a session description says about a stream's payload types."""

from dataclasses import dataclass

#: The name of a payload type that carries retransmissions (RFC 4588).
RETRANSMISSION = "rtx"


@dataclass(frozen=True)
class PayloadFormat:
    """One video payload type of an SDP."""

    payload_type: int
    #: A codec's name as `Decoder.codec` gives it, "mpegts", "rtx", or else the SDP's encoding
    #: name in lower case.
    codec: str
    parameter_sets: tuple[bytes, ...] = ()  # from the sprop-* parameters, without start codes
    repairs: int | None = None  # for "rtx": the payload type that it retransmits (apt)

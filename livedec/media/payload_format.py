"""What a session description says about a stream's payload types."""

from dataclasses import dataclass
from enum import Enum

#: The name of a payload type that carries retransmissions (RFC 4588).
RETRANSMISSION = "rtx"
#: Of one that wraps other payload types (RFC 2198), and of one that carries parity (RFC 5109).
REDUNDANCY, ULPFEC = "red", "ulpfec"
#: The names of the payload types that serve another, and hold no video of their own.
REPAIR_FORMATS = frozenset({RETRANSMISSION, REDUNDANCY, ULPFEC, "flexfec", "flexfec-03"})


class Feedback(Enum):
    """What a sender can offer to listen to. The values are as in an "a=rtcp-fb" line."""

    NACK = "nack"  # send these packets again
    PLI = "nack pli"  # a picture was lost
    FIR = "ccm fir"  # send a key frame
    REMB = "goog-remb"  # keep under this bitrate


@dataclass(frozen=True)
class PayloadFormat:
    """One video payload type of an SDP."""

    payload_type: int
    #: A codec's name as `Decoder.codec` gives it, "mpegts", "rtx", or else the SDP's encoding
    #: name in lower case.
    codec: str
    parameter_sets: tuple[bytes, ...] = ()  # from the sprop-* parameters, without start codes
    repairs: int | None = None  # for "rtx": the payload type that it retransmits (apt)
    feedback: frozenset[Feedback] = frozenset()

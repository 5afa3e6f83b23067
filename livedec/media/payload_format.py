"""What a session description says about a stream's payload types."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PayloadFormat:
    """One video payload type of an SDP."""

    payload_type: int
    codec: str  # "h264", "hevc", "mpeg2", "mpegts", "rtx", or another encoding name in lower case
    parameter_sets: tuple[bytes, ...] = ()  # NAL units from the sprop-* parameters
    repairs: int | None = None  # for "rtx": the payload type that it retransmits (apt)

"""Tell an intra-refresh stream, which heals with no key frame, by its recovery point messages.

They are SEI messages: H.264 section D.1.8, and HEVC section D.2.8.
"""

from collections.abc import Iterator

from livedec.media.bits import unescape

_RECOVERY_POINT = 6
_MAX_MESSAGES = 16  # that are read of one unit


def promises_recovery(sei_payload: bytes) -> bool:
    """Whether the body of an SEI unit says that all will be exact some pictures from now."""
    # The message begins with that count of pictures as an Exp-Golomb code, where "1" means none.
    return any(
        payload_type == _RECOVERY_POINT and payload and not payload[0] & 0x80
        for payload_type, payload in _messages(unescape(sei_payload))
    )


def _messages(sei: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    for _ in range(_MAX_MESSAGES):
        payload_type, at = _read_byte_sum(sei, at)
        size_bytes, at = _read_byte_sum(sei, at)
        if at >= len(sei):
            return
        yield payload_type, sei[at : at + size_bytes]
        at += size_bytes


def _read_byte_sum(data: bytes, at: int) -> tuple[int, int]:
    """A run of 255s and one more byte, added up; and where the next field is."""
    end = len(data) - len(data[at:].lstrip(b"\xff")) + 1
    return sum(data[at:end]), end

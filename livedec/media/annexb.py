"""Units behind start codes: H.264 and HEVC Annex B, and MPEG-2 video."""

from collections.abc import Iterable

START_CODE = b"\0\0\1"


def split_units(data: bytes) -> list[bytes]:
    """The NAL units after each start code, without the zeros that pad them."""
    return [unit for part in data.split(START_CODE)[1:] if (unit := part.rstrip(b"\0"))]


def join_units(units: Iterable[bytes]) -> bytes:
    return START_CODE + START_CODE.join(units)

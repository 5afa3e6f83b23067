"""Units behind start codes, as in Annex B of the ITU's video standards."""

from collections.abc import Iterable

START_CODE = b"\0\0\1"
#: Encoders put one more zero before the units that open a picture.
LONG_START_CODE = b"\0" + START_CODE
EITHER_START_CODE = (START_CODE, LONG_START_CODE)


def split_units(data: bytes) -> list[bytes]:
    """The NAL units after each start code, without the zeros that pad them."""
    return [unit for part in data.split(START_CODE)[1:] if (unit := part.rstrip(b"\0"))]


def join_units(units: Iterable[bytes]) -> bytes:
    return START_CODE + START_CODE.join(units)

"""What a payload descriptor says of a frame, carried in front of it to the planner.

A unit from RTP is a label and then the frame, or a label alone if the frame's start was lost. A
unit from a container has no label. No valid frame begins with the label's first byte: in VP8 it
states a reserved version, in VP9 a wrong frame marker, and in AV1 it sets the forbidden bit.
"""

import struct
from typing import NamedTuple

from livedec.media.units import Role

_MARK = 0xFF
_FIELDS = struct.Struct("!BHBB??")


class Label(NamedTuple):
    picture_id: int = 0
    picture_id_bits: int = 0  # zero if the sender does not number its pictures
    temporal_layer: int = 0
    is_discardable: bool = False  # no other frame depends on it
    is_intra: bool = False  # False also where the descriptor does not say

    def to_bytes(self) -> bytes:
        return _FIELDS.pack(_MARK, *self)

    def pictures_since(self, earlier: "Label") -> int | None:
        """How many pictures were sent between the two, if both are numbered."""
        bits = min(self.picture_id_bits, earlier.picture_id_bits)
        if not bits or self.picture_id == earlier.picture_id:
            return None
        return (self.picture_id - earlier.picture_id - 1) % (1 << bits)


def split_label(unit: bytes) -> tuple[Label, bytes]:
    if len(unit) < _FIELDS.size or unit[0] != _MARK:
        return Label(), unit
    return Label(*_FIELDS.unpack_from(unit)[1:]), unit[_FIELDS.size :]


def role_of(head: bytes) -> Role:
    """Every unit is a frame. What follows a hole in one has an empty header."""
    return Role.FIRST_SLICE if head else Role.SLICE

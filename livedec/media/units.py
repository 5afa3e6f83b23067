"""Units, and the events in which a reader tells the assembler about them.

A unit is the smallest part of a bitstream that can be decoded on its own: a NAL unit, a header
or slice between two start codes, or a whole frame in a codec that has no smaller part.

A slice sent in three fragments, of which the second is lost, is told as:

    UnitBegins, UnitEnds(is_cut=True), Loss, HeadlessFragment

Timestamps here are the sender's own 32 bits, which wrap. Nothing changes an event; they are not
frozen only because that would slow every packet.
"""

from dataclasses import dataclass
from enum import Enum, auto

#: Enough of a unit's first bytes to tell its role in every codec.
HEAD_BYTES = 3


class Role(Enum):
    """What a unit says about the boundaries between pictures."""

    DELIMITER = auto()  # the picture before it is over
    PREFIX = auto()  # usually opens a picture, but may stand between two slices of one
    FIRST_SLICE = auto()  # or a whole frame
    SLICE = auto()  # any later part of a picture
    SUFFIX = auto()  # belongs to the picture before it


@dataclass(slots=True)
class Unit:
    """A unit that began and ended in one packet: `UnitBegins` and `UnitEnds` in one."""

    data: bytes
    timestamp: int | None
    is_cut: bool = False


@dataclass(slots=True)
class UnitBegins:
    """Told early, so that the picture before can go as soon as this unit opens another."""

    head: bytes
    timestamp: int | None


@dataclass(slots=True)
class UnitEnds:
    """All that came of the unit that began, head included."""

    data: bytes
    is_cut: bool = False


@dataclass(slots=True)
class HeadlessFragment:
    """A piece of a unit whose start was lost. It cannot be decoded, but shows that it was sent."""

    header: bytes  # what the payload format repeats of the unit's header; perhaps nothing
    timestamp: int


@dataclass(slots=True)
class Marker:
    """The sender says that the picture ends here."""


@dataclass(slots=True)
class Loss:
    packets: int
    max_lost_pictures: int  # the most whole pictures that they could have held


@dataclass(slots=True)
class HarmlessLoss:
    """Packets were lost that are known to have held no video."""

    packets: int


@dataclass(slots=True)
class VideoBegins:
    """The units from here on are of another video stream."""

    codec: str
    losses_are_known: bool = True


UnitEvent = (
    Unit | UnitBegins | UnitEnds | HeadlessFragment | Marker | Loss | HarmlessLoss | VideoBegins
)

"""What arrived of each picture, and what is left over from those that cannot be decoded."""

from collections import deque
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from livedec.codecs.planning.header_reader import Header
from livedec.codecs.planning.parameter_sets import Sets
from livedec.codecs.planning.plan import Hole
from livedec.media.access_unit import Reception
from livedec.media.forkable import Forkable


class Lead(NamedTuple):
    """What came between a picture and the one before it."""

    max_lost_pictures: int = 0
    restarted: bool = False
    after_boundary: bool = False  # the end of a sequence, or the header of a group


@dataclass(frozen=True)
class ReceivedPicture(Generic[Header]):
    """What arrived of one frame or field."""

    header: Header  # of its first slice
    units: tuple[bytes, ...]
    holes: tuple[Hole, ...]
    #: Each slice whose header was read: at least the first, and those next to a loss.
    slices: tuple[tuple[Header, bytes], ...]
    #: To be given to the decoder first.
    parameter_sets: Sets
    timestamp: int | None
    losses_are_known: bool
    lead: Lead
    reception: Reception
    second_field: Header | None = None
    first_field_is_damaged: bool = False
    tag: Any = None  # its access unit's


class UnreadablePicture(NamedTuple):
    """A picture that is known to have been sent, but has no slice whose header can be read."""

    timestamp: int | None
    headless_slice: bytes
    reception: Reception


class Leftovers(Forkable):
    """Losses and packets that belong to no decodable picture. The next one accounts for them."""

    def __init__(self) -> None:
        self.max_lost_pictures = 0
        self.restarted = self.after_boundary = False
        self.reception = Reception()
        self.unreadable: deque[UnreadablePicture] = deque()

    def add_packets(self, reception: Reception) -> None:
        self.reception = self.reception.plus(reception)

    def take_lead(self) -> Lead:
        lead = Lead(self.max_lost_pictures, self.restarted, self.after_boundary)
        self.max_lost_pictures, self.restarted, self.after_boundary = Lead()
        return lead

    def take_packets(self) -> Reception:
        reception, self.reception = self.reception, Reception()
        return reception

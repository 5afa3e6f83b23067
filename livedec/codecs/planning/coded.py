"""A picture as it came off the network: its units and its holes."""

from dataclasses import dataclass, field
from enum import Enum, auto


class Role(Enum):
    """What a unit says about the boundaries between pictures."""

    DELIMITER = auto()  # the picture before it is over
    PREFIX = auto()  # usually opens a picture, but may stand between two slices of one
    FIRST_SLICE = auto()
    SLICE = auto()
    SUFFIX = auto()


@dataclass(slots=True)
class Reception:
    """How a picture's packets arrived. Times are in seconds."""

    packets: int = 0
    packets_lost: int = 0
    #: Lost just before it. They belong to wholly lost pictures if there were any, else to it.
    lost_before: int = 0
    first_arrival: float | None = None
    wait: float = 0.0

    def absorb(self, other: "Reception") -> None:
        self.packets += other.packets
        self.packets_lost += other.packets_lost
        self.lost_before += other.lost_before
        self.wait = max(self.wait, other.wait)
        if self.first_arrival is None:
            self.first_arrival = other.first_arrival


@dataclass(slots=True)
class CodedPicture:
    units: list[bytes] = field(default_factory=list)  # without start codes
    timestamp: int | None = None
    #: Index of each unit that follows a loss (len(units) for a loss at the end), and how many
    #: whole pictures that loss could have held.
    gaps: dict[int, int] = field(default_factory=dict)
    #: Indexes of the units that a loss cut short.
    cut: set[int] = field(default_factory=set)
    #: NAL header of a slice whose first fragment was lost.
    headless: bytes | None = None
    #: False if the transport has no counter, so that loss can be anywhere.
    sequenced: bool = True
    #: True for the first picture after the sender's counters jumped.
    restarted: bool = False
    reception: Reception = field(default_factory=Reception)

"""An access unit while it is being put together."""

from dataclasses import dataclass, field

from livedec.media.access_unit import Reception
from livedec.media.forkable import Forkable


@dataclass
class Draft(Forkable):
    """The fields are those of `AccessUnit` and `Reception`, but the timestamp still wraps."""

    units: list[bytes] = field(default_factory=list)
    timestamp: int | None = None
    gaps: dict[int, int] = field(default_factory=dict)
    cut_units: set[int] = field(default_factory=set)
    headless_slice: bytes | None = None
    restarted: bool = False
    described_sets: tuple[bytes, ...] = ()
    codec: str = ""  # this and the next are filled in when it closes
    losses_are_known: bool = True
    packets: int = 0
    packets_lost: int = 0
    packets_lost_before: int = 0
    first_arrival_s: float | None = None
    wait_s: float = 0.0
    packets_recovered: int = 0
    position: int | None = None

    @property
    def reception(self) -> Reception:
        return Reception(
            self.packets,
            self.packets_lost,
            self.packets_lost_before,
            self.first_arrival_s,
            self.wait_s,
            self.packets_recovered,
        )

    @property
    def ends_with_cut_unit(self) -> bool:
        return len(self.units) - 1 in self.cut_units

    def note_lost_tail(self) -> None:
        """Something may be missing after the last unit, but no whole picture."""
        self.gaps.setdefault(len(self.units), 0)

    def extend(self, later: "Draft") -> None:
        """Take in what seemed to open the next picture, but stood between two slices of this."""
        for index, max_lost_pictures in later.gaps.items():
            self.gaps[len(self.units) + index] = max_lost_pictures
        self.units += later.units
        (
            self.packets,
            self.packets_lost,
            self.packets_lost_before,
            self.first_arrival_s,
            self.wait_s,
            self.packets_recovered,
        ) = self.reception.plus(later.reception)

"""The access unit: one coded picture as it was received, with its holes and its time.

Every front end makes these, and decoding takes nothing else.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

#: Ticks a second of the video clock in RTP, and in MPEG's transport and program streams.
CLOCK_RATE = 90_000
VIDEO_TIME_BASE = Fraction(1, CLOCK_RATE)


class Reception(NamedTuple):
    """How a picture's packets arrived."""

    packets: int = 0
    packets_lost: int = 0
    #: Lost just before it. They belong to wholly lost pictures if there were any, else to it.
    packets_lost_before: int = 0
    first_arrival_s: float | None = None
    #: The longest that one of its packets was held back for a missing one.
    wait_s: float = 0.0
    #: Those of `packets` that came by retransmission or forward error correction.
    packets_recovered: int = 0

    def plus(self, later: Reception) -> Reception:
        """Both counted as one picture's."""
        return Reception(
            self.packets + later.packets,
            self.packets_lost + later.packets_lost,
            self.packets_lost_before + later.packets_lost_before,
            later.first_arrival_s if self.first_arrival_s is None else self.first_arrival_s,
            max(self.wait_s, later.wait_s),
            self.packets_recovered + later.packets_recovered,
        )

    def untimed(self) -> Reception:
        """For packets that are counted with another picture, whose latency they must not add to."""
        return self._replace(first_arrival_s=None)


@dataclass(frozen=True, slots=True)
class AccessUnit:
    """Slices A to D were sent. B lost its end, and C was lost with it:

        units=(A, B[:n], D), cut_units={1}, gaps={2: 0}

    A loss can also join parts of several pictures into one access unit. Only their headers tell
    them apart, so that is left to the codec's planner.
    """

    #: The name of its codec's record.
    codec: str
    #: The parts that can be decoded on their own, without start codes or length fields: NAL units,
    #: MPEG-2's headers and slices, or a whole frame in a codec that has no smaller part.
    units: tuple[bytes, ...]
    #: When it is to be shown, in ticks of `time_base`. It never wraps.
    timestamp: int | None = None
    #: Seconds in one tick.
    time_base: Fraction = VIDEO_TIME_BASE
    #: The index of each unit that follows a loss (`len(units)` for a loss at the end), and the
    #: most whole pictures that this loss could have held.
    gaps: Mapping[int, int] = field(default_factory=dict)
    #: Indexes of the units that a loss cut short.
    cut_units: frozenset[int] = frozenset()
    #: What is known of the header of a slice whose first fragment was lost.
    headless_slice: bytes | None = None
    #: False if the transport counts nothing, so that data can be missing where `gaps` shows none.
    losses_are_known: bool = True
    #: True for the first picture after the sender's counters jumped.
    restarted: bool = False
    #: Parameter sets that were given beside the stream, as an SDP or a container's header does.
    described_sets: tuple[bytes, ...] = ()
    reception: Reception = field(default_factory=Reception)
    #: When the front end let it go, on the clock of the arrivals.
    ready_at_s: float = 0.0
    #: True if it was read from a file with no arrival times, so that no viewer is kept waiting.
    stored: bool = False
    #: To the sender and back, as last measured; zero if it is not known.
    round_trip_s: float = 0.0
    #: Only with early frames: where in the stream it begins. It rises from each access unit to the
    #: next, and a settled one's is no greater than that of its forecast.
    position: int | None = None
    #: Anything that the front end wants back with the frame of its first picture.
    tag: Any = None


class Forecast(NamedTuple):
    """The access units that would follow the settled ones, if no missing packet ever came."""

    access_units: tuple[AccessUnit, ...]
    #: Changes whenever a missing packet has come, so that earlier forecasts are out of date.
    revision: int
    #: False where no packet has ever come late and none can be asked for.
    may_be_revised: bool = True
    #: True while nothing suggests that a missing packet will come, so that it counts as lost.
    expects_losses: bool = False

"""The arrival log: what came of one RTP stream, and what did not (RFC 3550, appendix A).

It only counts. Whether a missing packet is still worth waiting for is the reorder buffer's
decision.
"""

from collections.abc import Iterable
from enum import Enum, auto

from livedec.media.access_unit import CLOCK_RATE
from livedec.media.counters import wrapped_difference
from livedec.rtp.packet import SEQUENCE_BITS, TIMESTAMP_BITS, RtpPacket

MAX_DROPOUT = 3000  # packets; a longer step is a restart, not loss
_MAX_STRAY_DISTANCE = 16  # between two packets that vouch for each other
_JITTER_GAIN = 1 / 16
_SEQUENCE_MASK = 2**SEQUENCE_BITS - 1


class Arrival(Enum):
    NEXT = auto()  # the first packet, or the one after the highest so far
    AFTER_GAP = auto()
    REORDERED = auto()  # a later one came first
    DUPLICATE = auto()
    STRAY = auto()  # far from all the others
    RESTART = auto()  # the second such in a row, and near the first: the numbers start again


_NEXT = Arrival.NEXT  # quicker to look up than the enum's attribute


def extend(sequence_number: int, near: int) -> int:
    """The extended sequence number: it has these low 16 bits, and does not wrap."""
    return near + wrapped_difference(sequence_number, near, SEQUENCE_BITS)


class ArrivalLog:
    def __init__(self) -> None:
        self.received = 0  # duplicates included
        self.lost = 0  # it falls again when a packet comes late
        self.reordered = 0
        self.duplicates = 0
        #: RFC 3550's estimate, if the clock is video's 90 kHz.
        self.jitter_s = 0.0
        #: Extended sequence numbers, since the last restart.
        self.lowest = self.highest = 0
        #: Those between the two that have not come; perhaps not beyond the last `MAX_DROPOUT`.
        self.missing: set[int] = set()
        self.last_timestamp = 0
        self._last_arrival_s = 0.0
        self._stray: int | None = None  # the last packet out of turn, if it was a stray

    def add(self, sequence_number: int, timestamp: int, arrival_s: float) -> Arrival:
        self.received += 1
        interval_s, self._last_arrival_s = arrival_s - self._last_arrival_s, arrival_s
        if self.received == 1:
            self.lowest = self.highest = sequence_number
            self.last_timestamp = timestamp
            return _NEXT
        if (sequence_number - self.highest) & _SEQUENCE_MASK == 1:
            self.highest += 1
            arrival = _NEXT
        elif (arrival := self._add_out_of_turn(sequence_number)) is Arrival.DUPLICATE:
            return arrival
        if timestamp != self.last_timestamp:
            sent_ticks = wrapped_difference(timestamp, self.last_timestamp, TIMESTAMP_BITS)
            interval_s -= sent_ticks / CLOCK_RATE
            self.last_timestamp = timestamp
        self.jitter_s += (abs(interval_s) - self.jitter_s) * _JITTER_GAIN
        return arrival

    def spans(self, sequence_number: int) -> bool:
        """Whether the number lies between the lowest and the highest."""
        return (sequence_number - self.lowest) & _SEQUENCE_MASK <= self.highest - self.lowest

    def _add_out_of_turn(self, sequence_number: int) -> Arrival:
        number = extend(sequence_number, self.highest)
        stray, self._stray = self._stray, None
        if abs(number - self.highest) > MAX_DROPOUT:
            return self._add_stray(sequence_number, stray)
        if number > self.highest:
            self._miss(range(self.highest + 1, number))
            self.highest = number
            return Arrival.AFTER_GAP
        if number < self.lowest:
            self._miss(range(number + 1, self.lowest))
            self.lowest = number
        elif number in self.missing:
            self.missing.remove(number)
            self.lost -= 1
        else:
            self.duplicates += 1
            return Arrival.DUPLICATE
        self.reordered += 1
        return Arrival.REORDERED

    def _add_stray(self, sequence_number: int, earlier_stray: int | None) -> Arrival:
        """After 9, a packet 30000 may be corrupt. If 30001 follows it, the sender restarted."""
        if earlier_stray is not None:
            distance = wrapped_difference(sequence_number, earlier_stray, SEQUENCE_BITS)
            if abs(distance) < _MAX_STRAY_DISTANCE:
                self.lowest, self.highest = sequence_number - 1, sequence_number
                self.missing.clear()
                return Arrival.RESTART
        self._stray = sequence_number
        return Arrival.STRAY

    def _miss(self, numbers: range) -> None:
        if len(self.missing) > 2 * MAX_DROPOUT:
            oldest = self.highest - MAX_DROPOUT
            self.missing = {number for number in self.missing if number >= oldest}
        self.missing.update(numbers)
        self.lost += len(numbers)


def by_place(packets: Iterable[RtpPacket]) -> dict[int, RtpPacket]:
    """A whole stream's packets, sorted by their place in the sending order, without duplicates.

    A lost packet leaves its place empty. The places run on through a restart: sequence numbers
    7, 9, 30000, 30001 have the places 7, 9, 10, 11.
    """
    log, placed = ArrivalLog(), {}
    offset, stray = 0, None
    for packet in packets:
        first_free_place = log.highest + offset + 1
        arrival = log.add(packet.sequence_number, packet.timestamp, packet.arrival_s)
        if arrival is Arrival.STRAY:
            stray = packet
            continue
        if arrival is Arrival.RESTART and stray is not None:
            offset, placed[first_free_place] = first_free_place - log.lowest, stray
        placed[extend(packet.sequence_number, log.highest) + offset] = packet
    return dict(sorted(placed.items()))

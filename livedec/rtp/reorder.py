"""Put one stream's packets in order, and decide when a gap is a loss.

A packet that is next in sequence passes at once. Packets behind a gap wait, each for no longer
than the window. Unless it is fixed, the window follows the reordering that the path has shown.
"""

from collections.abc import Callable
from typing import NamedTuple

from livedec.errors import Warnings
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.counters import wrapped_difference
from livedec.media.limits import MAX_HELD_PACKETS
from livedec.rtp.packet import RtpPacket

NARROWEST_WINDOW = 0.04
WIDEST_WINDOW = 0.2
_WINDOW_HALF_LIFE = 30.0  # seconds in which a widened window forgets half of its cause
_NEAR = 64  # a packet further ahead than this needs a second one to vouch for it
_REMEMBERED = 2048  # packets, for telling duplicates and stragglers from a restart
_REMEMBERED_SECONDS = 3.0
_LARGEST_BURST = 500  # packets that could be lost inside one picture, whatever came before
_CLOCK_SLACK = 10.0  # seconds by which timestamps and arrivals may disagree across a loss


class Released(NamedTuple):
    packet: RtpPacket
    time: float
    lost_before: int = 0
    restarted: bool = False


class _Past(NamedTuple):
    number: int  # the extended sequence number
    timestamp: int | None  # None if it was given up as lost
    time: float


class ReorderBuffer:
    def __init__(
        self, window: float | None, opens_stream: Callable[[bytes], bool], warnings: Warnings
    ) -> None:
        """The first packets also wait, in case earlier ones follow, until one `opens_stream`."""
        self._fixed_window, self._opens_stream, self._warnings = window, opens_stream, warnings
        self._lateness = self._lateness_time = 0.0
        self._reset(restarted=False)

    def _reset(self, restarted: bool) -> None:
        self._held: dict[int, RtpPacket] = {}  # by extended sequence number, in arrival order
        self._next = self._highest = 0
        self._started, self._restarted = False, restarted
        self._past: list[_Past | None] = [None] * _REMEMBERED
        self._stranger: RtpPacket | None = None
        self._last: RtpPacket | None = None
        self._packets = self._ticks = 0
        self._picture = self._largest_picture = 0  # packets under one timestamp

    @property
    def deadline(self) -> float | None:
        if not self._held:
            return None
        oldest = next(iter(self._held.values())).arrival
        if self._fixed_window is not None:
            return oldest + self._fixed_window
        if not self._started:
            return oldest + WIDEST_WINDOW
        return oldest + min(WIDEST_WINDOW, max(NARROWEST_WINDOW, 2 * self._lateness_at(oldest)))

    def is_waiting_for(self, sequence_number: int, ahead: int = 0) -> bool:
        index = self._index(sequence_number)
        return self._next <= index <= self._highest + ahead and index not in self._held

    def push(self, packet: RtpPacket) -> list[Released]:
        if not self._started and not self._held:
            self._next = self._highest = packet.sequence_number
        index = self._index(packet.sequence_number)
        if index == self._next and self._started and not self._held and self._stranger is None:
            self._highest = index
            return [self._release(packet, packet.arrival, 0)]
        if index < self._next and self._started:
            return [] if self._is_straggler(index, packet) else self._doubt(packet)
        if not self._next - _REMEMBERED < index <= self._highest + _NEAR:
            return self._doubt(packet)
        self._hold(index, packet)
        if self._stranger and self.is_waiting_for(self._stranger.sequence_number, _NEAR):
            self._hold(self._index(self._stranger.sequence_number), self._stranger)
            self._stranger = None
        elif self._stranger and packet.arrival - self._stranger.arrival > WIDEST_WINDOW:
            self._stranger = None
        if len(self._held) > MAX_HELD_PACKETS:
            self._warnings.once("too many packets are waiting behind a gap; it counts as a loss")
            return self._skip_gap(packet.arrival)
        return self._drain(packet.arrival) if self._started else []

    def expire(self, now: float) -> list[Released]:
        released = []
        while (deadline := self.deadline) is not None and deadline <= now:
            released += self._skip_gap(deadline)
        return released

    def flush(self, now: float) -> list[Released]:
        released = []
        while self._held:
            released += self._skip_gap(now)
        return released

    def _index(self, sequence_number: int) -> int:
        return self._highest + wrapped_difference(sequence_number, self._highest, 16)

    def _hold(self, index: int, packet: RtpPacket) -> None:
        if index in self._held:
            return
        if index < self._highest:
            overtaker = next((p for at, p in self._held.items() if at > index), packet)
            self._note_lateness(packet.arrival - overtaker.arrival, packet.arrival)
        self._held[index] = packet
        self._highest = max(self._highest, index)
        if not self._started:
            self._next = min(self._next, index)
            self._started = self._opens_stream(packet.payload)

    def _is_straggler(self, index: int, packet: RtpPacket) -> bool:
        """Whether a packet from the past is a duplicate or came too late, and not a restart."""
        past = self._past[index % _REMEMBERED]
        if past is None:
            is_near = self._next - index < self._packets + _NEAR
            return is_near and self._is_on_time(packet, ahead=0.0)
        if past.number != index or packet.arrival - past.time > _REMEMBERED_SECONDS:
            return False
        if past.timestamp is None:
            self._note_lateness(packet.arrival - past.time, packet.arrival)
            return self._is_on_time(packet, ahead=0.5)  # B pictures follow a later one
        return past.timestamp == packet.timestamp

    def _is_on_time(self, packet: RtpPacket, ahead: float) -> bool:
        """Whether its timestamp belongs to the last few seconds."""
        return self._last is None or -_REMEMBERED_SECONDS < self._media_time_to(packet) <= ahead

    def _doubt(self, packet: RtpPacket) -> list[Released]:
        """Believe a jump in the sequence only when a second packet agrees (RFC 3550, A.1)."""
        first, self._stranger = self._stranger, packet
        if first is None:
            return []
        if (
            not 0
            < abs(wrapped_difference(packet.sequence_number, first.sequence_number, 16))
            < _NEAR
        ):
            return []
        self._stranger = None
        released = []
        index = self._index(first.sequence_number)
        if index > self._highest and self._started:
            self._hold(index, first)
        else:
            released = self.flush(packet.arrival)
            self._reset(restarted=True)
            released += self.push(first)
        return released + self.push(packet)

    def _skip_gap(self, now: float) -> list[Released]:
        self._started = True
        index = min(self._held)
        packet, lost = self._held.pop(index), index - self._next
        for missing in range(max(self._next, index - _REMEMBERED), index):
            self._past[missing % _REMEMBERED] = _Past(missing, None, packet.arrival)
        if lost and not self._could_have_lost(lost, packet):
            self._restarted, lost = True, 0
        self._next = index
        return [self._release(packet, max(now, packet.arrival), lost), *self._drain(now)]

    def _could_have_lost(self, lost: int, packet: RtpPacket) -> bool:
        """Whether the clocks bear out a loss of this size. If not, the sender restarted."""
        if self._last is None:
            return True
        elapsed = self._media_time_to(packet)
        if abs(elapsed - (packet.arrival - self._last.arrival)) > _CLOCK_SLACK:
            return False
        rate = self._packets * CLOCK_RATE / max(self._ticks, CLOCK_RATE // 30)
        at_once = _NEAR + 3 * self._largest_picture
        if packet.timestamp == self._last.timestamp:
            at_once = max(at_once, _LARGEST_BURST)
        return lost <= at_once + 4 * rate * max(0.0, elapsed)

    def _media_time_to(self, packet: RtpPacket) -> float:
        assert self._last is not None
        return wrapped_difference(packet.timestamp, self._last.timestamp, 32) / CLOCK_RATE

    def _drain(self, now: float) -> list[Released]:
        released = []
        while packet := self._held.pop(self._next, None):
            released.append(self._release(packet, max(now, packet.arrival), 0))
        return released

    def _release(self, packet: RtpPacket, now: float, lost: int) -> Released:
        self._past[self._next % _REMEMBERED] = _Past(self._next, packet.timestamp, now)
        self._next += 1
        self._packets += 1
        if packet.payload:
            if self._last is not None and packet.timestamp != self._last.timestamp:
                step = wrapped_difference(packet.timestamp, self._last.timestamp, 32)
                self._ticks += step if abs(step) < CLOCK_RATE else 0
                self._picture = 0
            self._picture += 1
            if self._picture > self._largest_picture:
                self._largest_picture = self._picture
            self._last = packet
        restarted, self._restarted = self._restarted, False
        return Released(packet, now, lost, restarted)

    def _lateness_at(self, now: float) -> float:
        return self._lateness * 0.5 ** (max(0.0, now - self._lateness_time) / _WINDOW_HALF_LIFE)

    def _note_lateness(self, lateness: float, now: float) -> None:
        # No window could have saved a later packet, so waiting longer would only add delay.
        if self._lateness_at(now) < lateness <= WIDEST_WINDOW:
            self._lateness, self._lateness_time = lateness, now

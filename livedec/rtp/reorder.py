"""Put one stream's packets in order, and decide when a gap is a loss.

A packet that is next in sequence passes at once. Packets behind a gap wait, each for no longer
than the window. A "number" here is an extended sequence number, which does not wrap.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from livedec.errors import Warnings, log
from livedec.media.counters import wrapped_difference
from livedec.media.limits import MAX_HELD_PACKETS
from livedec.rtp.arrivals import extend
from livedec.rtp.history import NEAR_PACKETS, REMEMBERED_PACKETS, ReleaseHistory
from livedec.rtp.packet import SEQUENCE_BITS, RtpPacket
from livedec.rtp.window import WIDEST_WINDOW_S, ReorderWindow

_SEQUENCE_MASK = 2**SEQUENCE_BITS - 1


class Released(NamedTuple):
    packet: RtpPacket
    released_at_s: float
    packets_lost_before: int = 0
    #: The sender's counters jumped just before it.
    restarted: bool = False
    number: int = 0


class _Phase(Enum):
    OPENING = auto()  # the first packets wait, in case earlier ones follow
    FLOWING = auto()


_OPENING, _FLOWING = _Phase  # quicker to look up than the enum's attributes


class ReorderBuffer:
    def __init__(
        self,
        window_s: float | None,
        opens_stream: Callable[[bytes], bool],
        warnings: Warnings,
        early: bool = False,
    ) -> None:
        """With no `window_s`, the window follows the path."""
        #: Whether decoding can start with a payload, so that none before it is waited for.
        self.opens_stream = opens_stream
        self.window = ReorderWindow(window_s, early)
        self.packets_lost = 0  # that have been given up
        self.restarts = 0
        self._warnings = warnings
        self._start_afresh(restarted=False)

    def _start_afresh(self, restarted: bool) -> None:
        self._phase = _OPENING
        self._held: dict[int, RtpPacket] = {}  # by number, in order of arrival
        self.next_number = 0  # the number to release next
        self.highest = 0  # of those that were believed
        self._on_probation: RtpPacket | None = None  # far from the others, and not yet believed
        self._restarted = restarted  # to be told with the next release
        self._history = ReleaseHistory()
        self._video_ends_at = 0  # the number after that of the last video packet to be released

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    @property
    def has_gap(self) -> bool:
        """Whether it waits for a packet that is known to be missing."""
        return bool(self._held) and self._phase is _FLOWING

    @property
    def deadline_s(self) -> float | None:
        """When the packet that has waited longest will wait no more."""
        if not self._held:
            return None
        oldest_s = next(iter(self._held.values())).arrival_s
        if self._phase is _OPENING:
            return oldest_s + self.window.opening_width_s
        deadline_s = oldest_s + self.window.width_s(oldest_s)
        return self._allow_for_fec(deadline_s, oldest_s) if self.window.has_fec else deadline_s

    def number_of(self, packet: RtpPacket) -> int:
        return extend(packet.sequence_number, self.highest)

    def held(self, first_number: int | None = None) -> list[Released]:
        """The waiting packets in order, as if each gap were given up now. Nothing is released."""
        preview: list[Released] = []
        expected = self.next_number if first_number is None else first_number
        for number in sorted(number for number in self._held if number >= expected):
            packet, lost_packets = self._held[number], number - expected
            restarted = self._restarted and expected == self.next_number
            if lost_packets > NEAR_PACKETS and not self._history.could_have_lost(
                lost_packets, packet
            ):
                restarted, lost_packets = True, 0
            preview.append(Released(packet, packet.arrival_s, lost_packets, restarted, number))
            expected = number + 1
        return preview

    def is_waiting_for(self, sequence_number: int, lead_packets: int = 0) -> bool:
        """Whether it is in a gap, or at most `lead_packets` beyond the highest so far."""
        number = extend(sequence_number, self.highest)
        return (
            self.next_number <= number <= self.highest + lead_packets and number not in self._held
        )

    def can_use(self, sequence_number: int, lead_packets: int) -> bool:
        """As `is_waiting_for`; but until the first release, earlier packets are welcome too."""
        shortfall = self.next_number - extend(sequence_number, self.highest)
        if self._phase is _OPENING and 0 < shortfall <= NEAR_PACKETS:
            return True
        return self.is_waiting_for(sequence_number, lead_packets)

    def has_missed(self, packet: RtpPacket, lead_packets: int = 0) -> bool:
        """Whether it can be used, or has lately been given up as lost."""
        if self.can_use(packet.sequence_number, lead_packets):
            return True
        return self._history.lateness_s(self.number_of(packet), packet) is not None

    def gaps(self) -> list[range]:
        """The numbers that it is waiting for. A jump that would count as a restart is no gap."""
        return [
            range(following.number - following.packets_lost_before, following.number)
            for following in self.held()
            if following.packets_lost_before
        ]

    def note_too_late(self, packet: RtpPacket) -> None:
        """If the packet had been given up, the window learns how long it should have waited."""
        lateness_s = self._history.lateness_s(self.number_of(packet), packet)
        if lateness_s is None:
            log.debug("seq %d: dropped, as its turn has passed", packet.sequence_number)
        else:
            self.window.note_lateness(lateness_s, packet.arrival_s, packet.is_recovered)
            log.debug("seq %d: %.0f ms late, too late", packet.sequence_number, lateness_s * 1e3)

    def push(self, packet: RtpPacket) -> list[Released]:
        is_flowing = self._phase is _FLOWING
        is_next = packet.sequence_number == self.next_number & _SEQUENCE_MASK
        if is_next and is_flowing and not self._held and self._on_probation is None:
            self.highest = self.next_number
            return [self._release(packet, packet.arrival_s)]
        if not is_flowing and not self._held:
            self.next_number = self.highest = self._video_ends_at = packet.sequence_number
        number = extend(packet.sequence_number, self.highest)
        if is_flowing and number < self.next_number:
            return self._push_from_the_past(number, packet)
        if not self.next_number - REMEMBERED_PACKETS < number <= self.highest + NEAR_PACKETS:
            return self._put_on_probation(packet)
        self._hold(number, packet)
        self._review_probation(packet.arrival_s)
        if len(self._held) > MAX_HELD_PACKETS:
            self._warnings.once("too many packets are waiting behind a gap; it counts as a loss")
            return self._give_up_first_gap(packet.arrival_s)
        return self._release_run(packet.arrival_s) if self._phase is _FLOWING else []

    def expire(self, now_s: float) -> list[Released]:
        """Give up on the gaps whose time is over."""
        released = []
        while (deadline_s := self.deadline_s) is not None and deadline_s <= now_s:
            released += self._give_up_first_gap(deadline_s)
        return released

    def flush(self, now_s: float) -> list[Released]:
        """Give up on every gap."""
        released = []
        while self._held:
            released += self._give_up_first_gap(now_s)
        return released

    def _allow_for_fec(self, deadline_s: float, missed_at_s: float) -> float:
        latest_s = missed_at_s + self.window.fec_width_s
        if self.window.awaits_fec(self.highest - min(self._held), missed_at_s):
            return max(deadline_s, latest_s)
        if self.window.awaits_fec(0, missed_at_s) and (newest := self._held.get(self.highest)):
            return max(deadline_s, min(latest_s, newest.arrival_s))  # that one ended the wait
        return deadline_s

    def _hold(self, number: int, packet: RtpPacket) -> None:
        if (held := self._held.get(number)) is not None:
            if packet.payload and not held.payload:  # see `_takes_back_number`
                self._held[number] = packet
            else:
                log.debug("seq %d: dropped as a duplicate", packet.sequence_number)
            return
        if number < self.highest:
            overtaker = next((held for at, held in self._held.items() if at > number), packet)
            lateness_s = packet.arrival_s - overtaker.arrival_s
            self.window.note_lateness(lateness_s, packet.arrival_s, packet.is_recovered)
            log.debug("seq %d: %.0f ms late, in time", packet.sequence_number, lateness_s * 1e3)
        self._held[number] = packet
        self.highest = max(self.highest, number)
        if self._phase is _OPENING:
            self.next_number = min(self.next_number, number)
            if self.opens_stream(packet.payload):
                self._phase = _FLOWING

    def _push_from_the_past(self, number: int, packet: RtpPacket) -> list[Released]:
        if self._takes_back_number(number, packet):
            self._history.note_released(number, packet, packet.arrival_s)
            self._video_ends_at = number + 1
            return [Released(packet, packet.arrival_s, number=number)]
        self.note_too_late(packet)
        if self._history.is_straggler(number, packet, self.next_number):
            return []
        return self._put_on_probation(packet)

    def _takes_back_number(self, number: int, packet: RtpPacket) -> bool:
        """Some cameras send metadata under the number that their next video packet will bear too.

        The video is still in order if nothing but such empty packets has passed since.
        """
        is_near = self.next_number - number <= NEAR_PACKETS
        return bool(packet.payload) and number >= self._video_ends_at and is_near

    def _put_on_probation(self, packet: RtpPacket) -> list[Released]:
        """Believe a jump in the sequence only when a second packet agrees (RFC 3550, A.1).

        After 100, a lone 9000 changes nothing. 9000 and 9001 are a gap, which the clocks will
        judge when it is given up; 50 and 51 are a restart.
        """
        first, self._on_probation = self._on_probation, packet
        if first is None or not _are_neighbours(first, packet):
            log.debug("seq %d: far from the others; set aside", packet.sequence_number)
            return []
        self._on_probation = None
        number = extend(first.sequence_number, self.highest)
        if number > self.highest and self._phase is _FLOWING:
            self._hold(number, first)
            return self.push(packet)
        log.debug("seq %d: the sender has restarted", first.sequence_number)
        released = self.flush(packet.arrival_s)
        self.restarts += 1
        self._start_afresh(restarted=True)
        return released + self.push(first) + self.push(packet)

    def _review_probation(self, now_s: float) -> None:
        """A packet that was far ahead may only have overtaken many others, which now catch up."""
        packet = self._on_probation
        if packet is None:
            return
        if self.is_waiting_for(packet.sequence_number, NEAR_PACKETS):
            self._hold(extend(packet.sequence_number, self.highest), packet)
            self._on_probation = None
        elif now_s - packet.arrival_s > WIDEST_WINDOW_S:
            log.debug("seq %d: dropped, as no other packet came near it", packet.sequence_number)
            self._on_probation = None

    def _give_up_first_gap(self, now_s: float) -> list[Released]:
        self._phase = _FLOWING
        number = min(self._held)
        packet, gap = self._held.pop(number), range(self.next_number, number)
        self._history.note_lost(gap, packet.arrival_s)
        lost_packets = len(gap)
        if gap and not self._history.could_have_lost(lost_packets, packet):
            log.debug("%s: too many to be a loss, so the sender has restarted", _describe(gap))
            self._restarted, lost_packets = True, 0
        elif gap:
            self.window.note_loss()
            self.packets_lost += lost_packets
            waited_ms = max(0.0, now_s - packet.arrival_s) * 1e3
            log.debug("%s: given up as lost after %.0f ms", _describe(gap), waited_ms)
        self.next_number = self._video_ends_at = number
        first = self._release(packet, max(now_s, packet.arrival_s), lost_packets)
        return [first, *self._release_run(now_s)]

    def _release_run(self, now_s: float) -> list[Released]:
        """Release the held packets up to the next gap."""
        released = []
        while packet := self._held.pop(self.next_number, None):
            released.append(self._release(packet, max(now_s, packet.arrival_s)))
        return released

    def _release(self, packet: RtpPacket, now_s: float, packets_lost_before: int = 0) -> Released:
        self._history.note_released(self.next_number, packet, now_s)
        self.next_number += 1
        if packet.payload:
            self._video_ends_at = self.next_number
        restarted, self._restarted = self._restarted, False
        return Released(packet, now_s, packets_lost_before, restarted, self.next_number - 1)


def _are_neighbours(one: RtpPacket, other: RtpPacket) -> bool:
    distance = wrapped_difference(other.sequence_number, one.sequence_number, SEQUENCE_BITS)
    return 0 < abs(distance) < NEAR_PACKETS


def _describe(gap: range) -> str:
    first, last = gap[0] & _SEQUENCE_MASK, gap[-1] & _SEQUENCE_MASK
    return f"seq {first}" if len(gap) == 1 else f"seq {first} to {last}"

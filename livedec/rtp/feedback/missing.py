"""Decide which missing packets to ask for, and when."""

from dataclasses import dataclass
from math import inf

from livedec.errors import log
from livedec.rtp.feedback.round_trip import RoundTrip
from livedec.rtp.overdue import PacketPauses
from livedec.rtp.packet import SEQUENCE_BITS, RtpPacket
from livedec.rtp.reorder import ReorderBuffer

MAX_WANTED_PACKETS = 1024  # a longer outage is mended sooner by a key frame
MAX_REQUESTS_FOR_PACKET = 6
_LATEST_ANSWER_S = 2.0
_SEQUENCE_MASK = 2**SEQUENCE_BITS - 1


@dataclass(slots=True)
class _Wanted:
    due_s: float  # when to ask next
    requests: int = 0
    first_request_s: float = inf
    is_guess: bool = False  # no later packet has shown that it was sent


class MissingPackets:
    """For one stream. A packet is wanted for as long as the reorder buffer waits for it.

    A gap is asked for as soon as it shows. A picture's last packets leave no gap until the next
    picture, so when they are overdue the first of them is asked for, and no more: how many there
    are is not known.
    """

    def __init__(self, reorder: ReorderBuffer) -> None:
        self.round_trip = RoundTrip()
        self._reorder = reorder
        self._wanted: dict[int, _Wanted] = {}  # by sequence number, in sending order
        self._given_up: dict[int, _Wanted] = {}  # an answer that is too late still shows the path
        self._next_due_s = inf  # no later than any of theirs
        self._span = reorder.next_number, reorder.highest  # as of the packet before
        self._newest: RtpPacket | None = None  # the video packet that is furthest on
        self._marks_picture_ends = False
        self._pauses = PacketPauses()
        self._tail_due_s = inf

    @property
    def deadline_s(self) -> float:
        """When `take_due` may next give something; infinite if never."""
        return min(self._next_due_s, self._tail_due_s)

    def was_asked_for(self, packet: RtpPacket) -> bool:
        """Whether it comes long enough after a request to be the answer.

        An overdue tail is taken to be merely slow, until the sender is known to answer.
        """
        wanted = self._wanted.get(packet.sequence_number)
        if wanted is None or (wanted.is_guess and not self.round_trip.smoothed_s):
            return False
        return packet.arrival_s - wanted.first_request_s >= self.round_trip.smoothed_s / 2

    def note_packet(self, packet: RtpPacket, is_answer: bool) -> None:
        """Call it after the reorder buffer has been given the packet."""
        if (self._wanted or self._given_up) and (wanted := self._forget(packet.sequence_number)):
            elapsed_s = packet.arrival_s - wanted.first_request_s
            is_answer = is_answer and 0 <= elapsed_s < _LATEST_ANSWER_S
            if is_answer and wanted.requests == 1:
                self.round_trip.add(elapsed_s)
            elif is_answer:
                self.round_trip.add_ambiguous(elapsed_s)
            if not self._wanted:
                self._next_due_s = inf
        reorder, (lowest_before, highest_before) = self._reorder, self._span
        self._span = reorder.next_number, reorder.highest
        step = reorder.highest - highest_before
        if step not in (0, 1) or reorder.next_number < lowest_before:
            self._want_gaps(packet.arrival_s)
        if step and packet.sequence_number == reorder.highest & _SEQUENCE_MASK:
            self._watch_tail(packet, follows_directly=step == 1)

    def take_due(self, now_s: float, at_most: int) -> list[int]:
        """The sequence numbers to ask for now."""
        if self._tail_due_s <= now_s:
            self._guess_tail(now_s)
        if now_s < self._next_due_s:
            return []
        self._give_up_unwanted(now_s)
        due = [number for number, wanted in self._wanted.items() if wanted.due_s <= now_s][:at_most]
        for sequence_number in due:
            self._note_request(self._wanted[sequence_number], now_s)
        self._next_due_s = min((wanted.due_s for wanted in self._wanted.values()), default=inf)
        return due

    def _forget(self, sequence_number: int) -> _Wanted | None:
        return self._wanted.pop(sequence_number, None) or self._given_up.pop(sequence_number, None)

    def _give_up_unwanted(self, now_s: float) -> None:
        for sequence_number in list(self._wanted):
            if not self._reorder.is_waiting_for(sequence_number, lead_packets=1):
                self._given_up[sequence_number] = self._wanted.pop(sequence_number)
        self._given_up = {
            sequence_number: wanted
            for sequence_number, wanted in list(self._given_up.items())[-MAX_WANTED_PACKETS:]
            if 0 <= now_s - wanted.first_request_s < _LATEST_ANSWER_S
        }

    def _note_request(self, wanted: _Wanted, now_s: float) -> None:
        wanted.requests += 1
        wanted.first_request_s = min(wanted.first_request_s, now_s)
        # Two answers in a row are seldom lost by chance, so later requests are spaced out.
        wait_s = self.round_trip.timeout_s * max(1, wanted.requests - 1)
        wanted.due_s = now_s + wait_s if wanted.requests < MAX_REQUESTS_FOR_PACKET else inf

    def _want_gaps(self, now_s: float) -> None:
        self._give_up_unwanted(now_s)
        gaps = self._reorder.gaps()
        if sum(map(len, gaps)) > MAX_WANTED_PACKETS:
            log.debug("too many packets are missing to ask for them all")
            gaps = []
        due_s = now_s + self._reorder.window.reordering_s(now_s)
        known, self._wanted = self._wanted, {}
        for gap in gaps:
            for number in gap:
                wanted = known.get(number & _SEQUENCE_MASK) or _Wanted(due_s)
                wanted.is_guess = False
                self._wanted[number & _SEQUENCE_MASK] = wanted
                self._next_due_s = min(self._next_due_s, wanted.due_s)

    def _watch_tail(self, packet: RtpPacket, follows_directly: bool) -> None:
        self._tail_due_s = inf
        if not packet.payload:
            return
        before, self._newest = self._newest, packet
        if before is not None and packet.timestamp != before.timestamp:
            if follows_directly:
                self._marks_picture_ends = before.marker
        elif before is not None and not packet.is_recovered:
            self._pauses.add(packet.arrival_s - before.arrival_s)
        if self._marks_picture_ends and not packet.marker:
            self._tail_due_s = packet.arrival_s + (self._pauses.overdue_s or inf)

    def _guess_tail(self, now_s: float) -> None:
        self._tail_due_s = inf
        sequence_number = (self._reorder.highest + 1) & _SEQUENCE_MASK
        self._wanted.setdefault(sequence_number, _Wanted(now_s, is_guess=True))
        self._next_due_s = min(self._next_due_s, now_s)

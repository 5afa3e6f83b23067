"""Early frames: make access units of the packets at hand, without waiting for the missing ones.

The reorder buffer and the unpacker behind it go on waiting, and what they give is *settled*. This
stage feeds a fork of that unpacker with the packets that are still held, as if each gap were a
loss. When a missing packet comes, the fork is thrown away and a new one is made.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from math import inf

from livedec.bytestream.assembler import EndQuestion
from livedec.codecs.registry import CODECS
from livedec.errors import log
from livedec.media.access_unit import AccessUnit, Forecast
from livedec.rtp.overdue import LEAST_SILENCE_S, PacketPauses
from livedec.rtp.packet import RtpPacket
from livedec.rtp.reorder import Released, ReorderBuffer
from livedec.rtp.unpack import Unpacker

_REGROUP_S = 0.001  # retransmissions come in runs, and one new fork can serve a whole run
_LONGEST_WAIT_S = 0.0139  # with the regrouping after it, an early frame waits under 15 ms


class Forecaster:
    """For one stream. Call `update` at `deadline_s`, and after a packet if `may_have_work`."""

    def __init__(self, reorder: ReorderBuffer, settled: Unpacker, revision: int) -> None:
        self.revision = revision
        #: The reply to the `EndQuestion` that `update` has just given.
        self.reaches_end = False
        #: False over TCP, where silence never means loss.
        self.times_out_tails = True
        self._reorder, self._settled = reorder, settled
        self._fork: Unpacker | None = None
        self._fork_needs = 0  # the number of the next packet for the fork
        self._units: list[AccessUnit] = []  # that the fork has given, and that are not settled
        self._is_announced = True  # whether the last forecast is still the right one
        self._resume_at_s: float | None = None  # until then, a packet may be just behind
        self._pauses = PacketPauses()
        self._newest: RtpPacket | None = None  # the furthest on in the stream
        self._tail_is_given_up = False

    @property
    def deadline_s(self) -> float | None:
        return self._tail_deadline_s if self._resume_at_s is None else self._resume_at_s

    def may_have_work(self, now_s: float) -> bool:
        """A quick test for each packet. If False, `deadline_s` is still to come."""
        if self._fork is not None or self._resume_at_s is not None or self._newest is None:
            return True
        return now_s - self._newest.arrival_s >= LEAST_SILENCE_S

    def note_packet(self, packet: RtpPacket) -> None:
        """Call it before the reorder buffer is given the packet."""
        number, newest = self._reorder.number_of(packet), self._newest
        step = number - self._reorder.highest
        if step > 0 or newest is None:
            if newest and packet.timestamp == newest.timestamp and not packet.is_recovered:
                self._pauses.add(packet.arrival_s - newest.arrival_s)
            if self._tail_is_given_up and step == 1:
                self._revise(packet.arrival_s)
            self._newest, self._tail_is_given_up = packet, False
        elif self._fork is not None and number < self._fork_needs:
            is_missing = self._reorder.is_waiting_for(packet.sequence_number)
            if is_missing:
                self._revise(packet.arrival_s)

    def update(self, now_s: float) -> Iterator[Forecast | EndQuestion]:
        """Gives a forecast if there is a new one."""
        is_regrouping = self._fork is None and now_s < (self._resume_at_s or now_s)
        if is_regrouping and self._reorder.has_gap:
            return
        self._resume_at_s = None
        if self._reorder.has_gap:
            yield from self._feed_fork(now_s)
        else:
            self._fork, self._units = None, []
        tail_deadline_s = self._tail_deadline_s
        if self._resume_at_s is None and tail_deadline_s is not None and tail_deadline_s <= now_s:
            self._tail_is_given_up, self._is_announced = True, False
            log.debug("the rest of a picture is overdue; it is shown without")
        if not self._is_announced:
            self._is_announced = True
            settled_position = self._settled.last_position
            self._units = [unit for unit in self._units if (unit.position or 0) > settled_position]
            if units := (*self._units, *self._without_tail(now_s)):
                window = self._reorder.window
                yield Forecast(
                    units, self.revision, window.expects_late_packets, not window.has_reason_to_hope
                )

    @property
    def unpacker(self) -> Unpacker:
        """The one that has read the newest packet."""
        return self._fork or self._settled

    @property
    def _tail_deadline_s(self) -> float | None:
        newest = self._newest
        if newest is None or newest.marker or self._tail_is_given_up or not self.times_out_tails:
            return None
        overdue_s = self._pauses.overdue_s
        if overdue_s is None or not self.unpacker.awaits_marker:
            return None
        return newest.arrival_s + overdue_s

    def _revise(self, now_s: float) -> None:
        """A packet has come that a forecast was made without."""
        self.revision += 1
        self._fork, self._units, self._is_announced = None, [], False
        self._resume_at_s = now_s + _REGROUP_S

    def _feed_fork(self, now_s: float) -> Iterator[EndQuestion]:
        if self._fork is None or self._fork_needs < self._reorder.next_number:
            self._fork, self._units = self._settled.fork(), []
            self._fork_needs = self._reorder.next_number
        fork, held = self._fork, self._reorder.held(self._fork_needs)
        grace_s = self._reorder.window.grace_s(now_s)
        for released, noticed_at_s in zip(held, _first_arrivals_from_each(held), strict=True):
            if released.number > self._fork_needs and now_s < noticed_at_s + grace_s:
                self._resume_at_s = noticed_at_s + grace_s
                return
            if released.packet.marker and (until_s := self._worth_waiting_until(released)) > now_s:
                self._resume_at_s = until_s
                return
            self._fork_needs = released.number + 1
            for output in fork.read(released._replace(released_at_s=now_s), now_s):
                if isinstance(output, EndQuestion):
                    yield output
                    self._add(fork.answer(self.reaches_end, now_s))
                else:
                    self._add([output])

    def _worth_waiting_until(self, last_packet: Released) -> float:
        """When all that a picture lacks should have come, if that is very soon; else the past.

        Only for codecs with no slices, whose early frames are mostly extrapolated. If packets are
        resent in 60 ms, a picture that ends 52 ms after a gap showed is exact for a wait of 9 ms.
        """
        delay_s, codec = self._reorder.window.usual_delay_s, self._settled.codec
        if delay_s is None or codec is None or CODECS[codec].decoding.has_slices:
            return -inf
        held = self._reorder.held(self._reorder.next_number)
        gaps_shown_at_s = [
            noticed_at_s
            for released, noticed_at_s in zip(held, _first_arrivals_from_each(held), strict=True)
            if released.packets_lost_before and released.number <= last_packet.number
        ]
        due_s = max(gaps_shown_at_s, default=-inf) + delay_s + _REGROUP_S
        return due_s if due_s <= last_packet.packet.arrival_s + _LONGEST_WAIT_S else -inf

    def _add(self, units: list[AccessUnit]) -> None:
        self._units += units
        self._is_announced = self._is_announced and not units

    def _without_tail(self, now_s: float) -> list[AccessUnit]:
        """The open picture, if its end has been given up. The unpacker itself keeps it open."""
        if not self._tail_is_given_up or self._resume_at_s is not None:
            return []
        wait_s = (self._pauses.overdue_s or 0.0) - self._pauses.usual_s
        units = self.unpacker.fork().end(now_s, tail_is_lost=True)
        return [replace(unit, reception=unit.reception._replace(wait_s=wait_s)) for unit in units]


def _first_arrivals_from_each(held: list[Released]) -> list[float]:
    """A gap showed when the first of the packets after it arrived, whichever that was."""
    return list(accumulate((each.packet.arrival_s for each in reversed(held)), min))[::-1]

"""Tell a loss from a splice, where a transport stream's continuity counter jumps.

Segments that were muxed apart and then joined count from zero again, often without saying so.
"""

from enum import Enum

from livedec.media import transport_stream as ts
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.counters import wrapped_difference
from livedec.media.forkable import Forkable

_ADJACENT_PERIODS = 1.5  # two pictures that are closer than this had none between them
_LONGEST_LOSS_TICKS = 10 * CLOCK_RATE  # a clock that moves on further was set
_TIME_BITS = 32


class Jump(Enum):
    SEAMLESS = "nothing is missing"
    NEW_CLOCK = "another stream begins"
    LOSS_BETWEEN_PICTURES = "whole pictures were lost"
    LOSS_INSIDE_PICTURE = "packets were lost"


class SpliceJudge(Forkable):
    def __init__(self) -> None:
        self._decoding_time: int | None = None  # of the last PES packet
        self._period_ticks = 0  # the shortest step to it, or to the one before
        self._last_step_ticks = 0
        self._table_packet = b""  # the last of the PAT
        self._table_has_restarted = False  # since the last PES packet

    def note_table(self, packet: bytes) -> None:
        previous, self._table_packet = self._table_packet, packet
        if previous and ts.continuity_counter(packet) == 0 and ts.packets_skipped(previous, packet):
            self._table_has_restarted = True

    def note_pes(self, pes: bytes) -> None:
        self._table_has_restarted = False
        if (time := ts.decoding_timestamp(pes)) is None:
            return
        if self._decoding_time is not None:
            step_ticks = wrapped_difference(time, self._decoding_time, _TIME_BITS)
            if step_ticks > 0:
                self._period_ticks = min(step_ticks, self._last_step_ticks or step_ticks)
                self._last_step_ticks = step_ticks
        self._decoding_time = time

    def clock_jumps_at(self, packet: bytes) -> bool:
        """Whether it starts a PES packet whose time does not follow on from the last one's."""
        step_ticks = self._step_to(packet)
        return step_ticks is not None and not 0 <= step_ticks < self._adjacent_ticks

    def judge(self, previous: bytes, packet: bytes, is_declared: bool, lost_datagrams: int) -> Jump:
        """What lies between two video packets whose counters do not follow on.

        If the first was filled out with stuffing, it ended its picture. If the second then starts
        a picture one period later, no picture is missing either.
        """
        starts_pes = ts.starts_video_pes(packet)
        all_count_from_zero = self._table_has_restarted and ts.continuity_counter(packet) == 0
        if is_declared or (starts_pes and all_count_from_zero and not lost_datagrams):
            return Jump.NEW_CLOCK if self.clock_jumps_at(packet) else Jump.SEAMLESS
        if not starts_pes or not ts.is_stuffed(previous):
            return Jump.LOSS_INSIDE_PICTURE
        step_ticks = self._step_to(packet)
        if step_ticks and not lost_datagrams:
            if not 0 < step_ticks < _LONGEST_LOSS_TICKS:
                return Jump.NEW_CLOCK
            if step_ticks < self._adjacent_ticks:
                return Jump.SEAMLESS
        return Jump.LOSS_BETWEEN_PICTURES

    @property
    def _adjacent_ticks(self) -> float:
        return _ADJACENT_PERIODS * self._period_ticks

    def _step_to(self, packet: bytes) -> int | None:
        time = ts.decoding_timestamp(ts.payload_of(packet)) if ts.starts_video_pes(packet) else None
        if time is None or self._decoding_time is None:
            return None
        return wrapped_difference(time, self._decoding_time, _TIME_BITS)

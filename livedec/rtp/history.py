"""What the reorder buffer remembers of the packets that have left it.

A jump in the sequence numbers can be a loss, a very late packet, or a sender that has restarted.
The clocks, and the stream's habits so far, tell which.
"""

from livedec.media.access_unit import CLOCK_RATE
from livedec.media.counters import wrapped_difference
from livedec.rtp.packet import TIMESTAMP_BITS, RtpPacket

NEAR_PACKETS = 64  # a step in the sequence that needs no explanation
REMEMBERED_PACKETS = 2048
_REMEMBERED_S = 3.0
_LARGEST_BURST_PACKETS = 500  # could be lost inside one picture, whatever came before
_CLOCK_SLACK_S = 10.0  # by which timestamps and arrivals may disagree across a loss
_PICTURE_REORDERING_S = 0.5  # B pictures are sent after a picture that is shown later
_SHORTEST_SPAN_TICKS = CLOCK_RATE // 30  # that a packet rate is worked out over

#: An extended sequence number; its timestamp, or None if it was given up as lost; and when.
_Record = tuple[int, int | None, float]


class ReleaseHistory:
    """All numbers here are extended sequence numbers."""

    def __init__(self) -> None:
        self._records: list[_Record | None] = [None] * REMEMBERED_PACKETS  # a ring, by number
        self._last: RtpPacket | None = None  # that had a payload
        self._packets = 0
        self._span_ticks = 0  # that those packets covered
        self._picture_packets = 0  # under the latest timestamp
        self._largest_picture_packets = 0

    def note_released(self, number: int, packet: RtpPacket, now_s: float) -> None:
        self._records[number % REMEMBERED_PACKETS] = number, packet.timestamp, now_s
        self._packets += 1
        if not packet.payload:
            return
        if self._last is not None and packet.timestamp != self._last.timestamp:
            step_ticks = wrapped_difference(packet.timestamp, self._last.timestamp, TIMESTAMP_BITS)
            if abs(step_ticks) < CLOCK_RATE:  # a pause says nothing of the rate
                self._span_ticks += step_ticks
            self._picture_packets = 0
        self._picture_packets += 1
        if self._picture_packets > self._largest_picture_packets:
            self._largest_picture_packets = self._picture_packets
        self._last = packet

    def note_lost(self, numbers: range, missed_at_s: float) -> None:
        for number in numbers[-REMEMBERED_PACKETS:]:
            self._records[number % REMEMBERED_PACKETS] = number, None, missed_at_s

    def lateness_s(self, number: int, packet: RtpPacket) -> float | None:
        """How long after it was missed the packet came, if it had been given up as lost."""
        record = self._recent_record(number, packet.arrival_s)
        if record is None:
            return None
        _, timestamp, missed_at_s = record
        return packet.arrival_s - missed_at_s if timestamp is None else None

    def is_straggler(self, number: int, packet: RtpPacket, next_number: int) -> bool:
        """Whether a packet from the past is a duplicate or came too late, and not a restart.

        A second packet 100 is a duplicate if it has the first one's timestamp. With another, it
        is from a sender that has begun to count again.
        """
        if self._records[number % REMEMBERED_PACKETS] is None:  # from before the first packet
            is_near = next_number - number < self._packets + NEAR_PACKETS
            return is_near and self._is_recent(packet, lead_s=0.0)
        record = self._recent_record(number, packet.arrival_s)
        if record is None:
            return False
        _, timestamp, _ = record
        if timestamp is None:
            return self._is_recent(packet, lead_s=_PICTURE_REORDERING_S)
        return timestamp == packet.timestamp

    def could_have_lost(self, lost_packets: int, following: RtpPacket) -> bool:
        """Whether the clocks bear out a loss of this size. If not, the sender restarted.

        At 300 packets a second, 1,000 can be lost in three seconds, but not between two pictures.
        """
        if self._last is None:
            return True
        media_elapsed_s = _media_seconds_between(self._last, following)
        if abs(media_elapsed_s - (following.arrival_s - self._last.arrival_s)) > _CLOCK_SLACK_S:
            return False
        packets_per_s = self._packets * CLOCK_RATE / max(self._span_ticks, _SHORTEST_SPAN_TICKS)
        # Generous, since pictures vary: three of the largest so far, and four times the rate.
        at_once = NEAR_PACKETS + 3 * self._largest_picture_packets
        if following.timestamp == self._last.timestamp:
            at_once = max(at_once, _LARGEST_BURST_PACKETS)
        return lost_packets <= at_once + 4 * packets_per_s * max(0.0, media_elapsed_s)

    def _recent_record(self, number: int, now_s: float) -> _Record | None:
        record = self._records[number % REMEMBERED_PACKETS]
        if record is None:
            return None
        recorded_number, _, recorded_at_s = record
        is_stale = recorded_number != number or now_s - recorded_at_s > _REMEMBERED_S
        return None if is_stale else record

    def _is_recent(self, packet: RtpPacket, lead_s: float) -> bool:
        """Whether its timestamp is of the last few seconds, or at most `lead_s` ahead."""
        if self._last is None:
            return True
        return -_REMEMBERED_S < _media_seconds_between(self._last, packet) <= lead_s


def _media_seconds_between(earlier: RtpPacket, later: RtpPacket) -> float:
    return wrapped_difference(later.timestamp, earlier.timestamp, TIMESTAMP_BITS) / CLOCK_RATE

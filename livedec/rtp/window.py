"""How long a packet behind a gap waits for the missing one."""

from collections import deque
from math import inf
from statistics import median

NARROWEST_WINDOW_S = 0.04
WIDEST_WINDOW_S = 0.2
# With early frames no viewer waits for the window, so it can be generous.
_NARROWEST_EARLY_WINDOW_S = 0.25
_WIDEST_EARLY_WINDOW_S = 1.0
_LEAST_GRACE_S, _MOST_GRACE_S = 0.001, 0.012
_LOSSES_TO_GIVE_UP_HOPE = 8  # gaps in a stream where no packet has ever come late
_HALF_LIFE_S = 30.0  # in which a widened window forgets half of its cause

# Where packets are resent:
_FIRST_RESEND_WINDOW_S, _FIRST_EARLY_RESEND_WINDOW_S = 0.3, 0.5  # until one has come
_NARROWEST_RESEND_WINDOW_S, _WIDEST_RESEND_WINDOW_S = 0.1, 1.0
_ROUND_TRIPS_IN_WINDOW = 3  # so that two answers may be lost
_RESEND_MARGIN_S = 0.05
_REMEMBERED_RESENDS = 8
_LOSSES_WITH_NO_ANSWER = 5  # after which a sender is not expected to resend anything

# Where there is FEC. Early frames are decoded again all at once, so that must not be too many.
_WIDEST_FEC_WINDOW_S, _WIDEST_EARLY_FEC_WINDOW_S = 5.0, 2.0
_REMEMBERED_FEC_PACKETS = 32
_FEC_MARGIN_PACKETS = 4


class _FadingMaximum:
    def __init__(self) -> None:
        self._value = self._seen_at_s = 0.0

    def add(self, value: float, now_s: float) -> None:
        if value > self.at(now_s):
            self._value, self._seen_at_s = value, now_s

    def at(self, now_s: float) -> float:
        return self._value * 0.5 ** (max(0.0, now_s - self._seen_at_s) / _HALF_LIFE_S)


class ReorderWindow:
    """Unless it is fixed, it is twice the worst lateness that the path has shown of late.

    A packet that comes 50 ms late widens it to 100 ms. After 30 s it is 50 ms, and soon 40 again.

    Where packets are resent, it is at least three round trips and 50 ms. A packet is asked for
    when its gap shows, so the round trip is how late it comes. That is read from arrival times
    alone, and the replay of a recording waits just as the live run did.
    """

    def __init__(self, fixed_s: float | None, early: bool = False) -> None:
        #: Set when missing packets are asked for.
        self.can_ask = False
        self.has_fec = False
        #: The longest that a gap waits for FEC.
        self.fec_width_s = _WIDEST_EARLY_FEC_WINDOW_S if early else _WIDEST_FEC_WINDOW_S
        self._fixed_s, self._early = fixed_s, early
        self._narrowest_s = _NARROWEST_EARLY_WINDOW_S if early else NARROWEST_WINDOW_S
        self._widest_s = _WIDEST_EARLY_WINDOW_S if early else WIDEST_WINDOW_S
        self._lateness_s = _FadingMaximum()
        self._reordering_s = _FadingMaximum()  # the lateness that an early frame can wait out
        self._losses = 0
        self._has_seen_late_packet = False
        self._round_trips_s: deque[float] = deque(maxlen=_REMEMBERED_RESENDS)
        self._delays_s: deque[float] = deque(maxlen=_REMEMBERED_RESENDS)  # past any grace
        self._fec_reaches: deque[int] = deque(maxlen=_REMEMBERED_FEC_PACKETS)
        self._last_fec_s = -inf

    @property
    def can_recover(self) -> bool:
        """Whether missing packets can be asked for or rebuilt."""
        return self.can_ask or self.has_fec

    @property
    def opening_width_s(self) -> float:
        """For a stream's first packets, when nothing is known of the path."""
        return WIDEST_WINDOW_S if self._fixed_s is None else self._fixed_s

    @property
    def expects_late_packets(self) -> bool:
        """If not, early frames are final, and no picture has to be decoded twice."""
        return self.has_reason_to_hope or self._losses < _LOSSES_TO_GIVE_UP_HOPE

    @property
    def has_reason_to_hope(self) -> bool:
        """Whether the user, the sender or the path has given a sign that gaps can fill."""
        return self._fixed_s is not None or self.can_recover or self._has_seen_late_packet

    def width_s(self, now_s: float) -> float:
        if self._fixed_s is not None:
            return self._fixed_s
        if self._early and not self.expects_late_packets:
            return _LEAST_GRACE_S
        width_s = min(self._widest_s, max(self._narrowest_s, 2 * self._lateness_s.at(now_s)))
        return max(width_s, self._resend_width_s)

    def awaits_fec(self, packets_since: int, missed_at_s: float) -> bool:
        """Whether FEC may yet mend a gap. It comes after a number of packets, not of seconds."""
        if self._fixed_s is not None or missed_at_s - self._last_fec_s > self.fec_width_s:
            return False
        return packets_since <= max(self._fec_reaches) + _FEC_MARGIN_PACKETS

    def reordering_s(self, now_s: float) -> float:
        """How long a missing packet may be just behind; zero on a path that keeps the order."""
        reordering_s = 1.5 * self._reordering_s.at(now_s)
        return 0.0 if reordering_s < _LEAST_GRACE_S / 10 else min(_MOST_GRACE_S, reordering_s)

    def grace_s(self, now_s: float) -> float:
        """How long even an early frame waits. If packets swap places by 2 ms, that is 3 ms."""
        return max(_LEAST_GRACE_S, self.reordering_s(now_s))

    @property
    def usual_delay_s(self) -> float | None:
        """After its gap shows, of a packet that no early frame waits out. None if none has come."""
        return median(self._delays_s) if self._delays_s else None

    def note_loss(self) -> None:
        self._losses += 1

    def note_fec(self, reach_packets: int, now_s: float) -> None:
        """An FEC packet has come, which a gap would have had to wait this many packets for."""
        self.has_fec, self._last_fec_s = True, now_s
        self._fec_reaches.append(reach_packets)

    def note_lateness(self, lateness_s: float, now_s: float, is_recovered: bool = False) -> None:
        # No window could have saved a later packet, so waiting longer would only add delay.
        if lateness_s <= self._widest_s:
            self._has_seen_late_packet = True
            self._lateness_s.add(lateness_s, now_s)
            if lateness_s > _MOST_GRACE_S:
                self._delays_s.append(lateness_s)
        if lateness_s <= _MOST_GRACE_S and not is_recovered:
            self._reordering_s.add(lateness_s, now_s)
        elif (is_recovered or self.can_ask) and lateness_s <= _WIDEST_RESEND_WINDOW_S:
            # What FEC rebuilds at once must not push the true round trips out.
            is_first_sample = not (self._round_trips_s or self.has_fec)
            if lateness_s > _MOST_GRACE_S or is_first_sample:
                self._round_trips_s.append(lateness_s)

    @property
    def _resend_width_s(self) -> float:
        if self._round_trips_s:
            width_s = _ROUND_TRIPS_IN_WINDOW * max(self._round_trips_s) + _RESEND_MARGIN_S
            return min(_WIDEST_RESEND_WINDOW_S, max(_NARROWEST_RESEND_WINDOW_S, width_s))
        if self.can_ask and self._losses < _LOSSES_WITH_NO_ANSWER:
            return _FIRST_EARLY_RESEND_WINDOW_S if self._early else _FIRST_RESEND_WINDOW_S
        return 0.0

"""How long a packet behind a gap waits for the missing one."""

NARROWEST_WINDOW_S = 0.04
WIDEST_WINDOW_S = 0.2
# With early frames no viewer waits for the window, so it can be generous.
_NARROWEST_EARLY_WINDOW_S = 0.25
_WIDEST_EARLY_WINDOW_S = 1.0
_LEAST_GRACE_S, _MOST_GRACE_S = 0.001, 0.012
_LOSSES_TO_GIVE_UP_HOPE = 20  # gaps in a stream where no packet has ever come late
_HALF_LIFE_S = 30.0  # in which a widened window forgets half of its cause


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
    """

    def __init__(self, fixed_s: float | None, early: bool = False) -> None:
        #: Set when missing packets can be asked for or rebuilt.
        self.can_recover = False
        self._fixed_s, self._early = fixed_s, early
        self._narrowest_s = _NARROWEST_EARLY_WINDOW_S if early else NARROWEST_WINDOW_S
        self._widest_s = _WIDEST_EARLY_WINDOW_S if early else WIDEST_WINDOW_S
        self._lateness_s = _FadingMaximum()
        self._reordering_s = _FadingMaximum()  # the lateness that an early frame can wait out
        self._losses = 0
        self._has_seen_late_packet = False

    @property
    def opening_width_s(self) -> float:
        """For a stream's first packets, when nothing is known of the path."""
        return WIDEST_WINDOW_S if self._fixed_s is None else self._fixed_s

    @property
    def expects_late_packets(self) -> bool:
        """If not, early frames are final, and no picture has to be decoded twice."""
        if self._fixed_s is not None or self.can_recover or self._has_seen_late_packet:
            return True
        return self._losses < _LOSSES_TO_GIVE_UP_HOPE

    def width_s(self, now_s: float) -> float:
        if self._fixed_s is not None:
            return self._fixed_s
        if self._early and not self.expects_late_packets:
            return _LEAST_GRACE_S
        return min(self._widest_s, max(self._narrowest_s, 2 * self._lateness_s.at(now_s)))

    def grace_s(self, now_s: float) -> float:
        """How long even an early frame waits. If packets swap places by 2 ms, that is 3 ms."""
        return min(_MOST_GRACE_S, max(_LEAST_GRACE_S, 1.5 * self._reordering_s.at(now_s)))

    def note_loss(self) -> None:
        self._losses += 1

    def note_lateness(self, lateness_s: float, now_s: float, is_recovered: bool = False) -> None:
        # No window could have saved a later packet, so waiting longer would only add delay.
        if lateness_s <= self._widest_s:
            self._has_seen_late_packet = True
            self._lateness_s.add(lateness_s, now_s)
        if lateness_s <= _MOST_GRACE_S and not is_recovered:
            self._reordering_s.add(lateness_s, now_s)

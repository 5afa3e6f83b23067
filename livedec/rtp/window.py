"""How long a packet behind a gap waits for the missing one."""

NARROWEST_WINDOW_S = 0.04
WIDEST_WINDOW_S = 0.2
_HALF_LIFE_S = 30.0  # in which a widened window forgets half of its cause


class ReorderWindow:
    """Unless it is fixed, it is twice the worst lateness that the path has shown of late.

    A packet that comes 50 ms late widens it to 100 ms. After 30 s it is 50 ms, and soon 40 again.
    """

    def __init__(self, fixed_s: float | None) -> None:
        self._fixed_s = fixed_s
        self._worst_lateness_s = 0.0
        self._worst_seen_at_s = 0.0

    @property
    def opening_width_s(self) -> float:
        """For a stream's first packets, when nothing is known of the path."""
        return WIDEST_WINDOW_S if self._fixed_s is None else self._fixed_s

    def width_s(self, now_s: float) -> float:
        if self._fixed_s is not None:
            return self._fixed_s
        return min(WIDEST_WINDOW_S, max(NARROWEST_WINDOW_S, 2 * self._lateness_s(now_s)))

    def note_lateness(self, lateness_s: float, now_s: float) -> None:
        # No window could have saved a later packet, so waiting longer would only add delay.
        if self._lateness_s(now_s) < lateness_s <= WIDEST_WINDOW_S:
            self._worst_lateness_s, self._worst_seen_at_s = lateness_s, now_s

    def _lateness_s(self, now_s: float) -> float:
        age_s = max(0.0, now_s - self._worst_seen_at_s)
        return self._worst_lateness_s * 0.5 ** (age_s / _HALF_LIFE_S)

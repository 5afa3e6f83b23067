"""Decide when to ask for a key frame. One costs as much as many pictures, and may be lost too."""

from math import inf

_SHORTEST_INTERVAL_S = 1.0
_LONGEST_INTERVAL_S = 8.0


class KeyFrameRequests:
    """While the need lasts it asks at once, and then after 1, 2, 4, 8, 8, ... seconds."""

    def __init__(self) -> None:
        self.count = 0
        self._last_request_s = -inf
        self._unanswered = 0

    def take_due(self, is_needed: bool, now_s: float) -> bool:
        if not is_needed:
            self._unanswered = 0
            return False
        if now_s - self._last_request_s < self._interval_s:
            return False
        self._last_request_s = now_s
        self._unanswered += 1
        self.count += 1
        return True

    @property
    def _interval_s(self) -> float:
        doublings = min(max(0, self._unanswered - 1), 16)
        return min(_LONGEST_INTERVAL_S, _SHORTEST_INTERVAL_S * 2.0**doublings)

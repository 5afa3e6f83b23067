"""The time from asking for a packet to getting it, and when an answer is overdue."""

_FIRST_TIMEOUT_S = 0.1  # before anything has been measured
_LEAST_MARGIN_S = 0.015  # a sender may answer only between two pictures' packets
_LONGEST_TIMEOUT_S = 1.0
_GAIN, _VARIATION_GAIN = 1 / 8, 1 / 4  # as for TCP (RFC 6298)
_BACKOFF = 1.5


class RoundTrip:
    def __init__(self) -> None:
        #: Zero until an answer has come.
        self.smoothed_s = 0.0
        self.timeout_s = _FIRST_TIMEOUT_S
        self._variation_s = 0.0
        self._is_measured = False

    def add(self, elapsed_s: float) -> None:
        """A packet that was asked for once has come."""
        if self._is_measured:
            error_s = elapsed_s - self.smoothed_s
            self._variation_s += _VARIATION_GAIN * (abs(error_s) - self._variation_s)
            self.smoothed_s += _GAIN * error_s
        else:
            self.smoothed_s, self._variation_s, self._is_measured = elapsed_s, elapsed_s / 16, True
        margin_s = max(_LEAST_MARGIN_S, 4 * self._variation_s)
        self.timeout_s = min(_LONGEST_TIMEOUT_S, self.smoothed_s + margin_s)

    def add_ambiguous(self, since_first_request_s: float) -> None:
        """A packet that was asked for again has come, and may answer any of the requests.

        Either an answer was lost, or the path is slower than was thought. In the second case
        nothing would ever be measured again, so the timeout grows until something is.
        """
        longest_s = min(_LONGEST_TIMEOUT_S, 1.25 * since_first_request_s)
        if self._is_measured:
            self.timeout_s = max(self.timeout_s, min(longest_s, _BACKOFF * self.timeout_s))
        else:
            self.smoothed_s, self.timeout_s = since_first_request_s, longest_s

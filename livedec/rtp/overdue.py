"""Tell when the rest of a picture is overdue, before any later packet shows a gap."""

_SAMPLES_TO_KNOW_PATH = 30
_SAMPLES_IN_ROUND = 500
LEAST_SILENCE_S = 0.010  # a busy sender or a Wi-Fi link can stall this long with no warning
_LONGEST_WAIT_S = 0.014  # beyond the longest pause that the stream is known to have


class PacketPauses:
    """The longest recent pause between two packets of one picture.

    A sender that sends each picture in a burst shows pauses of 1 ms, and its tail is overdue after
    10 ms. One that paces them 8 ms apart gets 16 ms, and one with pauses of 30 ms gets 44.
    """

    def __init__(self) -> None:
        self._samples = 0
        self._longest_s = self._longest_last_round_s = 0.0

    def add(self, pause_s: float) -> None:
        self._samples += 1
        if not self._samples % _SAMPLES_IN_ROUND:
            self._longest_last_round_s, self._longest_s = self._longest_s, 0.0
        if pause_s > self._longest_s:
            self._longest_s = pause_s

    @property
    def usual_s(self) -> float:
        """A packet is not yet late after this long."""
        return max(self._longest_s, self._longest_last_round_s)

    @property
    def overdue_s(self) -> float | None:
        """The silence after which a picture is shown without its tail; None until that is known."""
        if self._samples < _SAMPLES_TO_KNOW_PATH:
            return None
        return max(LEAST_SILENCE_S, self.usual_s + min(self.usual_s, _LONGEST_WAIT_S))

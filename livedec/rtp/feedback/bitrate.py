"""The bitrate that a sender is told it may use, judged from loss alone.

Light loss is taken for a noisy link, which a lower bitrate would not mend. Heavy loss is taken for
a full queue. The limit between them is that of draft-ietf-rmcat-gcc-02, section 6.
"""

from livedec.rtp.arrivals import ArrivalLog

FIRST_BITS_PER_S = 2_500_000
LEAST_BITS_PER_S = 100_000
MOST_BITS_PER_S = 8_000_000
_HEAVY_LOSS = 0.10
_GROWTH_PER_S = 1.25
_SHORTEST_ROUND_S = 0.5
_PACKETS_IN_ROUND = 100  # of fewer, chance alone would often make 3% look like 10%
_LOSSES_IN_ROUND = 15  # end it sooner


class BitrateEstimate:
    """If 1 Mb/s arrives and 20% is lost, it falls to 0.9 Mb/s. Then it grows by 25% a second."""

    def __init__(self, arrivals: ArrivalLog, now_s: float) -> None:
        self.bits_per_s = FIRST_BITS_PER_S
        self._arrivals = arrivals
        self._begin_round(now_s)

    def note_packet(self, size_bytes: int) -> None:
        self._received_bytes += size_bytes

    def update(self, now_s: float) -> None:
        elapsed_s = now_s - self._began_at_s
        lost = max(0, self._arrivals.lost - self._lost_before)
        sent = lost + self._arrivals.received - self._received_before
        if elapsed_s < _SHORTEST_ROUND_S or (sent < _PACKETS_IN_ROUND and lost < _LOSSES_IN_ROUND):
            return
        loss = lost / sent
        if loss > _HEAVY_LOSS:
            received_bits_per_s = 8 * self._received_bytes / elapsed_s
            estimate = min(self.bits_per_s, received_bits_per_s) * (1 - loss / 2)
        else:
            estimate = self.bits_per_s * _GROWTH_PER_S ** min(elapsed_s, 4.0)
        self.bits_per_s = round(min(MOST_BITS_PER_S, max(LEAST_BITS_PER_S, estimate)))
        self._begin_round(now_s)

    def _begin_round(self, now_s: float) -> None:
        self._began_at_s, self._received_bytes = now_s, 0
        self._lost_before, self._received_before = self._arrivals.lost, self._arrivals.received

"""Totals and latency percentiles of a run, in memory that does not grow with its length."""

from collections import Counter
from itertools import accumulate

from livedec.media.frame import Frame


class Summary:
    def __init__(self) -> None:
        self.frames = self.repaired = self.hurried = self.early = 0
        self.packets = self.packets_lost = self.packets_recovered = self.blocks_lost = 0
        self.round_trip_ms = 0.0  # the latest that was known
        self._latencies: Counter[int] = Counter()  # in tenths of a millisecond, to four digits

    def write(self, frame: Frame) -> None:
        stats = frame.stats
        self.frames += 1
        self.repaired += stats.blocks_lost > 0
        self.hurried += stats.hurried
        self.early += stats.early
        self.packets_recovered += stats.packets_recovered
        self.round_trip_ms = stats.round_trip_ms or self.round_trip_ms
        self.packets += stats.packets
        self.packets_lost += stats.packets_lost
        self.blocks_lost += stats.blocks_lost
        tenths = int(stats.latency_ms * 10 + 0.5)
        self._latencies[tenths if tenths < 10_000 else round(tenths, 4 - len(str(tenths)))] += 1

    @property
    def loss_percent(self) -> float:
        return 100 * self.packets_lost / max(1, self.packets + self.packets_lost)

    def latency_ms(self, percentile: float) -> float:
        """The least latency that this share of the frames did not exceed."""
        values = sorted(self._latencies)
        totals = accumulate(self._latencies[value] for value in values)
        pairs = zip(values, totals, strict=True)
        reached = (value for value, total in pairs if 100 * total >= percentile * self.frames)
        return next(reached, 0) / 10

    def text(self, simulated: bool) -> str:
        lines = [
            f"{self.frames} frames, {self.packets_lost} packets lost ({self.loss_percent:.2f}%),"
            f" {self.blocks_lost} blocks concealed in {self.repaired} frames"
            + (f" ({self.hurried} hurried)" if self.hurried else "")
        ]
        if recovery := self._recovery():
            lines.append(", ".join(recovery))
        if self.frames:
            marks = {"p50": 50, "p95": 95, "p99": 99, "max": 100}
            figures = (f"{name} {self.latency_ms(mark):.1f} ms" for name, mark in marks.items())
            lines.append(f"latency{' (simulated)' if simulated else ''}: {', '.join(figures)}")
        return "\n".join(lines)

    def _recovery(self) -> list[str]:
        phrases = [
            (self.packets_recovered, f"{self.packets_recovered} packets recovered"),
            (self.early, f"{self.early} frames shown early"),
            (self.round_trip_ms, f"round trip {self.round_trip_ms:.1f} ms"),
        ]
        return [phrase for value, phrase in phrases if value]

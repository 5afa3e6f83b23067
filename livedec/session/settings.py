"""How a pipeline takes its packets."""

from dataclasses import dataclass


@dataclass(frozen=True)
class IntakeSettings:
    #: How long a gap may wait to be filled; None lets that follow the path.
    window_s: float | None = None
    #: The one RTP stream, and the programme of a transport stream, to play.
    ssrc: int | None = None
    program: int | None = None
    #: Whether to give forecasts, which wait for no missing packet.
    early: bool = False
    #: False ignores retransmissions and FEC, as a plain player does.
    uses_recovery: bool = True


def window_of(reorder_ms: float | None) -> float | None:
    return None if reorder_ms is None else reorder_ms / 1e3

"""Find the frame rate that a header needs, from the first few frames."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from livedec.media.frame import Frame

_DEFAULT_RATE = Fraction(25)
_MAX_RATE = 1000  # above it, a bitstream states its clock and not its frame rate
_NTSC_RATES = [Fraction(rate * 1000, 1001) for rate in (24, 30, 60)]
_NTSC_TOLERANCE = 2e-4  # they differ from the whole rates by 1e-3
# How far the timestamps may be from the bitstream's rate before they overrule it.
_STEADY_TOLERANCE, _JITTERY_TOLERANCE = 0.02, 0.05
_STEADY_SPREAD_S = 0.0011  # timestamps may be rounded to milliseconds


def frame_rate(frames: Sequence[Frame]) -> Fraction:
    """The rate that the timestamps show, or the bitstream's own if that agrees with them."""
    stated = frames[0].format.frame_rate
    steps_s = _usual_steps_s(frames)
    if not steps_s:
        return stated if stated and stated < _MAX_RATE else _DEFAULT_RATE
    measured = len(steps_s) / sum(steps_s)
    for rate in _NTSC_RATES:
        if abs(rate / measured - 1) < _NTSC_TOLERANCE:
            return rate
    steady = max(steps_s) - min(steps_s) < _STEADY_SPREAD_S
    if stated and abs(stated / measured - 1) < (
        _STEADY_TOLERANCE if steady else _JITTERY_TOLERANCE
    ):
        return stated
    return Fraction(measured).limit_denominator(2 if measured > 4 else 100) or _DEFAULT_RATE


def _usual_steps_s(frames: Sequence[Frame]) -> list[float]:
    """The times between frames, without pauses.

    Film in 3:2 pulldown takes steps of 50 and 33 ms in turn. Both count as usual, and only an
    even number of them has the right mean.
    """
    steps = [step for a, b in pairwise(frames) if (step := b.time - a.time) > 1 / _MAX_RATE]
    if not steps:
        return []
    median = sorted(steps)[(len(steps) - 1) // 2]
    usual = [step for step in steps if 0.6 < step / median < 1.6]
    return usual[:-1] if len(usual) > 1 and len(usual) % 2 else usual

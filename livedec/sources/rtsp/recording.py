"""Tell a recording from a live stream, and follow how much of it has come."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

from livedec.media.counters import wrapped_difference
from livedec.sources.signatures import is_rtp

_VIDEO_CLOCK_HZ = 90_000
_RANGE = re.compile(r"\b(npt|clock|smpte[\w-]*)\s*[=:]\s*([\w.:]*)\s*-\s*([\w.:]*)")
_LONGEST_RECORDING_S = 30 * 86_400  # some live cameras state an end that is years away
_LONGEST_FRAME_S = 5.0  # a larger step is a gap in the recording
_END_SLACK_S = 0.6  # by which the video may be shorter than the range, which covers audio too
_END_SLACK_SHARE = 0.01


class Range(NamedTuple):
    """RFC 2326, sections 3.5 to 3.7."""

    unit: str
    start_s: float
    end_s: float | None

    @classmethod
    def parse(cls, text: str) -> "Range | None":
        """Of several in different units, one that has an end. None for "npt=now-", and nonsense."""
        ranges = []
        for unit, start, end in _RANGE.findall(text.lower()):
            if (start_s := _seconds(unit, start) if start else 0.0) is not None:
                end_s = _seconds(unit, end)
                has_end = end_s is not None and 0 < end_s - start_s < _LONGEST_RECORDING_S
                ranges.append(cls(unit, start_s, end_s if has_end else None))
        return min(ranges, key=lambda each: each.end_s is None, default=None)


class Recording:
    """Positions are seconds from the recording's start."""

    def __init__(self, start_s: float, end_s: float) -> None:
        self._start_s, self.end_s = start_s, end_s
        self.frame_period_s = 0.0  # the longest seen
        self._played_s = 0.0
        self._stream: bytes | None = None  # the SSRC that is followed
        self._latest_timestamp = 0
        self._first_arrival_s: float | None = None

    @classmethod
    def of(cls, played: str, described: str, asked_start_s: float) -> "Recording | None":
        """From the Range of PLAY's answer, or else the SDP's "a=range". None if it is live."""
        answer, whole = Range.parse(played), Range.parse(described)
        start_s = answer.start_s if answer and answer.unit == "npt" else asked_start_s
        if answer and answer.end_s is not None:
            return cls(start_s, start_s + answer.end_s - answer.start_s)
        if whole and whole.end_s is not None:
            return cls(start_s, whole.end_s - (0 if whole.unit == "npt" else whole.start_s))
        return None

    @property
    def position_s(self) -> float:
        return self._start_s + self._played_s

    @property
    def slack_s(self) -> float:
        return max(_END_SLACK_S, 1.5 * self.frame_period_s, _END_SLACK_SHARE * self.end_s)

    @property
    def is_at_end(self) -> bool:
        return self.position_s >= self.end_s - self.slack_s and not self.has_overrun

    @property
    def has_overrun(self) -> bool:
        """The stream went on long after its stated end, so it may well be live."""
        return self.position_s > self.end_s + max(self.slack_s, _LONGEST_FRAME_S)

    def note(self, payload: bytes, arrival_s: float) -> None:
        """Count a media packet."""
        if not is_rtp(payload):  # a bare transport stream, which comes at its own pace
            self._first_arrival_s = self._first_arrival_s or arrival_s
            self._played_s = arrival_s - self._first_arrival_s
            return
        timestamp, ssrc = int.from_bytes(payload[4:8]), payload[8:12]
        if self._stream is None:
            self._stream, self._latest_timestamp = ssrc, timestamp
        step_s = wrapped_difference(timestamp, self._latest_timestamp, 32) / _VIDEO_CLOCK_HZ
        if ssrc == self._stream and step_s > 0:  # B pictures step back
            self._latest_timestamp = timestamp
            self._played_s += step_s
            if step_s <= _LONGEST_FRAME_S:
                self.frame_period_s = max(self.frame_period_s, step_s)


def _seconds(unit: str, text: str) -> float | None:
    if unit == "clock":
        if not (match := re.fullmatch(r"([0-9]{8}t[0-9]{6})(\.[0-9]+)?z?", text)):
            return None
        try:
            moment = datetime.strptime(match[1], "%Y%m%dt%H%M%S").replace(tzinfo=UTC)
        except ValueError:
            return None
        return moment.timestamp() + float(match[2] or 0)
    if not re.fullmatch(r"([0-9]{1,12}:){0,3}([0-9]{1,12}\.?[0-9]*|\.[0-9]+)", text):
        return None
    fields = [float(field) for field in text.split(":")]
    frames = fields.pop() if len(fields) == 4 else 0.0  # SMPTE's hours:minutes:seconds:frames
    whole_s = sum(field * 60**place for place, field in enumerate(reversed(fields)))
    return whole_s + frames / (25 if unit == "smpte-25" else 30)

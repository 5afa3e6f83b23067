"""Split a recording into files that each play alone."""

import re
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from livedec.media.frame import Frame
from livedec.sinks.background import Writer

_NUMBER_FIELD = re.compile(r"%(0\d)?d")
_CLOCK_FIELD = re.compile(r"%[YFHT]")
_ROUNDING_S = 0.001
_OUTAGE_S = 1.0


class SegmentNames:
    """`door.mp4` gives `door-00000.mp4` and so on. A name may place the number, as in
    `door%03d.mp4`, or use strftime's fields. No file that exists is named.
    """

    def __init__(self, pattern: str) -> None:
        self._pattern = Path(pattern)
        self._number = 0

    def next(self) -> str:
        path = self._pattern
        if _CLOCK_FIELD.search(path.name):
            path = path.with_name(time.strftime(path.name))
            if not path.exists():
                return str(path)
        while True:
            candidate = self._numbered(path)
            self._number += 1
            if not candidate.exists():
                return str(candidate)

    def _numbered(self, path: Path) -> Path:
        name, fields = _NUMBER_FIELD.subn(lambda field: field[0] % self._number, path.name)
        return path.with_name(name) if fields else path.with_stem(f"{path.stem}-{self._number:05}")


class SegmentWriter:
    def __init__(
        self,
        pattern: str,
        length_s: float,
        open_file: Callable[[str], Writer[Frame]],
        period_s: float | None,
    ) -> None:
        """`period_s` is how long a frame lasts, or None if the files hold no times."""
        self._names, self._length_s = SegmentNames(pattern), length_s
        self._open_file, self._period_s = open_file, period_s
        self._file: Writer[Frame] | None = None
        self._previous: Frame | None = None

    def write(self, frame: Frame) -> None:
        previous, self._previous = self._previous, frame
        if previous and self._index(frame) > self._index(previous):
            self._fill_outage(previous, frame.time)
            self.close()
        if self._file is None:
            self._file = self._open_file(self._names.next())
        self._file.write(frame)

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _index(self, frame: Frame) -> int:
        return int((frame.time + _ROUNDING_S) // self._length_s)

    def _fill_outage(self, last: Frame, next_time_s: float) -> None:
        """An outage between two files would be in neither, so the first one lasts through it."""
        if self._file and self._period_s and next_time_s - last.time > self._period_s + _OUTAGE_S:
            self._file.write(replace(last, time=next_time_s - self._period_s))

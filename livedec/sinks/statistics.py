"""Each frame's statistics as a line of JSON or a row of CSV."""

import sys
from dataclasses import fields

from livedec.media.frame import Frame, FrameStats

_DIGITS = {f.name: "%.3f" if f.type == "float" else "%s" for f in fields(FrameStats)}
_COLUMNS = _DIGITS | {"time": "%.6f"}
# Every value is a number or a flag, so a template does, in a third of the time of an encoder.
_JSON = "{" + ", ".join(f'"{name}": {layout}' for name, layout in _COLUMNS.items()) + "}\n"
_CSV = ",".join(_COLUMNS.values()) + "\r\n"


class StatisticsWriter:
    def __init__(self, path: str, live: bool = False) -> None:
        """`path` may be "-" for standard output. If `live`, each line is written at once."""
        target = sys.stdout.fileno() if path == "-" else path
        self._file = open(  # noqa: SIM115
            target, "w", 1 if live else -1, "utf-8", newline="", closefd=path != "-"
        )
        self._template, self._flags = _JSON, ("false", "true")
        if path.lower().endswith(".csv"):
            self._template, self._flags = _CSV, ("0", "1")
            self._file.write(",".join(_COLUMNS) + "\r\n")

    def write(self, frame: Frame) -> None:
        row = vars(frame.stats) | {"hurried": self._flags[frame.stats.hurried], "time": frame.time}
        self._file.write(self._template % tuple(row.values()))

    def close(self) -> None:
        self._file.close()

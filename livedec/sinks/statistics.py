"""Each frame's statistics as a line of JSON or a row of CSV."""

import csv
import json
import sys
from dataclasses import fields

from livedec.frame import Frame, FrameStats


class StatisticsWriter:
    def __init__(self, path: str, live: bool = False) -> None:
        """`path` may be "-" for standard output. If `live`, each line is written at once."""
        target = sys.stdout.fileno() if path == "-" else path
        self._file = open(  # noqa: SIM115
            target, "w", 1 if live else -1, "utf-8", newline="", closefd=path != "-"
        )
        self._csv = None
        if path.lower().endswith(".csv"):
            self._csv = csv.DictWriter(self._file, [*(f.name for f in fields(FrameStats)), "time"])
            self._csv.writeheader()

    def write(self, frame: Frame) -> None:
        row = {
            name: round(value, 3) if isinstance(value, float) else value
            for name, value in vars(frame.stats).items()
        }
        row["time"] = round(frame.time, 6)
        if self._csv:
            self._csv.writerow(row | {"hurried": int(row["hurried"])})
        else:
            self._file.write(json.dumps(row) + "\n")

    def close(self) -> None:
        self._file.close()

"""Each frame's statistics as a line of JSON or a row of CSV."""

from dataclasses import fields
from operator import itemgetter

from livedec.media.frame import Frame, FrameStats
from livedec.sinks.background import Backlog
from livedec.sinks.byte_output import open_bytes

# Stored files are read by position, so these keep their order and any other field follows them.
_FIRST_COLUMNS = (
    *("frame", "rtp_timestamp", "packets", "packets_lost", "blocks_lost"),
    *("wait_ms", "decode_ms", "conceal_ms", "process_ms", "latency_ms", "hurried", "time"),
)
_TYPES = {field.name: field.type for field in fields(FrameStats)}
_COLUMNS = [*_FIRST_COLUMNS, *(name for name in _TYPES if name not in _FIRST_COLUMNS)]
_FLAGS = [name for name, kind in _TYPES.items() if kind == "bool"]
_LAYOUTS = {name: "%.3f" if kind == "float" else "%s" for name, kind in _TYPES.items()}
_LAYOUTS["time"] = "%.6f"
# Every value is a number or a flag, so a template does, in a third of the time of an encoder.
_JSON = "{" + ", ".join(f'"{name}": {_LAYOUTS[name]}' for name in _COLUMNS) + "}\n"
_CSV = ",".join(_LAYOUTS[name] for name in _COLUMNS) + "\r\n"
_in_column_order = itemgetter(*_COLUMNS)


class StatisticsWriter:
    def __init__(self, path: str, backlog: Backlog | None = None) -> None:
        """`path` may be "-" for standard output. Each line is written at once."""
        self._output = open_bytes(path, "the statistics output", backlog)
        self._template, self._flag_words, heading = _JSON, ("false", "true"), ""
        if path.lower().endswith(".csv"):
            self._template, self._flag_words = _CSV, ("0", "1")
            heading = ",".join(_COLUMNS) + "\r\n"
        self._write_text(heading)  # even an empty one creates the file

    def write(self, frame: Frame) -> None:
        row = {name: getattr(frame.stats, name) for name in _TYPES}
        row["time"] = frame.time
        for name in _FLAGS:
            row[name] = self._flag_words[bool(row[name])]
        self._write_text(self._template % _in_column_order(row))

    def close(self) -> None:
        self._output.close()

    def _write_text(self, text: str) -> None:
        self._output.write([memoryview(text.encode())])

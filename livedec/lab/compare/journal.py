"""Finished trials, kept on disk as they come so that an interrupted comparison can resume."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from livedec.lab.compare.plan import Conditions, Trial
from livedec.lab.compare.trial import Result

FORMAT_VERSION = 1


class Journal:
    """JSON Lines. An entry counts only for the same video file, conditions and livedec release."""

    def __init__(self, path: Path, conditions: Conditions) -> None:
        self._path = path
        self._context = [FORMAT_VERSION, version("livedec"), conditions.as_json()]
        self._results: dict[str, Result] = {}
        with suppress(FileNotFoundError), path.open("rb") as file:
            for line in file:
                try:
                    entry = json.loads(line)
                    self._results[entry["key"]] = entry["result"]
                except (ValueError, KeyError, TypeError):
                    continue  # cut short by the interruption

    def get(self, trial: Trial) -> Result | None:
        return self._results.get(self._key(trial))

    def add(self, trial: Trial, result: Result) -> None:
        entry = {"version": FORMAT_VERSION, "key": self._key(trial), "result": result}
        with self._path.open("a", encoding="ascii") as file:
            file.write("\n" + json.dumps(entry))  # the newline comes first, to end any cut line

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)

    def _key(self, trial: Trial) -> str:
        video = Path(trial.video).stat()
        identity = json.dumps([self._context, trial, video.st_size, video.st_mtime_ns])
        return hashlib.sha256(identity.encode()).hexdigest()

"""What a comparison is asked to run."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from livedec.lab.sender.encode import Encoding
from livedec.lab.sender.protection import Protection

BASELINE = "plain-ffmpeg"


class Trial(NamedTuple):
    """The unit of work: one method on one damaged copy of one video."""

    video: str
    loss_percent: float
    seed: int
    method: str


@dataclass(frozen=True)
class Conditions:
    """What every trial of a comparison has in common."""

    frames: int = 90
    height: int | None = None
    #: Lose squares of this side from uncompressed pictures. The settings below then do not apply.
    blocks: int | None = None
    encoding: Encoding = field(default_factory=Encoding)
    transport_stream: bool = False
    burst: float = 1.0
    protection: Protection = field(default_factory=Protection)

    def as_json(self) -> dict[str, Any]:
        if self.blocks:
            return {"frames": self.frames, "height": self.height, "blocks": self.blocks}
        conditions = asdict(self)
        if not self.protection:  # so that the keys of a journal without the field still match
            del conditions["protection"]
        return conditions


@dataclass(frozen=True)
class Plan:
    videos: tuple[Path, ...]
    methods: tuple[str, ...]
    loss_percents: tuple[float, ...]
    seeds: tuple[int, ...]
    conditions: Conditions = field(default_factory=Conditions)

    def trials(self) -> list[Trial]:
        """In the order of the videos. In the codec loop, plain FFmpeg always takes part."""
        methods = self.methods if self.conditions.blocks else (BASELINE, *self.methods)
        cases = product(map(str, self.videos), self.loss_percents, self.seeds, methods)
        return list(dict.fromkeys(Trial(*case) for case in cases))

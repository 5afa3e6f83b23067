"""All that the loop remembers between access units, outside FFmpeg."""

from typing import Any

from livedec.codecs.planning.planner import Planner
from livedec.decode.display import DisplayQueue
from livedec.decode.pictures import References
from livedec.decode.repaired import Repaired
from livedec.media.access_unit import Reception
from livedec.media.forkable import Forkable


class LoopState(Forkable):
    """A fork of it, with a decoder that holds the same references, can carry the stream on."""

    def __init__(self, planner: Planner[Any], references: References, patient: bool) -> None:
        self.planner = planner
        self.references = references
        self.display = DisplayQueue(patient)
        self.last_shown: Repaired | None = None
        self.period_ticks: float | None = None
        #: Packets of pictures that gave no frame. The next frame's statistics count them.
        self.unreported = Reception()

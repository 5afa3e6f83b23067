"""All that the loop remembers between access units, outside FFmpeg."""

from collections.abc import Hashable
from typing import Any

from livedec.codecs.planning.planner import Planner
from livedec.decode.display import DisplayQueue
from livedec.decode.pictures import HeldPicture, References
from livedec.decode.repaired import Repaired
from livedec.media.access_unit import Reception
from livedec.media.forkable import Forkable


class LoopState(Forkable):
    """A fork of it, with a decoder that holds the same references, can carry the stream on."""

    def __init__(
        self, planner: Planner[Any], references: References, patient: bool, frames_shown: int = 0
    ) -> None:
        self.planner = planner
        #: The parameter sets from outside the stream that the planner was last given.
        self.described_sets: tuple[bytes, ...] = ()
        self.doubts_description = False
        #: What repairs are made from.
        self.references = references
        #: What FFmpeg predicts from, by the planner's keys. A fork's decoder is seeded with them.
        self.held: dict[Hashable, HeldPicture] = {}
        self.display = DisplayQueue(patient)
        self.last_shown: Repaired | None = None
        self.frames_shown = frames_shown
        self.period_ticks: float | None = None
        #: Packets of pictures that gave no frame. The next frame's statistics count them.
        self.unreported = Reception()

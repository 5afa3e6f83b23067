"""What a viewer sees at each moment, whichever receiver made it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from livedec.concealers.protocol import GREY, Plane
from livedec.lab.clip import Clip


class Shown(NamedTuple):
    time: float  # seconds from the first picture
    picture: Plane  # I420
    cost_ms: float  # computing time


def line_up(outputs: Iterable[Shown], clip: Clip, count: int) -> Iterator[Shown]:
    """One output for each of the clip's `count` pictures. A missing one repeats the one before,
    as it would on a screen; one that comes after its successor is never seen."""
    on_screen: Plane = np.full((clip.height * 3 // 2, clip.width), GREY, np.uint8)
    slot, unseen_ms = 0, 0.0
    for output in outputs:
        due = round(output.time * clip.rate)
        if not slot <= due < count or output.picture.shape != on_screen.shape:
            unseen_ms += output.cost_ms
            continue
        yield from (Shown(float(gap / clip.rate), on_screen, 0.0) for gap in range(slot, due))
        yield output._replace(cost_ms=output.cost_ms + unseen_ms)
        on_screen, slot, unseen_ms = output.picture, due + 1, 0.0
    yield from (Shown(float(gap / clip.rate), on_screen, 0.0) for gap in range(slot, count))

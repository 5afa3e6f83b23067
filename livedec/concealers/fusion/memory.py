"""What fusion keeps with a picture, in its notes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from livedec.concealers.fusion.bands import Band
from livedec.concealers.protocol import Picture, Plane
from livedec.concealers.pyramids import Pyramid, build_pyramid

_KEY = "fusion"
REVISABLE_KEY = "fusion.revisable"  # of the note that revision keeps
_REMEMBERED_PICTURES = 2


@dataclass
class Memory:
    outage: int = 0  # wholly lost pictures in a row, ending with this one
    pyramid: Pyramid | None = None
    revisions: list[tuple[Band, list[Plane]]] = field(default_factory=list)
    revised: list[Plane] | None = None  # the whole picture, put together when it is asked for


def memory_of(picture: Picture) -> Memory:
    memory: Memory = picture.notes.setdefault(_KEY, Memory())
    return memory


def forget_older(history: Sequence[Picture]) -> None:
    for picture in history[:-_REMEMBERED_PICTURES]:
        picture.notes.pop(_KEY, None)
        picture.notes.pop(REVISABLE_KEY, None)


def best_planes(picture: Picture) -> Sequence[Plane]:
    """The picture with its revisions, if it had any."""
    memory = memory_of(picture)
    if memory.revisions:
        memory.revised = [plane.copy() for plane in picture.planes]
        for band, strips in memory.revisions:
            for rows, strip in zip(band.strips(memory.revised), strips, strict=True):
                rows[:] = strip
        memory.revisions = []
    return memory.revised or picture.planes


def pyramid_of(picture: Picture, scale: int) -> Pyramid:
    memory = memory_of(picture)
    if memory.pyramid is None:
        memory.pyramid = build_pyramid(best_planes(picture)[0], scale)
    return memory.pyramid

"""What a concealer is given, and what it must do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

BLOCK = 16  # side of a macroblock, in luma pixels
CELL = 8  # side of the square that one motion vector covers
MAX_HISTORY = 8
GREY = 128

Plane = NDArray[np.uint8]
Mask = NDArray[np.bool_]


@dataclass
class MotionField:
    """One vector for each 8x8 luma cell.

    `vectors`: float32 (H/8, W/8, 2), as (dx, dy) in luma pixels. The cell at (x, y) was predicted
    from (x + dx, y + dy) of another picture. Vectors may point far outside the picture.
    `inter`: bool (H/8, W/8), the coding mode. It is False, and the vector zero, where the cell
    was intra-coded or lost, or the codec exports no vectors.
    `span`: frame periods from the picture to the nearest one in the direction of the vectors.
    """

    vectors: NDArray[np.float32]
    inter: Mask
    span: float = 1.0

    @classmethod
    def empty(cls, height: int, width: int, span: float = 1.0) -> MotionField:
        cells = (height // CELL, width // CELL)
        return cls(np.zeros((*cells, 2), np.float32), np.zeros(cells, np.bool_), span)


class Picture(Protocol):
    """A picture that was decoded earlier.

    Its pixels must not be changed, except that `revise` may improve a B picture's `following`,
    which has not been shown yet.
    """

    @property
    def planes(self) -> tuple[Plane, ...]:
        """Luma first, then none or two chroma planes. Luma's sides are multiples of 16."""

    @property
    def motion(self) -> MotionField:
        """Its vectors into its own past, with any estimates that a concealer stored."""

    @property
    def lost_blocks(self) -> Mask:
        """Bool (H/16, W/16): the blocks that were concealed."""

    @property
    def time(self) -> float:
        """Its place in display order, in frame periods."""

    @property
    def notes(self) -> dict[str, Any]:
        """Whatever a concealer chose to keep with the picture, under its own name."""


@dataclass(eq=False)
class DamagedPicture:
    """The picture to repair, in place. Once repaired it serves as a `Picture`.

    Planes are uint8 with adjacent columns, but their rows may be padded. Chroma has the size of
    luma or half of it, in each direction. Lost pixels arrive grey.
    """

    planes: tuple[Plane, ...]
    lost_blocks: Mask
    motion: MotionField
    #: Up to eight earlier reference pictures of the same size, oldest first. May be empty.
    history: Sequence[Picture] = ()
    #: For a B picture: the reference that is shown after it, but arrived before it.
    following: Picture | None = None
    #: For a B picture: its vectors into `following`.
    backward_motion: MotionField | None = None
    #: True if the picture was coded without prediction from others.
    intra: bool = False
    time: float = 0.0
    notes: dict[str, Any] = field(default_factory=dict)
    #: Set when the loss is not whole blocks; `lost_blocks` then has every block that it touches.
    exact_mask: Mask | None = None
    #: True if the repair is only for display, or is soon to be replaced by the true picture.
    provisional: bool = False

    @cached_property
    def lost(self) -> Mask:
        """Bool (H, W): the lost luma pixels."""
        if self.exact_mask is not None:
            return self.exact_mask
        return self.lost_blocks.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)


class Concealer(Protocol):
    """Repairs the pictures of one stream. It is called for damaged pictures only.

    It may also have any of the hooks of `BaseConcealer`, whether or not it derives from that.
    """

    def conceal(self, picture: DamagedPicture) -> None:
        """Fill every lost pixel of every plane. What is written becomes the decoder's reference."""

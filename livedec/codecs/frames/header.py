"""What the planner needs to know of any whole frame."""

from dataclasses import dataclass
from typing import NamedTuple

from livedec.codecs.frames.label import Label, split_label
from livedec.codecs.planning.header_reader import HeaderReader, OtherUnit
from livedec.codecs.planning.layout import Layout


@dataclass(frozen=True, kw_only=True)
class FrameHeader:
    """Of all that is sent for one picture, which may be hidden frames and then a shown one."""

    layout: Layout
    is_key: bool
    is_shown: bool = True
    #: It needs nothing of earlier frames but their pixels, and resets all other state.
    resets_state: bool = False
    #: Masks of the reference slots that take the picture, and that take hidden ones.
    refreshes: int = 0
    hidden_refreshes: int = 0
    #: Slots that take another's picture first, as target and source.
    copies: tuple[tuple[int, int], ...] = ()


class LabelledFrame(NamedTuple):
    """A frame as the splitter sees it: its picture's only slice."""

    label: Label
    data: bytes  # empty if its start was lost
    identity: None = None
    start: int = 0
    parity: None = None


class LabelReader(HeaderReader[LabelledFrame]):
    """A frame's own header depends on the decoder's state, so the planner reads that."""

    def forget_sequences(self) -> None:
        """There are none apart from the frames."""

    def is_slice(self, unit: bytes) -> bool:
        return True

    def read_other(self, unit: bytes) -> OtherUnit:
        return OtherUnit.REMOVED

    def read_slice(self, unit: bytes, previous: LabelledFrame | None) -> LabelledFrame:
        return LabelledFrame(*split_label(unit))

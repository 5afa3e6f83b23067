"""What a client may tell a session, and what a session tells its client."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from livedec.decode.decoder import prepare_method
from livedec.media.frame import Frame


@dataclass(frozen=True)
class Stop:
    """End soon, after the pictures that the decoders hold."""


@dataclass(frozen=True)
class Pause:
    """Stop or resume a file's clock. A live source cannot wait, and goes on."""

    paused: bool


@dataclass(frozen=True)
class SwitchMethod:
    """Give the first decoder another concealer."""

    name: str

    @classmethod
    def prepared(cls, name: str) -> Self:
        """Loads the method first, on the caller's thread: that can mean seconds of compiling."""
        prepare_method(name)
        return cls(name)


Command = Stop | Pause | SwitchMethod


class FrameReady(NamedTuple):
    method_index: int  # among the session's methods
    frame: Frame


class StatusChanged(NamedTuple):
    message: str | None  # what is being waited for; None while video flows


SessionEvent = FrameReady | StatusChanged

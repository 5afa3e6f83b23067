"""What every source yields."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

from livedec.rtp.description import PayloadFormat
from livedec.rtp.survey import Address as Address

TICK_SECONDS = 0.05  # the longest that a live source stays silent


class Datagram(NamedTuple):
    arrival: float  # seconds, on any one clock
    payload: bytes
    source: Address = ("", 0)
    destination: Address = ("", 0)


class Shortened(Datagram):
    """A datagram whose end was not captured."""


class Description(NamedTuple):
    """Payload formats that apply from here on."""

    formats: tuple[PayloadFormat, ...]


class Tick(NamedTuple):
    """Everything that arrived before `now` has been yielded."""

    now: float


Event = Datagram | Description | Tick
Deadline = Callable[[], float | None]


class Source:
    """A supply of events. The attributes tell a decoder how to take them."""

    name: str  # safe to show: it holds no password
    live = False  # it cannot be made to wait
    raw_file = False  # the payloads are pieces of a bitstream file
    ssrc: int | None = None
    formats: tuple[PayloadFormat, ...] = ()  # from an SDP file
    clock: Callable[[], float] | None = None  # of the arrival times, if they pass in real time

    def start(self) -> None:
        """Begin to receive. Until then, no socket is open."""

    def events(self, deadline: Deadline = lambda: None) -> Iterator[Event]:
        """With a clock, a `Tick` comes by `deadline()`, and every `TICK_SECONDS` at least."""
        raise NotImplementedError

    def hold(self, frame_time: float) -> None:
        """Wait until a frame is due, if the source has no arrival times to keep its pace by."""

    def pause(self, paused: bool) -> None:
        """From any thread: stop or resume the clock, if this source can wait."""

    def interrupt(self) -> None:
        """From any thread: make `hold` return at once from now on."""

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def format_address(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

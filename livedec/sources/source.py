"""What every source yields."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple, Self

from livedec.media.access_unit import AccessUnit
from livedec.media.payload_format import PayloadFormat
from livedec.media.sound import Sound

if TYPE_CHECKING:  # `inspect` must not wait for PyAV
    from livedec.media.frame import Frame

TICK_SECONDS = 0.05  # the longest that a live source stays silent

Address = tuple[str, int]


class Datagram(NamedTuple):
    arrival: float  # seconds, on any one clock
    payload: bytes
    source: Address = ("", 0)
    destination: Address = ("", 0)


class Shortened(Datagram):
    """A datagram whose end was not captured."""


class Chunk(NamedTuple):
    """The next bytes of a stored bitstream or transport stream, cut anywhere."""

    data: bytes
    arrival: float = 0.0  # a file has no arrival times, but a caller of `Decoder` may give some


class Demuxed(NamedTuple):
    """A picture from a container. It is a frame already if livedec cannot repair its codec."""

    picture: "AccessUnit | Frame"
    arrival: float


class Description(NamedTuple):
    """Payload formats that apply from here on."""

    formats: tuple[PayloadFormat, ...]


class Tick(NamedTuple):
    """Everything that arrived before `now` has been yielded."""

    now: float


Event = Datagram | Chunk | Description | Tick
SourceEvent = Event | Demuxed
Deadline = Callable[[], float | None]


class Source:
    """A supply of events. The attributes tell a decoder how to take them."""

    name: str  # safe to show: it holds no password
    live = False  # it cannot be made to wait
    keeps_pace = True  # it gives events in real time, and not as fast as they are asked for
    has_packets = True  # it yields datagrams, and not the chunks of a file
    reliable = False  # its packets come over TCP, so none is late or lost; this may change
    can_send = False  # `send` has a way back to the sender
    wants_feedback = False  # the user or the URL's scheme asks for it, even if no SDP offers it
    ssrc: int | None = None
    program: int | None = None  # of a transport stream
    formats: tuple[PayloadFormat, ...] = ()  # from an SDP file
    sound: Sound | None = None  # that goes with the video
    clock: Callable[[], float] | None = None  # of the arrival times, if they pass in real time

    @property
    def progress(self) -> float:
        """The share of a file that has been read; zero if that is not known."""
        return 0.0

    def start(self) -> None:
        """Begin to receive. Until then, no socket is open."""

    def events(self, deadline: Deadline = lambda: None) -> Iterator[SourceEvent]:
        """With a clock, a `Tick` comes by `deadline()`, and every `TICK_SECONDS` at least."""
        raise NotImplementedError

    def send(self, rtcp: bytes) -> None:
        """Send an RTCP datagram to the stream's sender, if this source has a way back."""

    def seconds_until(self, frame_time_s: float) -> float:
        """How soon a frame is due, in a source that has no arrival times to keep its pace by."""
        return 0.0

    def pause(self, paused: bool) -> None:
        """Stop or resume the clock, if this source can wait."""

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def format_address(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

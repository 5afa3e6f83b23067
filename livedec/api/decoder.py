"""The decoder for callers who bring their own transport."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import isfinite

from livedec import defaults
from livedec.api.misuse import advice_on
from livedec.concealers.protocol import Concealer
from livedec.errors import Warnings
from livedec.media.frame import Frame
from livedec.media.payload_format import PayloadFormat
from livedec.session.pipeline import Pipeline, Received
from livedec.session.read_ahead import ReadAhead
from livedec.session.settings import IntakeSettings, window_of
from livedec.sources.sdp import formats_of, parse_sdp, video_media
from livedec.sources.source import Chunk, Datagram, Tick


class Decoder:
    """Takes the datagrams of one video stream and gives one repaired frame for each picture sent.

    `method`: a concealer's name, or a concealer.
    `reorder_ms`: how long a gap may wait to be filled; by default it adapts, from 40 to 200 ms.
    `formats`: the text of the stream's SDP, or what it says about the payload types.
    `ssrc`: the one stream to take.
    `clock`: the clock of the arrival times. With it `latency_ms` is measured, else simulated.
    `hurry`: let a picture that would be late get a cheaper repair. It needs `clock`.
    `raw_file`: the data is a bitstream or transport stream, in pieces of any size.
    `early`: give a repaired frame at once, and become exact again when its missing packets come.
    `feedback`: whether `feedback` asks for packets and key frames; by default, if the SDP offers.
    `program`: the programme of a transport stream.
    """

    def __init__(
        self,
        method: str | Concealer = defaults.METHOD,
        *,
        reorder_ms: float | None = defaults.REORDER_MS,
        formats: str | Sequence[PayloadFormat] = (),
        ssrc: int | None = None,
        clock: Callable[[], float] | None = None,
        hurry: bool = False,
        raw_file: bool = False,
        early: bool = False,
        feedback: bool | None = None,
        program: int | None = None,
    ) -> None:
        if reorder_ms is not None and not (isfinite(reorder_ms) and reorder_ms >= 0):
            raise ValueError(f"reorder_ms must be zero or more, got {reorder_ms}")
        if hurry and clock is None:
            raise ValueError("hurry needs a clock")
        settings = IntakeSettings(window_of(reorder_ms), ssrc, program, early)
        self._pipeline = Pipeline(method, settings, clock, hurry)
        self._pipeline.intake.set_feedback(feedback)
        self._warnings = Warnings()
        self._takes_chunks = raw_file
        self.describe(formats)

    @property
    def codec(self) -> str | None:
        """The codec's name, such as "h264", once video has been recognised."""
        return self._pipeline.intake.codec

    @property
    def deadline(self) -> float | None:
        """When `poll` or `feedback` next has work, on the clock of the arrival times."""
        return self._pipeline.deadline_s

    @property
    def last_video_arrival(self) -> float | None:
        return self._pipeline.intake.last_video_arrival

    def feed(self, datagram: bytes, arrival: float) -> list[Frame]:
        """Take a datagram and its arrival time in seconds. Anything but video is ignored."""
        return list(self.iter_feed(datagram, arrival))

    def poll(self, now: float) -> list[Frame]:
        """Give up on gaps that have waited long enough. Call it when nothing is arriving."""
        return list(self.iter_poll(now))

    def flush(self) -> list[Frame]:
        """The stream has ended: give every frame that is still held."""
        return list(self.iter_flush())

    def iter_feed(self, datagram: bytes, arrival: float) -> Iterator[Frame]:
        """As `feed`, giving each frame the moment it is ready. Take all that it gives."""
        return self._decode(self._receive(datagram, arrival))

    def iter_feed_many(self, datagrams: Iterable[tuple[bytes, float]]) -> Iterator[Frame]:
        """As `iter_feed` for each, but faster: they are read ahead, perhaps on another thread."""

        def reads() -> Iterator[Received | None]:
            for datagram, arrival in datagrams:
                yield from self._receive(datagram, arrival)
                yield None

        ahead = ReadAhead(reads())
        for received in ahead:
            yield from self._pipeline.decode(received, ahead.chore)

    def iter_poll(self, now: float) -> Iterator[Frame]:
        yield from self._decode(self._pipeline.receive(Tick(now)))
        yield from self._pipeline.use_pause()

    def iter_flush(self) -> Iterator[Frame]:
        return self._pipeline.flush()

    def feedback(self, now: float) -> list[bytes]:
        """The RTCP datagrams to send to the stream's sender now."""
        return self._pipeline.intake.feedback(now)

    def describe(self, formats: str | Sequence[PayloadFormat]) -> None:
        """Take a session description that was learnt after the start."""
        if isinstance(formats, str):
            formats = formats_of(video_media(parse_sdp(formats.encode()), "the text given"))
        self._pipeline.intake.describe(tuple(formats))

    def set_method(self, method: str | Concealer) -> None:
        """Change the concealer while running. "ffmpeg" needs a decoder of its own."""
        self._pipeline.decoder.set_method(method)

    def warm_up(self) -> None:
        """Load or compile the kernels now, rather than when the first picture arrives."""
        self._pipeline.decoder.warm_up()

    def _receive(self, data: bytes, arrival: float) -> Iterator[Received]:
        if self.codec is None and (advice := advice_on(data, self._takes_chunks)):
            self._warnings.once(advice)
        if self._takes_chunks:
            return self._pipeline.receive(Chunk(bytes(data), arrival))
        return self._pipeline.receive(Datagram(arrival, bytes(data)))

    def _decode(self, units: Iterator[Received]) -> Iterator[Frame]:
        for received in units:
            yield from self._pipeline.decode(received)

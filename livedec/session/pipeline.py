"""A front end joined to a decoder. It does no I/O: events come in with their times.

Its two halves are called separately, so that a file's next packets can be read on a second core
while FFmpeg decodes.
"""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import NamedTuple

from livedec.concealers.protocol import Concealer
from livedec.containers.finishing import Finisher
from livedec.decode.decoder import StreamDecoder
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit, Forecast
from livedec.media.frame import Frame
from livedec.session.intake import Intake
from livedec.session.settings import IntakeSettings
from livedec.sources.source import Demuxed, SourceEvent


class Received(NamedTuple):
    unit: AccessUnit | Forecast | Frame
    #: Spent on packets since the access unit before. It counts towards the next frame's cost.
    intake_s: float


class Pipeline:
    def __init__(
        self,
        method: str | Concealer,
        settings: IntakeSettings,
        clock: Callable[[], float] | None,
        hurry: bool,
    ) -> None:
        warnings = Warnings()
        self.decoder = StreamDecoder(method, warnings, clock, hurry)
        self.intake = Intake(self.decoder, warnings, settings)
        self._intake_s = 0.0
        self._used_progress = 0  # how much of the open picture the decoder has been shown
        self._finisher = Finisher()
        self._last_demuxed: Demuxed | None = None

    @property
    def codec(self) -> str | None:
        if self._last_demuxed and isinstance(self._last_demuxed.picture, AccessUnit):
            return self._last_demuxed.picture.codec
        return self.intake.codec

    @property
    def last_video_arrival_s(self) -> float | None:
        return self._last_demuxed.arrival if self._last_demuxed else self.intake.last_video_arrival

    @property
    def deadline_s(self) -> float | None:
        """When a `Tick` is next needed, on the clock of the arrival times."""
        if self.decoder.has_catching_up or self._can_get_ahead:
            return self.intake.last_video_arrival  # a time that has passed: at once
        return self.intake.deadline

    @property
    def _can_get_ahead(self) -> bool:
        progress = self.intake.progress if self.decoder.wants_head_start else 0
        return progress not in (0, self._used_progress)

    def use_pause(self) -> Iterator[Frame]:
        """No packet is waiting: catch up with late ones, or begin the picture that is arriving."""
        if self._can_get_ahead and not self.decoder.has_catching_up:
            self._used_progress = self.intake.progress
            if unfinished := self.intake.unfinished():
                self.decoder.begin(unfinished)
        return self.decoder.catch_up()

    def receive(self, event: SourceEvent) -> Iterator[Received]:
        """The access units that the event completes."""
        if isinstance(event, Demuxed):
            self._last_demuxed = event
            return iter([Received(event.picture, 0.0)])
        return self._timed(self.intake.take(event))

    def decode(
        self, received: Received, meanwhile: Callable[[], object] | None = None
    ) -> Iterator[Frame]:
        """The frames that are now due. `meanwhile` may be run while FFmpeg decodes."""
        self._used_progress = 0
        if isinstance(received.unit, Frame):
            return iter([received.unit])
        return self._finished(self.decoder.decode(received.unit, received.intake_s, meanwhile))

    def flush(self) -> Iterator[Frame]:
        """The stream has ended: every frame that is still held."""
        self.decoder.set_ended(True)
        for received in self._timed(self.intake.flush()):
            yield from self.decode(received)
        yield from self._finished(self.decoder.flush())
        self.decoder.set_ended(False)

    def _finished(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        return filter(self._finisher.finish, frames) if self._last_demuxed else frames

    def _timed(self, units: Iterator[AccessUnit | Forecast]) -> Iterator[Received]:
        start = perf_counter()
        for unit in units:
            intake_s, self._intake_s = self._intake_s + perf_counter() - start, 0.0
            yield Received(unit, intake_s)
            start = perf_counter()
        self._intake_s += perf_counter() - start

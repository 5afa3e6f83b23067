"""Access units in, repaired frames out, for one stream in any codec."""

import math
from collections.abc import Callable, Iterator, Sequence
from time import perf_counter

from livedec.codecs.registry import CODECS
from livedec.concealers.protocol import MAX_HISTORY, Concealer
from livedec.decode import warmup
from livedec.decode.ahead import Scheduler, Step
from livedec.decode.ffmpeg import trial
from livedec.decode.ffmpeg.engine import Chore, Engine
from livedec.decode.ffmpeg.selfcheck import require_write_back
from livedec.decode.handover import Handover
from livedec.decode.loop import Loop, Turn
from livedec.decode.pictures import References
from livedec.decode.repair import Repairer
from livedec.decode.repaired import Repaired
from livedec.decode.state import LoopState
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit, Forecast
from livedec.media.frame import Frame

_CATCHING_UP_SHARE = 0.25  # of a frame period, by which catching up may delay a live frame
_COST_GAIN = 0.1  # the weight of the latest picture in the average cost


class StreamDecoder:
    """The iterators that it returns do the work, so each must be run to its end."""

    def __init__(
        self,
        method: str | Concealer,
        warnings: Warnings,
        clock: Callable[[], float] | None = None,
        hurry: bool = False,
    ) -> None:
        """`clock` is that of the arrival times. With it, latency is measured and not simulated."""
        require_write_back()
        self._warnings = warnings
        self._repairer = Repairer(method, warnings)
        self._hurry_clock = clock if hurry else None
        self._is_warm = False
        self._handover = Handover(clock)
        self._scheduler: Scheduler | None = None
        self._last_unit: AccessUnit | None = None
        self._seconds_per_picture = 0.0

    @property
    def has_catching_up(self) -> bool:
        """Whether `catch_up` should be called as soon as nothing more urgent is waiting."""
        return bool(self._hurry_clock and self._scheduler and self._scheduler.has_catching_up)

    @property
    def wants_head_start(self) -> bool:
        """Whether `begin` should be called whenever there is time."""
        return self._hurry_clock is not None and not self._repairer.ffmpeg_conceals

    @property
    def is_damaged(self) -> bool:
        """Whether the latest settled reference is damaged, which no late packet can now mend."""
        latest = self._scheduler.settled.state.references.latest if self._scheduler else []
        return bool(latest) and latest[-1].damage is not None

    @property
    def has_references(self) -> bool:
        """False until a picture has been decoded that others can be predicted from."""
        return bool(self._scheduler and self._scheduler.settled.state.references.latest)

    def decode(
        self, taken: AccessUnit | Forecast, intake_s: float = 0.0, meanwhile: Chore | None = None
    ) -> Iterator[Frame]:
        """The frames that are now due. `intake_s` was spent on its packets, and counts as cost."""
        units = taken.access_units if isinstance(taken, Forecast) else (taken,)
        if not units:
            return
        self.warm_up()
        newest = units[-1]
        scheduler = self._scheduler_for(newest.codec)
        if scheduler is None:
            yield from self.flush()
            scheduler = self._scheduler = Scheduler(self._open_loop(newest), self._warnings)
        self._last_unit = newest
        self._handover.begin(newest, intake_s, scheduler.is_new(newest))
        if isinstance(taken, Forecast):
            self._handover.packets.note_forecast(taken)
            steps = scheduler.take_forecast(taken, self._budget(scheduler, newest))
        else:
            self._handover.packets.note_settled(taken)
            steps = scheduler.take_settled(taken, self._budget(scheduler, newest))
        yield from self._run(steps, newest, meanwhile)
        if self._hurry_clock is None:
            yield from self._run(scheduler.settle(), newest)

    def begin(self, unfinished: AccessUnit) -> None:
        """Work on a picture that is still arriving. The next frame counts the cost."""
        start, scheduler = perf_counter(), self._scheduler_for(unfinished.codec)
        if scheduler and scheduler.comes_next(unfinished):
            scheduler.settled.begin(unfinished, self._repairer)
            self._handover.work_early(perf_counter() - start)

    def catch_up(self) -> Iterator[Frame]:
        """Decode one picture again with its late packets. It seldom gives a frame."""
        if self._scheduler and self._last_unit and self._hurry_clock:
            yield from self._run(self._scheduler.catch_up(), self._last_unit, may_hurry=False)

    def flush(self) -> Iterator[Frame]:
        """Every frame that is still held."""
        if self._scheduler and self._last_unit:
            yield from self._run(self._scheduler.settle(), self._last_unit, may_hurry=False)
            loop = self._scheduler.settled
            turn = Turn(self._repairer, self._last_unit.time_base)
            yield from self._hand_over(Step(loop, self._last_unit), loop.flush(turn))

    def set_ended(self, has_ended: bool) -> None:
        """While a stream that has ended is flushed, no frame is late, and none is hurried."""
        self._handover.has_ended = has_ended

    def reaches_end(
        self, codec: str, units: Sequence[bytes], described_sets: Sequence[bytes]
    ) -> bool:
        """Whether the units cover the last block of their picture. It costs a trial decode."""
        self.warm_up()
        scheduler = self._scheduler_for(codec)
        known_sets = scheduler.settled.state.planner.parameter_sets if scheduler else ()
        access_unit = AccessUnit(codec, (*(known_sets or described_sets), *units))
        return trial.reaches_end(CODECS[codec].decoding, access_unit, self._warnings)

    def set_method(self, method: str | Concealer) -> None:
        repairer = Repairer(method, self._warnings)
        if repairer.ffmpeg_conceals != self._repairer.ffmpeg_conceals:
            raise ValueError('a running decoder cannot change to or from the method "ffmpeg"')
        self._repairer, self._is_warm = repairer, False

    def warm_up(self) -> None:
        if not self._is_warm:
            self._is_warm = True
            warmup.warm_up(self._repairer, hurry=self._hurry_clock is not None)

    def _scheduler_for(self, codec: str) -> Scheduler | None:
        return self._scheduler if self._last_unit and self._last_unit.codec == codec else None

    def _open_loop(self, first: AccessUnit) -> Loop:
        codec, ffmpeg_conceals = CODECS[first.codec], self._repairer.ffmpeg_conceals
        log.debug("decoding %s from timestamp %s", codec.title, first.timestamp)
        before = self._scheduler.settled.state if self._scheduler else None
        references = References(
            history_length=1 if ffmpeg_conceals else MAX_HISTORY,
            inherited=before.references.last_of_any_size if before else (),
        )
        planner = codec.decoding.planner(self._warnings, ffmpeg_conceals)
        state = LoopState(planner, references, first.stored, frames_shown=self._handover.frames)
        return Loop(state, Engine(codec.decoding, ffmpeg_conceals), self._warnings)

    def _budget(self, scheduler: Scheduler, newest: AccessUnit) -> float:
        """How many pictures may be decoded again before a new one."""
        if self._hurry_clock is None or self._handover.has_ended or not self._seconds_per_picture:
            return math.inf
        spare_s = _CATCHING_UP_SHARE * scheduler.settled.period_s(newest.time_base)
        late_s = self._hurry_clock() - newest.ready_at_s
        return max(0.0, spare_s - max(0.0, late_s)) / self._seconds_per_picture

    def _run(
        self,
        steps: Iterator[Step],
        newest: AccessUnit,
        meanwhile: Chore | None = None,
        may_hurry: bool = True,
    ) -> Iterator[Frame]:
        clock = self._hurry_clock if may_hurry and not self._handover.has_ended else None
        for step in steps:
            is_ahead = self._scheduler is not None and step.loop is not self._scheduler.settled
            turn = Turn(
                self._repairer, newest.time_base, newest.ready_at_s, clock, meanwhile, is_ahead
            )
            yield from self._hand_over(step, step.loop.take(step.access_unit, turn))
            meanwhile = None

    def _hand_over(self, step: Step, due: Iterator[Repaired]) -> Iterator[Frame]:
        """The time that the caller spends on each frame is no part of the next one's cost."""
        handover, loop = self._handover, step.loop
        start = perf_counter()
        for repaired in due:
            handover.work(perf_counter() - start)
            cost = repaired.cost
            self._seconds_per_picture += _COST_GAIN * (cost.process_s - self._seconds_per_picture)
            if loop.state.frames_shown > handover.frames:
                if step.is_hurried:
                    repaired = repaired._replace(cost=cost._replace(hurried=True))
                period_s = loop.period_s(step.access_unit.time_base)
                yield handover.frame(repaired, period_s, step.is_early)
            else:
                handover.skip(repaired)
            start = perf_counter()
        handover.work(perf_counter() - start)


def prepare_method(name: str) -> None:
    """Load or compile a method's kernels, so that a later switch to it costs no frame."""
    warmup.warm_up(Repairer(name, Warnings()), hurry=True)

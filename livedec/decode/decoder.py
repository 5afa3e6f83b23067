"""Access units in, repaired frames out, for one stream in any codec."""

from collections.abc import Callable, Iterator, Sequence
from time import perf_counter

from livedec.codecs.registry import CODECS
from livedec.concealers.protocol import MAX_HISTORY, Concealer
from livedec.decode import warmup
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
from livedec.media.access_unit import AccessUnit
from livedec.media.frame import Frame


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
        self._loop: Loop | None = None
        self._last_unit: AccessUnit | None = None
        self._learnt_sets: tuple[bytes, ...] = ()

    def decode(
        self, access_unit: AccessUnit, intake_s: float = 0.0, meanwhile: Chore | None = None
    ) -> Iterator[Frame]:
        """The frames that are now due. `intake_s` was spent on its packets, and counts as cost."""
        self.warm_up()
        self._handover.begin(access_unit, intake_s)
        loop = self._loop_for(access_unit.codec)
        if loop is None:
            yield from self.flush()
            loop = self._loop = self._open_loop(access_unit)
        self._last_unit = access_unit
        self._learn_described_sets(loop, access_unit)
        turn = self._turn(access_unit, meanwhile)
        yield from self._hand_over(loop, turn, loop.take(access_unit, turn))

    def flush(self) -> Iterator[Frame]:
        """The stream has ended: every frame that is still held."""
        if (loop := self._loop) and self._last_unit:
            turn = self._turn(self._last_unit)
            yield from self._hand_over(loop, turn, loop.flush(turn))

    def reaches_end(
        self, codec: str, units: Sequence[bytes], described_sets: Sequence[bytes]
    ) -> bool:
        """Whether the units cover the last block of their picture. It costs a trial decode."""
        self.warm_up()
        loop = self._loop_for(codec)
        known_sets = (loop and loop.state.planner.parameter_sets) or described_sets
        access_unit = AccessUnit(codec, (*known_sets, *units))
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

    def _loop_for(self, codec: str) -> Loop | None:
        return self._loop if self._last_unit and self._last_unit.codec == codec else None

    def _open_loop(self, first: AccessUnit) -> Loop:
        codec, ffmpeg_conceals = CODECS[first.codec], self._repairer.ffmpeg_conceals
        log.debug("decoding %s from timestamp %s", codec.title, first.timestamp)
        state = LoopState(
            codec.decoding.planner(self._warnings, ffmpeg_conceals),
            References(history_length=1 if ffmpeg_conceals else MAX_HISTORY),
            patient=first.stored,
        )
        return Loop(state, Engine(codec.decoding, ffmpeg_conceals))

    def _learn_described_sets(self, loop: Loop, access_unit: AccessUnit) -> None:
        """The stream's own parameter sets outrank a description, until its sender starts again."""
        planner, described = loop.state.planner, access_unit.described_sets
        is_new = access_unit.restarted and described != self._learnt_sets
        if described and (is_new or not planner.parameter_sets):
            self._learnt_sets = described
            planner.learn(described)

    def _turn(self, access_unit: AccessUnit, meanwhile: Chore | None = None) -> Turn:
        time_base, ready_at_s = access_unit.time_base, access_unit.ready_at_s
        return Turn(self._repairer, time_base, ready_at_s, self._hurry_clock, meanwhile)

    def _hand_over(self, loop: Loop, turn: Turn, due: Iterator[Repaired]) -> Iterator[Frame]:
        """The time that the caller spends on each frame is no part of the next one's cost."""
        start = perf_counter()
        for repaired in due:
            self._handover.work(perf_counter() - start)
            yield self._handover.frame(repaired, loop.period_s(turn.time_base), turn.time_base)
            start = perf_counter()
        self._handover.work(perf_counter() - start)


def prepare_method(name: str) -> None:
    """Load or compile a method's kernels, so that a later switch to it costs no frame."""
    warmup.warm_up(Repairer(name, Warnings()), hurry=True)

"""Access units in, repaired frames out, for one stream in any codec."""

from collections.abc import Callable, Iterator, Sequence
from time import perf_counter

from livedec.codecs.planning.coded import CodedPicture, Reception
from livedec.concealers.protocol import Concealer
from livedec.decode import codecs, warmup
from livedec.decode.display import Entry
from livedec.decode.ffmpeg.selfcheck import require_write_back
from livedec.decode.handover import Handover
from livedec.decode.loop import Chore, Loop
from livedec.decode.repair import Repairer
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit
from livedec.media.frame import Frame


class StreamDecoder:
    def __init__(
        self,
        method: str | Concealer,
        warnings: Warnings,
        clock: Callable[[], float] | None = None,
        hurry: bool = False,
    ) -> None:
        require_write_back()
        self._warnings = warnings
        self._repairer = Repairer(method, warnings)
        self._hurry_clock = clock if hurry else None
        self._is_warm = False
        self._handover = Handover(clock, queues=True)
        self._loop: Loop | None = None
        self._loop_codec: str | None = None
        self._described: tuple[bytes, ...] = ()

    def decode(
        self, unit: AccessUnit, intake_s: float = 0.0, meanwhile: Chore | None = None
    ) -> Iterator[Frame]:
        self.warm_up()
        self._handover._queues = not unit.stored
        self._handover.begin(unit.ready_at_s, intake_s)
        if self._loop is None or unit.codec != self._loop_codec:
            yield from self.flush()
            planner = codecs.PLANNERS[unit.codec](
                self._warnings, self._repairer.leaves_it_to_decoder
            )
            self._loop = Loop(planner, self._repairer, self._lateness, patient=unit.stored)
            self._loop_codec = unit.codec
        is_new = unit.restarted and unit.described_sets != self._described
        if is_new or not self._loop.planner.parameter_sets:
            self._described = unit.described_sets
            self._loop.planner.learn(list(unit.described_sets))
        coded = CodedPicture(
            list(unit.units),
            None if unit.timestamp is None else unit.timestamp % 2**32,
            dict(unit.gaps),
            set(unit.cut_units),
            unit.headless_slice,
            unit.losses_are_known,
            unit.restarted,
            Reception(*unit.reception),
        )
        yield from self._hand_over(self._loop, self._loop.take(coded, meanwhile))

    def flush(self) -> Iterator[Frame]:
        if self._loop is not None:
            yield from self._hand_over(self._loop, self._loop.flush())

    def reaches_end(
        self, codec: str, units: Sequence[bytes], described_sets: Sequence[bytes]
    ) -> bool:
        """Whether the units cover the last block of their picture. Only decoding them can tell."""
        self.warm_up()
        known = list(described_sets)
        if self._loop is not None and codec == self._loop_codec:
            known = [unit for _, unit in sorted(self._loop.planner.parameter_sets.items())] or known
        return codecs.reaches_end(codec, [*known, *units], self._warnings)

    def set_method(self, method: str | Concealer) -> None:
        repairer = Repairer(method, self._warnings)
        if repairer.leaves_it_to_decoder != self._repairer.leaves_it_to_decoder:
            raise ValueError('a running decoder cannot change to or from the method "ffmpeg"')
        self._repairer, self._is_warm = repairer, False
        if self._loop is not None:
            self._loop.repairer = repairer

    def warm_up(self) -> None:
        if not self._is_warm:
            self._is_warm = True
            warmup.warm_up(self._repairer, hurry=self._hurry_clock is not None)

    def _hand_over(self, loop: Loop, entries: Iterator[Entry]) -> Iterator[Frame]:
        start = perf_counter()
        for entry in entries:
            self._handover.work(perf_counter() - start)
            yield self._handover.frame(entry, loop.period)
            start = perf_counter()
        self._handover.work(perf_counter() - start)

    def _lateness(self) -> float | None:
        return self._hurry_clock() - self._handover.due if self._hurry_clock else None


def prepare_method(name: str) -> None:
    """Load or compile a method's kernels, so that a later switch to it costs no frame."""
    warmup.warm_up(Repairer(name, Warnings()), hurry=True)

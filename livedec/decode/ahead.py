"""Early frames: decide which loop decodes which access unit, and when.

The *settled* loop takes an access unit only when no packet of it, or before it, can still come. So
it is exact whenever the packets were. While it waits, a loop that was forked from it runs *ahead*
on a forecast, for display only. When a missing packet comes, the settled loop catches up, and a
*fresh* fork takes the place of the one ahead. Picture 2 lacks a packet, and so does picture 4:

    arrives    1    2'   3    4'   rest of 2    5     rest of 4    6
    settled    1                   2 3                4 5          6
    ahead           2'   3    4'
    fresh                          4'           5
    shown      1    2'   3    4'                5                  6

Pictures that are decoded again have already been shown, and the caller gets only the first frame
for each place in display order. Live, that work is done in the pauses between pictures.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from livedec.decode.ffmpeg.engine import Engine
from livedec.decode.loop import Loop
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit, Forecast

MAX_BACKLOG = 64  # access units that one loop may be behind the screen
_SEEDING_COST = 1  # about as much as decoding this many pictures


class Step(NamedTuple):
    """One access unit for one loop. It must be decoded before the next step is asked for."""

    loop: Loop
    access_unit: AccessUnit
    is_early: bool = False  # a packet of it or of an earlier picture may be missing for now
    is_hurried: bool = False  # there was no time to use a late packet that has come


class _Runner:
    """A loop with the access units that it has yet to decode."""

    def __init__(self, loop: Loop, revision: int = 0, backlog: Iterable[AccessUnit] = ()) -> None:
        self.loop, self.revision, self.backlog = loop, revision, deque(backlog)


class Scheduler:
    """`budget` is how many pictures can be decoded again without making a new one late."""

    def __init__(self, settled: Loop, warnings: Warnings) -> None:
        self._warnings = warnings
        self._settled = _Runner(settled)
        self._ahead: _Runner | None = None  # it has decoded everything that has been shown
        self._fresh: _Runner | None = None  # it is on its way to replace `_ahead`
        self._idle_engines: list[Engine] = []
        #: The latest forecast, less the access units that have been settled since.
        self._unsettled: deque[AccessUnit] = deque()
        self._revision = 0
        self._newest_position = -math.inf  # of all access units so far
        #: Up to here the settled loop has taken forecasts, so it ignores their settled forms.
        self._committed_position = -math.inf

    @property
    def settled(self) -> Loop:
        return self._settled.loop

    @property
    def has_catching_up(self) -> bool:
        return bool(self._settled.backlog) or self._fresh is not None or self._needs_fresh_fork

    def comes_next(self, unfinished: AccessUnit) -> bool:
        """Whether the settled loop is up to date, and so would be the one to decode it."""
        return self._ahead is None and not self._settled.backlog and self.is_new(unfinished)

    def is_new(self, access_unit: AccessUnit) -> bool:
        """False if it, or a later one, has been in a forecast."""
        return access_unit.position is None or access_unit.position > self._newest_position

    def take_settled(self, access_unit: AccessUnit, budget: float) -> Iterator[Step]:
        position = math.inf if access_unit.position is None else access_unit.position
        while self._unsettled and _position(self._unsettled[0]) <= position:
            self._unsettled.popleft()
        if position <= self._committed_position:
            return
        self._settled.backlog.append(access_unit)
        if position > self._newest_position:
            if access_unit.position is not None:
                self._newest_position = position
            if self._ahead is None or len(self._settled.backlog) - 1 <= budget:
                self._end_running_ahead()
                yield from self.settle()
                return
            yield from self._run_ahead([access_unit], is_hurried=True)
        if len(self._settled.backlog) > MAX_BACKLOG:
            yield from self._give_up_catching_up()

    def take_forecast(self, forecast: Forecast, budget: float) -> Iterator[Step]:
        units = [u for u in forecast.access_units if _position(u) > self._committed_position]
        new_units = [unit for unit in units if _position(unit) > self._newest_position]
        self._revision = forecast.revision
        self._unsettled = deque(units[: len(units) - len(new_units)])
        if not new_units:
            return
        self._newest_position = _position(new_units[-1])
        if not forecast.may_be_revised:
            yield from self._commit(units)
            return
        if self._ahead is None or self._cost_of_being_up_to_date() <= budget:
            yield from self._become_up_to_date()
        yield from self._run_ahead(new_units, is_hurried=self._needs_fresh_fork)
        self._unsettled += new_units

    def settle(self) -> Iterator[Step]:
        """All that the settled loop has been given."""
        while self._settled.backlog:
            yield Step(self._settled.loop, self._settled.backlog.popleft())

    def catch_up(self) -> Iterator[Step]:
        """One picture's worth of the work that no frame is waiting for."""
        if self._fresh is not None:
            yield from self._advance_fresh(self._fresh)
        elif self._settled.backlog:
            yield Step(self._settled.loop, self._settled.backlog.popleft())
        elif self._needs_fresh_fork:
            self._fresh = self._fork()

    @property
    def _needs_fresh_fork(self) -> bool:
        is_stale = self._ahead is not None and self._ahead.revision != self._revision
        return is_stale and bool(self._unsettled)

    def _cost_of_being_up_to_date(self) -> int:
        if self._ahead is not None and self._ahead.revision == self._revision:
            return 0
        if self._fresh is not None and self._fresh.revision == self._revision:
            return len(self._fresh.backlog)
        return len(self._settled.backlog) + _SEEDING_COST + len(self._unsettled)

    def _become_up_to_date(self) -> Iterator[Step]:
        """Leave a loop ahead that has used every packet so far."""
        if self._ahead is not None and self._ahead.revision == self._revision:
            return
        if self._fresh is None or self._fresh.revision != self._revision:
            self._end_running_ahead()
            yield from self.settle()
            self._fresh = self._fork()
        while self._fresh is not None:
            yield from self._advance_fresh(self._fresh)

    def _fork(self) -> _Runner:
        assert not self._settled.backlog
        engine = self._idle_engines.pop() if self._idle_engines else None
        log.debug("decoding ahead of a missing packet, %d pictures again", len(self._unsettled))
        return _Runner(self._settled.loop.fork(engine), self._revision, self._unsettled)

    def _advance_fresh(self, fresh: _Runner) -> Iterator[Step]:
        if fresh.backlog:
            yield Step(fresh.loop, fresh.backlog.popleft(), is_early=True)
        if not fresh.backlog:
            self._retire(self._ahead)
            self._ahead, self._fresh = fresh, None

    def _run_ahead(self, new_units: list[AccessUnit], is_hurried: bool) -> Iterator[Step]:
        assert self._ahead is not None
        if self._fresh is not None:
            self._fresh.backlog += new_units
            if len(self._fresh.backlog) > MAX_BACKLOG:
                self._retire(self._fresh)
                self._fresh = None
        for unit in new_units:
            yield Step(self._ahead.loop, unit, is_early=True, is_hurried=is_hurried)

    def _commit(self, units: list[AccessUnit]) -> Iterator[Step]:
        """No packet is expected to come late, so the forecast is final, and is decoded once."""
        self._end_running_ahead()
        yield from self.settle()
        self._unsettled.clear()
        self._committed_position = self._newest_position
        for unit in units:
            yield Step(self._settled.loop, unit, is_early=True)

    def _give_up_catching_up(self) -> Iterator[Step]:
        """The machine cannot decode this stream twice. The loop ahead becomes the settled one."""
        ahead, self._ahead = self._ahead, None
        if ahead is None:
            yield from self.settle()
            return
        self._warnings.once("there is no time to use late packets; their damage will stay a while")
        self._retire(self._settled)
        self._end_running_ahead()
        self._settled = ahead
        self._unsettled.clear()
        self._committed_position = self._newest_position

    def _end_running_ahead(self) -> None:
        self._retire(self._ahead)
        self._retire(self._fresh)
        self._ahead = self._fresh = None

    def _retire(self, runner: _Runner | None) -> None:
        """At most two forks are alive at once, so there are never more than three engines."""
        if runner is not None:
            self._idle_engines.append(runner.loop.engine)


def _position(access_unit: AccessUnit) -> int:
    assert access_unit.position is not None
    return access_unit.position

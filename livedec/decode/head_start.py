"""Decode a live picture's slices as they arrive, so that only the last is left at its end.

The picture is planned on a fork of the planner, so the loop's own state changes only when the
whole access unit comes. If that turns out not to begin as expected, or lacks its last block,
FFmpeg never closes the picture. The decoder is then *spoiled*, and must be seeded again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from livedec.codecs.planning.plan import Circumstances, Draft, Plan
from livedec.codecs.planning.planner import Planner
from livedec.decode.display import reorders
from livedec.decode.ffmpeg.decoded import Decoded
from livedec.decode.ffmpeg.engine import Chore, Engine
from livedec.errors import log
from livedec.media.access_unit import AccessUnit

Units = tuple[bytes, ...]

_MAX_SURPRISES = 3  # in a row, before a stream is taken to be unfit for a head start


@dataclass
class _Begun:
    arrived: Units  # the access unit's units so far
    decoded: Units  # the same, as the planner passes them on
    planner_before: Planner[Any]
    planner_after: Planner[Any]


class HeadStart:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._begun: _Begun | None = None
        self._spoiled_at: Planner[Any] | None = None
        self._surprises = 0

    def take(self, unfinished: AccessUnit, planner: Planner[Any]) -> None:
        """Decode what is new in a picture that is still arriving."""
        begun, units = self._begun, unfinished.units
        if not units:
            return  # its first slice is still in fragments
        if unfinished.cut_units:
            return  # the planner may put units of its own after a cut slice
        if begun is None:
            self._begin(unfinished, planner)
        elif _starts_with(units, begun.arrived):
            new = units[len(begun.arrived) :]
            if new and all(map(planner.is_slice, new)):
                self._engine.add(new)
                begun.arrived, begun.decoded = units, begun.decoded + new

    def expect(self, draft: Draft) -> None:
        """Call it before each `decode`. A picture that was begun, and is not this, is given up."""
        if self._begun and not _starts_with(draft.units, self._begun.decoded):
            log.debug("order %d: another picture had been begun", draft.order)
            self._spoiled_at, self._begun = self._begun.planner_before, None
            self._surprises += 1

    def take_spoiled(self) -> Planner[Any] | None:
        """If the decoder is spoiled, a planner to seed it from. Do that before anything else."""
        planner, self._spoiled_at = self._spoiled_at, None
        return planner

    def decode(self, draft: Draft, given: Circumstances, chores: Sequence[Chore]) -> Decoded | None:
        """As `Engine.decode`, for a whole picture that may have been begun."""
        begun, self._begun = self._begun, None
        if begun is None:
            return self._engine.decode(draft, given, chores)
        rest = draft._replace(units=draft.units[len(begun.decoded) :])
        decoded = self._engine.decode(rest, given, chores)
        is_surprise = decoded is None or (not draft.holes and bool(decoded.lost_blocks.any()))
        self._surprises = self._surprises + 1 if is_surprise else 0
        if decoded is None:
            self._spoiled_at = begun.planner_before
        elif is_surprise or decoded.lost_blocks[-1, -1]:
            self._spoiled_at = begun.planner_after
        return decoded

    def _begin(self, unfinished: AccessUnit, planner: Planner[Any]) -> None:
        if self._surprises >= _MAX_SURPRISES or not self._engine.decoding.takes_pieces:
            return
        after = planner.fork()
        plans = after.plan(unfinished)
        if len(plans) == 1 and _is_plain(plans[0]) and self._engine.begin(plans[0].draft):
            self._begun = _Begun(unfinished.units, plans[0].draft.units, planner.fork(), after)


def _is_plain(plan: Plan) -> bool:
    """Seeds restore only pixels, and B pictures need their references' vectors too."""
    given = plan.circumstances
    return not (reorders(plan) or plan.draft.borrows_motion or given.has_fields)


def _starts_with(units: Units, start: Units) -> bool:
    return units[: len(start)] == start

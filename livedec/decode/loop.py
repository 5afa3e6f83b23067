"""One codec's loop: plan, decode, repair in place, and put out in display order."""

import logging
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple
from weakref import WeakSet

from livedec.codecs.planning.plan import Circumstances, Plan
from livedec.codecs.planning.planner import Planner
from livedec.decode.damage import damaged_blocks
from livedec.decode.display import Due, reorders
from livedec.decode.ffmpeg.decoded import Decoded
from livedec.decode.ffmpeg.engine import Chore, Engine
from livedec.decode.ffmpeg.trial import fits_described_sets
from livedec.decode.fillers import fillers
from livedec.decode.head_start import HeadStart
from livedec.decode.pictures import HeldPicture, Neighbours
from livedec.decode.repair import Repairer, Urgency
from livedec.decode.repaired import Repaired
from livedec.decode.rescale import rescaled_history
from livedec.decode.state import LoopState
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit, Reception

_USUAL_PERIOD_S = 1 / 30
_MAX_REBUILT_HEADERS = 4  # in one access unit
_LARGE_PICTURE = 1280 * 720  # pixels; a smaller one is decoded too soon to do anything meanwhile


class Turn(NamedTuple):
    """What the caller provides for one access unit."""

    repairer: Repairer
    time_base: Fraction
    ready_at_s: float = 0.0
    #: With a clock, a repair that would end over a frame period after `ready_at_s` is hurried.
    hurry_clock: Callable[[], float] | None = None
    meanwhile: Chore | None = None
    is_ahead: bool = False  # the loop is a fork, whose pictures are only for display


class Loop:
    def __init__(self, state: LoopState, engine: Engine, warnings: Warnings) -> None:
        self.state, self.engine, self._warnings = state, engine, warnings
        #: In a fork, the pictures that it shares with its origin. It must not revise them.
        self._borrowed: WeakSet[HeldPicture] = WeakSet()
        self._head_start = HeadStart(engine)

    def fork(self, idle_engine: Engine | None) -> "Loop":
        """A loop that carries on from here with another decoder, and leaves this one alone.

        FFmpeg's decoders cannot be copied. So the other one decodes a stand-in for each reference,
        and the real pixels are written into those.
        """
        fork = Loop(self.state.fork(), idle_engine or self.engine.twin(), self._warnings)
        fork._borrowed.update(self.state.references.latest)
        fork._seed(fork.state.planner)
        return fork

    def begin(self, unfinished: AccessUnit, repairer: Repairer) -> None:
        """Do what can be done for a picture that is still arriving. It gives no frame."""
        self._seed_if_spoiled()
        if not unfinished.restarted:  # or it may come with new parameter sets
            self._head_start.take(unfinished, self.state.planner)
        latest = self.state.references.latest
        if unfinished.gaps or any(held.blocks_lost for held in latest):  # a repair is likely
            repairer.prepare(latest)

    def take(self, access_unit: AccessUnit, turn: Turn) -> Iterator[Repaired]:
        """The pictures that are now due, each as soon as it is ready."""
        start = perf_counter()
        if access_unit.described_sets:
            self._learn_described_sets(access_unit)
        plans = self.state.planner.plan(self._with_lost_headers(access_unit))
        yield from self._run(plans, turn, start)

    def flush(self, turn: Turn) -> Iterator[Repaired]:
        yield from self._run(self.state.planner.flush(), turn, perf_counter())
        yield from self._show(self.state.display.flush(), turn)

    def period_s(self, time_base: Fraction) -> float:
        """From one frame to the next: by the timestamps, or else as the bitstream states it."""
        if period_ticks := self.state.period_ticks:
            return period_ticks * time_base.numerator / time_base.denominator
        shown = self.state.last_shown
        rate = shown.picture.decoded.format.frame_rate if shown else None
        return float(1 / rate) if rate else _USUAL_PERIOD_S

    def _seed(self, planner: Planner[Any]) -> None:
        """Leave the decoder with the planner's references, and nothing else."""
        latest = self.state.references.latest
        self.engine.reset()
        for draft, source_key in planner.seeds():
            stand_in = self.engine.decode(draft, Circumstances(is_stand_in=True))
            if stand_in is not None and source_key is not None and latest:
                # A reference from before the point of joining has no pixels of its own.
                stand_in.copy_from(self.state.held.get(source_key, latest[-1]).decoded)

    def _seed_if_spoiled(self) -> None:
        if spoiled_at := self._head_start.take_spoiled():
            self._seed(spoiled_at)

    def _with_lost_headers(self, access_unit: AccessUnit) -> AccessUnit:
        for _ in range(_MAX_REBUILT_HEADERS):
            mended = self.engine.header_trial.choose(self.state.planner.header_guesses(access_unit))
            if mended is None:
                break
            log.debug("timestamp %s: a lost picture header is rebuilt", access_unit.timestamp)
            access_unit = mended
        return access_unit

    def _learn_described_sets(self, access_unit: AccessUnit) -> None:
        """The stream's own parameter sets outrank a description, unless that is a new one."""
        state, described = self.state, access_unit.described_sets
        is_new = described != state.described_sets and access_unit.restarted
        if (is_new or not state.planner.parameter_sets) and self._may_trust(access_unit):
            state.described_sets = described
            state.planner.learn(described)

    def _may_trust(self, access_unit: AccessUnit) -> bool:
        """Whether its described sets are its own. A damaged picture leaves the verdict as it is."""
        if access_unit.losses_are_known and not access_unit.gaps and access_unit.units:
            self.state.doubts_description = not fits_described_sets(
                self.engine.decoding, access_unit
            )
        if self.state.doubts_description:
            self._warnings.once("the SDP's parameter sets do not fit the stream")
        return not self.state.doubts_description

    def _run(self, plans: list[Plan], turn: Turn, start: float) -> Iterator[Repaired]:
        state = self.state
        for plan in plans:
            state.period_ticks = plan.rhythm.period_ticks
            state.display.allow_missing(plan.circumstances.max_lost_pictures, plan)
            if plan.draft.new_epoch:
                state.references.forget_from(plan.place.time_periods)
            decoded = self._decode(plan, turn)
            repaired = None if decoded is None else self._repair(decoded, plan, turn, start)
            if log.isEnabledFor(logging.DEBUG):
                _log_outcome(plan, repaired)
            if repaired is None or plan.draft.is_hidden:
                state.unreported = state.unreported.plus(plan.reception.untimed())
                state.display.allow_missing(0 if plan.draft.is_hidden else 1, plan)
            else:
                yield from self._show(state.display.add(repaired), turn)
            turn, start = turn._replace(meanwhile=None), perf_counter()

    def _decode(self, plan: Plan, turn: Turn) -> Decoded | None:
        planner, shown = self.state.planner, self.state.last_shown
        if not plan.draft.units:
            return shown.picture.decoded.blank() if shown else None
        draft = planner.before_decoding(self.engine.locate_cuts(plan.draft))
        self._head_start.expect(draft)
        self._seed_if_spoiled()
        decoded = self._head_start.decode(draft, plan.circumstances, self._chores(plan, turn))
        if decoded is not None and decoded.lost_blocks.shape != draft.layout.blocks:
            # It is still working from older parameter sets, so what it made is garbage.
            self._warnings.once("FFmpeg refused the stream's parameter sets; waiting for new ones")
            decoded = None
        planner.after_decoding(draft, None if decoded is None else decoded.lost_blocks)
        return decoded

    def _chores(self, plan: Plan, turn: Turn) -> list[Chore]:
        layout = plan.draft.layout
        if layout.width * layout.height < _LARGE_PICTURE or plan.circumstances.is_stand_in:
            return []
        chores = [turn.meanwhile] if turn.meanwhile else []
        if plan.draft.holes:
            chores.append(partial(turn.repairer.prepare, self.state.references.latest))
        return chores

    def _repair(self, decoded: Decoded, plan: Plan, turn: Turn, start: float) -> Repaired:
        decode_s, state, time = perf_counter() - start, self.state, plan.place.time_periods
        neighbours = state.references.around(decoded, time)
        if neighbours.nearest is None and decoded.lost_blocks.any():
            neighbours = rescaled_history(state.references.last_of_any_size, decoded, time)
        picture = HeldPicture(decoded, time, neighbours)
        may_revise = self._may_revise(neighbours)
        urgency = self._urgency(turn)
        cost = turn.repairer.repair(picture, plan, neighbours, urgency, may_revise, turn.is_ahead)
        picture.damage = damaged_blocks(picture, plan, neighbours, self._is_seeded(neighbours))
        if plan.draft.is_reference:
            state.references.add(picture, reorders(plan))
        if plan.draft.key is not None:
            state.held[plan.draft.key] = picture
            state.held = {key: state.held[key] for key in plan.draft.held_keys if key in state.held}
        cost = cost._replace(decode_s=decode_s, process_s=perf_counter() - start)
        return Repaired(plan, picture, cost)

    def _may_revise(self, neighbours: Neighbours) -> bool:
        """Revising a B picture changes the reference after it, so that must not have been shown."""
        following = neighbours.following
        if following is not None and following.is_shown:
            return False
        return not self._is_seeded(neighbours)

    def _is_seeded(self, neighbours: Neighbours) -> bool:
        """Whether the nearest reference is the origin's, and this decoder has only its pixels."""
        return bool(self._borrowed) and neighbours.nearest in self._borrowed

    def _urgency(self, turn: Turn) -> Urgency | None:
        if turn.hurry_clock is None:
            return None
        return Urgency(turn.hurry_clock, turn.ready_at_s + self.period_s(turn.time_base))

    def _show(self, due: list[Due], turn: Turn) -> Iterator[Repaired]:
        state = self.state
        for missing, repaired in due:
            plan, before = repaired.plan, state.last_shown
            reception = plan.reception
            if missing and before is not None:
                log.debug("order %d: %d frames are made up before it", plan.place.order, missing)
                urgency = self._urgency(turn)
                for filler in fillers(
                    before, plan, missing, state.references, turn.repairer, urgency
                ):
                    state.frames_shown += 1
                    yield filler
                reception = reception._replace(packets_lost_before=0)
            if state.unreported.packets or state.unreported.packets_lost_before:
                reception, state.unreported = reception.plus(state.unreported), Reception()
            if reception is not plan.reception:
                repaired = repaired._replace(plan=plan._replace(reception=reception))
            state.last_shown = repaired
            state.frames_shown += 1
            yield repaired


def _log_outcome(plan: Plan, repaired: Repaired | None) -> None:
    if repaired is None:
        outcome = "FFmpeg gave no picture"
    elif plan.circumstances.is_stand_in:
        outcome = "a stand-in takes the place of a lost picture"
    elif blocks := repaired.picture.blocks_lost:
        outcome = f"{blocks} blocks concealed" + (" in a hurry" if repaired.cost.hurried else "")
    elif plan.draft.is_hidden:
        outcome = "decoded, but not shown"
    else:
        return
    log.debug("order %d (timestamp %s): %s", plan.place.order, plan.place.timestamp, outcome)

"""Call the concealer: in full, in a hurry, or through a fallback when it fails."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from time import perf_counter
from typing import NamedTuple

from livedec.codecs.planning.plan import Plan
from livedec.concealers import registry
from livedec.concealers.base import QuickRepair, overrides, with_hooks
from livedec.concealers.catalog import BUILT_IN
from livedec.concealers.planes import fill_blocks
from livedec.concealers.protocol import GREY, Concealer, DamagedPicture, Picture
from livedec.concealers.trivial import DecoderConcealment
from livedec.decode.display import reorders
from livedec.decode.intact_field import IntactField
from livedec.decode.pictures import HeldPicture, Neighbours
from livedec.decode.repaired import Cost
from livedec.errors import Warnings

_WITHOUT_HISTORY = {"none", "ffmpeg", *(method.name for method in BUILT_IN if method.still)}
_FIXED_COST_BLOCKS = 100  # a repair's overhead, in blocks, when its time is forecast
_FORECAST_GAIN = 0.3  # the weight of the latest repair in the forecast
_FORECAST_DECAY = 0.9  # at each hurried repair, or one slow repair would rule out all later ones

Repair = Callable[[DamagedPicture], None]


class Urgency(NamedTuple):
    """When a live picture's repair has to be done."""

    clock: Callable[[], float]
    deadline_s: float


class Repairer:
    def __init__(self, method: str | Concealer, warnings: Warnings) -> None:
        concealer = registry.create(method)
        self.concealer = with_hooks(concealer)
        self.ffmpeg_conceals = isinstance(concealer, DecoderConcealment)
        self.is_built_in = any(known.name == method for known in BUILT_IN)
        self._revises = overrides(self.concealer, "revise")
        # Other packages' concealers are given every picture, with or without a history.
        self._needs_history = self.is_built_in and method not in _WITHOUT_HISTORY
        self._warnings = warnings
        self._seconds_per_block = 0.0

    @cached_property
    def _fallback(self) -> QuickRepair:
        return QuickRepair()

    def uses_fallback(self, hurry: bool) -> bool:
        """Whether this method can lead to the quick repair's kernels, short of failing."""
        return self._needs_history or (hurry and not overrides(self.concealer, "conceal_quickly"))

    def prepare(self, references: Sequence[Picture]) -> None:
        with suppress(Exception):  # a failing concealer is reported when it is used
            self.concealer.prepare(references)

    def repair(
        self,
        picture: HeldPicture,
        plan: Plan,
        neighbours: Neighbours,
        urgency: Urgency | None,
        may_revise: bool = False,
        is_ahead: bool = False,
    ) -> Cost:
        """Fill the picture's lost blocks, and improve what it took from an earlier repair."""
        given, following = plan.circumstances, neighbours.following
        revise = may_revise and self._revises and _is_predicted_from_repair(plan, neighbours)
        is_ours = given.is_stand_in or not self.ffmpeg_conceals
        if not (revise or (picture.blocks_lost and is_ours)):
            return Cost()
        start = perf_counter()
        is_late = self._would_be_late(picture.blocks_lost, urgency)
        hurried = is_late and not self.ffmpeg_conceals
        damaged = picture.as_damaged(neighbours, plan.draft.is_intra)
        damaged.provisional = is_ahead or not (plan.draft.units and plan.draft.is_reference)
        field = None if given.intact_field is None else IntactField(damaged, given.intact_field)
        self._conceal(damaged, picture.blocks_lost, revise and not is_late, hurried)
        if field is not None:
            field.restore()
        picture.motion = damaged.motion
        picture.write_back()
        if revise and following is not None:
            following.write_back()
        return Cost(conceal_s=perf_counter() - start, hurried=hurried)

    def _would_be_late(self, blocks: int, urgency: Urgency | None) -> bool:
        forecast_s = (blocks + _FIXED_COST_BLOCKS) * self._seconds_per_block
        return urgency is not None and urgency.clock() + forecast_s > urgency.deadline_s

    def _conceal(self, picture: DamagedPicture, blocks: int, revise: bool, hurried: bool) -> None:
        start = perf_counter()
        _make_grey(picture)
        try:
            if revise:
                self.concealer.revise(picture)
            if blocks:
                self._choose(picture, hurried)(picture)
        except Exception as error:
            self._warnings.once(
                "the concealer failed (%r); %s takes over where it does", error, QuickRepair.name
            )
            _make_grey(picture)
            self._fallback.conceal(picture)
        if hurried:
            self._seconds_per_block *= _FORECAST_DECAY
        elif blocks:
            measured = (perf_counter() - start) / (blocks + _FIXED_COST_BLOCKS)
            self._seconds_per_block += _FORECAST_GAIN * (measured - self._seconds_per_block)

    def _choose(self, picture: DamagedPicture, hurried: bool) -> Repair:
        if hurried:
            return self.concealer.conceal_quickly
        if self._needs_history and not picture.history:
            return self._fallback.conceal
        return self.concealer.conceal


def _is_predicted_from_repair(plan: Plan, neighbours: Neighbours) -> bool:
    if plan.draft.is_intra or plan.circumstances.is_stand_in or plan.circumstances.has_fields:
        return False
    if plan.draft.prefers_older and not reorders(plan):
        return False
    return neighbours.nearest is not None and neighbours.nearest.blocks_lost > 0


def _make_grey(picture: DamagedPicture) -> None:
    for plane in picture.planes:
        fill_blocks(plane, picture.lost_blocks, GREY)

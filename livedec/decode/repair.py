"""Call the concealer: in full, in a hurry, or through a fallback when it fails."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from time import perf_counter

from livedec.concealers import registry
from livedec.concealers.catalog import BUILT_IN
from livedec.concealers.planes import fill_blocks
from livedec.concealers.protocol import GREY, Concealer, DamagedPicture, Picture
from livedec.concealers.trivial import DecoderConcealment
from livedec.errors import Warnings

_CHEAP, _SPATIAL = "mvri-coding-mode", "spatial"
_WITHOUT_HISTORY = {"fusion", "none", "ffmpeg", *(m.name for m in BUILT_IN if m.still)}
_FIXED_COST_BLOCKS = 100  # a repair's overhead, in blocks, when its time is forecast

Repair = Callable[[DamagedPicture], None]


class Repairer:
    def __init__(self, method: str | Concealer, warnings: Warnings) -> None:
        self.concealer = registry.create(method)
        self.leaves_it_to_decoder = isinstance(self.concealer, DecoderConcealment)
        self.revise: Repair | None = getattr(self.concealer, "revise", None)
        self.is_built_in = any(known.name == method for known in BUILT_IN)
        # Other packages' concealers are given every picture, with or without a history.
        self._needs_history = self.is_built_in and method not in _WITHOUT_HISTORY
        self._warnings = warnings
        self._seconds_per_block = 0.0

    @cached_property
    def _cheap(self) -> Concealer:
        return registry.create(_CHEAP)

    @cached_property
    def _spatial(self) -> Concealer:
        return registry.create(_SPATIAL)

    def repairs_in_use(self, hurry: bool) -> list[Repair]:
        """Every built-in repair that this method can lead to, short of failing."""
        repairs: list[Repair] = [self._spatial.conceal] if self._needs_history else []
        if hurry and not hasattr(self.concealer, "conceal_quickly"):
            repairs += [self._cheap.conceal, self._spatial.conceal]
        return repairs

    def prepare(self, references: Sequence[Picture]) -> None:
        if prepare := getattr(self.concealer, "prepare", None):
            with suppress(Exception):  # a failing concealer is reported when it is used
                prepare(references)

    def repair(self, picture: DamagedPicture, seconds_left: float | None, revise: bool) -> bool:
        """Fill the lost blocks. True if time was too short for the full repair."""
        blocks = int(picture.lost_blocks.sum())
        weight = blocks + _FIXED_COST_BLOCKS
        is_late = seconds_left is not None and weight * self._seconds_per_block > seconds_left
        hurried = is_late and blocks > 0 and not self.leaves_it_to_decoder
        start = perf_counter()
        _make_grey(picture)
        try:
            if revise and self.revise and not is_late:
                self.revise(picture)
            if blocks:
                self._choose(picture, hurried)(picture)
        except Exception as error:
            self._warnings.once(
                "the concealer failed (%r); %s takes over where it does", error, _CHEAP
            )
            _make_grey(picture)
            self._fallback(picture)(picture)
        if hurried:
            self._seconds_per_block *= 0.9  # or one slow repair would rule out all later ones
        elif blocks:
            self._seconds_per_block += 0.3 * (
                (perf_counter() - start) / weight - self._seconds_per_block
            )
        return hurried

    def _choose(self, picture: DamagedPicture, hurried: bool) -> Repair:
        if hurried:
            return getattr(self.concealer, "conceal_quickly", None) or self._fallback(picture)
        if self._needs_history and not picture.history:
            return self._spatial.conceal
        return self.concealer.conceal

    def _fallback(self, picture: DamagedPicture) -> Repair:
        return (self._cheap if picture.history else self._spatial).conceal


def _make_grey(picture: DamagedPicture) -> None:
    for plane in picture.planes:
        fill_blocks(plane, picture.lost_blocks, GREY)

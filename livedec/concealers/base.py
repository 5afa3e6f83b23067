"""A base class for concealers, with a default for every optional hook."""

from collections.abc import Sequence
from functools import cached_property

from livedec.concealers import registry
from livedec.concealers.protocol import Concealer, DamagedPicture, Picture

_CHEAP, _SPATIAL = "mvri-coding-mode", "spatial"


class BaseConcealer:
    """Override `conceal`, and any of the hooks."""

    def conceal(self, picture: DamagedPicture) -> None:
        """Fill every lost pixel of every plane. What is written becomes the decoder's reference."""
        raise NotImplementedError

    def warm_up(self) -> None:
        """Load or compile whatever the first repair would otherwise wait for."""

    def prepare(self, references: Sequence[Picture]) -> None:
        """Work on the references of a damaged picture, on a second core, while it is decoded."""

    def conceal_quickly(self, picture: DamagedPicture) -> None:
        """Called in place of `conceal` when that would make a live frame late."""
        self._quick_repair.conceal(picture)

    def revise(self, picture: DamagedPicture) -> None:
        """Improve a picture that was predicted from a repaired one. It may have no loss itself."""

    @cached_property
    def _quick_repair(self) -> "QuickRepair":
        return QuickRepair()


class QuickRepair:
    """The repair that serves when another is too slow, or fails."""

    name = _CHEAP

    def __init__(self) -> None:
        self._temporal, self._spatial = registry.create(_CHEAP), registry.create(_SPATIAL)

    def conceal(self, picture: DamagedPicture) -> None:
        (self._temporal if picture.history else self._spatial).conceal(picture)


def overrides(concealer: BaseConcealer, hook: str) -> bool:
    """Whether it has a hook of its own, so that the loop can skip the work for a default one."""
    function = getattr(getattr(concealer, hook), "__func__", None)
    return function is not vars(BaseConcealer)[hook]


def with_hooks(concealer: Concealer) -> BaseConcealer:
    """Any object with a `conceal` method is a concealer. This adds the hooks that it lacks."""
    if isinstance(concealer, BaseConcealer):
        return concealer
    completed = BaseConcealer()
    for name in ("conceal", "warm_up", "prepare", "conceal_quickly", "revise"):
        if own := getattr(concealer, name, None):
            setattr(completed, name, own)
    return completed

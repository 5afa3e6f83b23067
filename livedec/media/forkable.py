"""State that can be copied cheaply, so that a copy can run ahead and then be thrown away."""

from collections import deque
from copy import copy
from typing import Any, Self

_CONTAINERS = (list, dict, set, deque, bytearray)


class Forkable:
    """Each attribute must be one of three things:

    - a value that never changes, or an object that every fork may share;
    - a list, dict, set, deque or bytearray of those;
    - another `Forkable`.
    """

    def fork(self) -> Self:
        """A copy that shares nothing that either of the two will change."""
        return self._fork({})

    def _fork(self, forks_by_id: dict[int, Any]) -> Self:
        """A part that two attributes refer to is copied once, so that they still share it."""
        if id(self) not in forks_by_id:
            twin = forks_by_id[id(self)] = object.__new__(type(self))
            for name, value in vars(self).items():
                if isinstance(value, Forkable):
                    value = value._fork(forks_by_id)
                elif isinstance(value, _CONTAINERS):
                    value = copy(value)
                setattr(twin, name, value)
        return forks_by_id[id(self)]

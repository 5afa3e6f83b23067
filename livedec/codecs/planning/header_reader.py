"""What each codec provides so that its access units can be split into pictures."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from enum import Enum, auto
from typing import ClassVar, Generic, Protocol, TypeVar

from livedec.codecs.planning.parameter_sets import ParameterSets
from livedec.media.forkable import Forkable


class SliceHeader(Protocol):
    """In a codec with no slices, a frame is its own only slice, and starts at zero."""

    @property
    def identity(self) -> Hashable:
        """The same for all the slices of one picture."""

    @property
    def start(self) -> int:
        """Its first position in decoding order."""

    @property
    def parity(self) -> int | None:
        """0 for a top field, 1 for a bottom field, None for a frame."""


Header = TypeVar("Header", bound=SliceHeader)


class OtherUnit(Enum):
    """What becomes of a unit that is no slice."""

    REMOVED = auto()  # a parameter set, which has been stored, or a unit of no use
    KEPT = auto()  # it goes to the decoder with its picture
    REMOVED_BOUNDARY = auto()  # the end of a sequence
    KEPT_BOUNDARY = auto()  # the header of a group of pictures


class HeaderReader(Forkable, ABC, Generic[Header]):
    """Its methods raise `BadSyntaxError` or `TooLargeError` for a unit that must be dropped."""

    #: Whether a slice's header can be read without those of the slices before it.
    has_independent_slices: ClassVar[bool] = False

    def __init__(self) -> None:
        self.parameter_sets = ParameterSets()

    def begin_access_unit(self) -> None:
        """Forget whatever holds only inside one access unit."""

    @abstractmethod
    def forget_sequences(self) -> None:
        """A sequence header was refused. Its slices must not be read by an earlier one."""

    @abstractmethod
    def is_slice(self, unit: bytes) -> bool: ...

    @abstractmethod
    def read_other(self, unit: bytes) -> OtherUnit: ...

    @abstractmethod
    def read_slice(self, unit: bytes, previous: Header | None) -> Header:
        """`previous` is the slice just before, if none was lost in between."""

    def are_one_frame(self, first_field: Header, second_field: Header) -> bool:
        return False

    def second_field_stand_in(self, first_field: Header) -> list[bytes]:
        """Units that complete a frame whose second field was lost."""
        return []

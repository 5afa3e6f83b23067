"""Read a coded picture's headers, and split it into the frames or fields that it holds."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import ClassVar, Generic, Protocol, TypeVar

from livedec.codecs.planning.coded import CodedPicture, Reception
from livedec.codecs.planning.job import END, MAX_PIXELS, MAX_SIDE, Hole, TooLargeError
from livedec.errors import Warnings
from livedec.media.bits import BadSyntaxError
from livedec.media.limits import MAX_MADE_UP_FRAMES

MAX_HEADER_BYTES = 4096  # of a parameter set


class SliceHeader(Protocol):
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


@dataclass(eq=False)
class Piece(Generic[Header]):
    """What arrived of one frame or field."""

    header: Header
    timestamp: int | None
    room: int
    sequenced: bool
    restarted: bool
    after_boundary: bool  # follows the end of a sequence, or the header of a group
    setup: dict[tuple[int, int], bytes]
    reception: Reception
    units: list[bytes] = field(default_factory=list)
    holes: list[Hole] = field(default_factory=list)
    #: Each slice whose header was read: at least the first, and those next to a loss.
    slices: list[tuple[Header, bytes]] = field(default_factory=list)
    second_field: Header | None = None
    first_field_damaged: bool = False


@dataclass
class Orphan:
    """A picture that is known to have been sent, but has no readable slice."""

    timestamp: int | None
    nal_header: bytes
    reception: Reception


class Splitter(ABC, Generic[Header]):
    #: Whether a slice's header can be read without those of the slices before it.
    independent_slices: ClassVar[bool] = False

    def __init__(self, warnings: Warnings) -> None:
        #: The latest of each parameter set as it arrived, by kind and number.
        self.parameter_sets: dict[tuple[int, int], bytes] = {}
        self._warnings = warnings
        self._for_decoder: dict[tuple[int, int], bytes] = {}
        self._unsent: dict[tuple[int, int], bytes] = {}
        self._orphans: deque[Orphan] = deque()
        self._reception = Reception()
        self._room = 0
        self._restarted = self._boundary = False

    @abstractmethod
    def _is_slice(self, unit: bytes) -> bool: ...

    @abstractmethod
    def _read_other(self, unit: bytes) -> bool:
        """Take a unit that is no slice. True if it stays with its picture."""

    @abstractmethod
    def _read_slice(self, unit: bytes, previous: Header | None) -> Header:
        """`previous` is the slice just before, if none was lost in between."""

    def learn(self, units: list[bytes]) -> None:
        """Take parameter sets from outside the stream."""
        for unit in units:
            if unit and not self._is_slice(unit):
                self._take_other(unit)

    def _store(self, key: tuple[int, int], unit: bytes, for_decoder: bytes | None = None) -> None:
        """Keep a parameter set. Kinds must be numbered in the order that the decoder needs."""
        if self.parameter_sets.get(key) != unit:
            # The decoder forgets whatever depended on the set that this one replaces.
            self._unsent |= {k: v for k, v in self._for_decoder.items() if k[0] > key[0]}
        self.parameter_sets[key] = unit
        self._for_decoder[key] = self._unsent[key] = for_decoder or unit

    def _take_other(self, unit: bytes) -> bool:
        try:
            return self._read_other(unit)
        except TooLargeError as size:
            self._warnings.once(
                "pictures of %s are over the size limit (%d a side, %d pixels) and are dropped",
                *(size, MAX_SIDE, MAX_PIXELS),
            )
        except BadSyntaxError:
            self._warnings.once("a malformed header was skipped")
        return False

    def _split(self, coded: CodedPicture) -> list[Piece[Header]]:
        """A loss can join the slices of several pictures; only their headers tell them apart."""
        pieces: list[Piece[Header]] = []
        others: list[bytes] = []
        is_whole = coded.sequenced and not coded.gaps and not coded.cut
        last: Header | None = None
        gap = cut = unreadable = False
        self._restarted |= coded.restarted
        for index, unit in enumerate(coded.units):
            if index in coded.gaps:
                gap, self._room = True, self._room + coded.gaps[index]
            if not unit:
                continue
            if not self._is_slice(unit):
                if self._take_other(unit):
                    others.append(unit)
                continue
            if not pieces or not (is_whole or self._can_skip(coded, index, gap)):
                try:
                    header = self._read_slice(unit, None if gap else last)
                except BadSyntaxError:
                    gap = unreadable = True
                    continue
                continues = last is not None and header.identity == last.identity
                if last is not None and gap:
                    continues &= header.start >= last.start
                    pieces[-1].holes.append(
                        Hole(last.start, header.start if continues else END, cut)
                    )
                if not continues:
                    pieces.append(self._open_piece(header, coded, is_first=not pieces))
                    if header.start and (gap or not coded.sequenced):
                        pieces[-1].holes.append(Hole(0, header.start, certain=True))
                pieces[-1].slices.append((header, unit))
                last = header
                gap = cut = index in coded.cut
            pieces[-1].units += (*others, unit)
            others.clear()
        self._room += coded.gaps.get(len(coded.units), 0)
        if last is None:
            self._keep_orphan(coded, was_picture=unreadable or coded.headless is not None)
        else:
            pieces[-1].units += others
            if gap or len(coded.units) in coded.gaps:
                pieces[-1].holes.append(Hole(last.start, END, cut))
        return pieces

    def _can_skip(self, coded: CodedPicture, index: int, after_gap: bool) -> bool:
        """Whether a slice lies between two that arrived, so that its header tells nothing."""
        if after_gap or not (self.independent_slices and coded.sequenced) or index in coded.cut:
            return False
        following = coded.units[index + 1 : index + 2]
        return index + 1 not in coded.gaps and any(
            unit and self._is_slice(unit) for unit in following
        )

    def _open_piece(self, header: Header, coded: CodedPicture, is_first: bool) -> Piece[Header]:
        if is_first:
            self._reception.absorb(coded.reception)
        piece = Piece(
            header,
            coded.timestamp if is_first else None,
            min(self._room, MAX_MADE_UP_FRAMES),
            coded.sequenced,
            self._restarted,
            self._boundary,
            self._unsent,
            self._reception,
        )
        self._room, self._unsent, self._reception = 0, {}, Reception()
        self._restarted = self._boundary = False
        return piece

    def _keep_orphan(self, coded: CodedPicture, was_picture: bool) -> None:
        if was_picture and not self.parameter_sets:
            self._warnings.once("pictures are skipped until the stream's parameter sets arrive")
        elif was_picture and len(self._orphans) < MAX_MADE_UP_FRAMES:
            self._orphans.append(Orphan(coded.timestamp, coded.headless or b"", coded.reception))
            self._room += 1
            return
        coded.reception.first_arrival = None
        self._reception.absorb(coded.reception)

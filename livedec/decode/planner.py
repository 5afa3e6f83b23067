"""From coded pictures to jobs: what every codec does alike.

A codec's planner reads the headers, and makes up a picture for each lost reference so that the
decoder has a buffer to hold its repair.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Generic, Protocol, TypeVar

from livedec.decode.bits import BadSyntaxError
from livedec.decode.job import END, MAX_PIXELS, MAX_SIDE, Hole, Job, TooLargeError
from livedec.decode.timeline import Timeline
from livedec.errors import Warnings
from livedec.rtp.coded import CodedPicture, Reception
from livedec.rtp.limits import MAX_MADE_UP_FRAMES
from livedec.rtp.packet import wrapped_difference

MAX_STAND_INS = 16  # decoded for one gap: no codec keeps more references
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
    #: Each slice that was read; only the first, if nothing is lost.
    slices: list[tuple[Header, bytes]] = field(default_factory=list)
    second_field: Header | None = None
    first_field_damaged: bool = False


@dataclass
class Orphan:
    """A picture that is known to have been sent, but has no readable slice."""

    timestamp: int | None
    nal_header: bytes
    reception: Reception


class Planner(ABC, Generic[Header]):
    decoder_name: ClassVar[str]
    options: ClassVar[dict[str, str]]  # FFmpeg's, for pictures in decoding order
    unconcealed: ClassVar[dict[str, str]] = {}  # further options that turn its concealment off
    #: Sent after each picture, to make the decoder let go of it.
    release: ClassVar[bytes] = b""
    #: How many blocks before the end of a cut slice are taken for garbage.
    garbage_blocks: ClassVar[int] = 0
    codes_whole_blocks: ClassVar[bool] = True
    usual_step: ClassVar[int] = 1

    def __init__(self, warnings: Warnings, own_concealment: bool = False) -> None:
        """With `own_concealment`, damaged pictures reach FFmpeg as they arrived."""
        self.timeline = Timeline(self.usual_step)
        #: The latest of each parameter set as it arrived, by kind and number.
        self.parameter_sets: dict[tuple[int, int], bytes] = {}
        self._warnings, self._own_concealment = warnings, own_concealment
        self._for_decoder: dict[tuple[int, int], bytes] = {}
        self._unsent: dict[tuple[int, int], bytes] = {}
        self._orphans: deque[Orphan] = deque()
        self._reception = Reception()
        self._room = 0
        self._restarted = self._boundary = False
        self._first_field: Piece[Header] | None = None
        self._first_parity = 0
        self._last_job: Job | None = None

    @abstractmethod
    def _is_slice(self, unit: bytes) -> bool: ...

    @abstractmethod
    def _read_other(self, unit: bytes) -> bool:
        """Take a unit that is no slice. True if it stays with its picture."""

    @abstractmethod
    def _read_slice(self, unit: bytes, previous: Header | None) -> Header:
        """`previous` is the slice just before, if none was lost in between."""

    @abstractmethod
    def _jobs(self, piece: Piece[Header]) -> Iterator[Job]:
        """Stand-ins for the references lost before the piece, and then its own job."""

    def _missing_field(self, first: Header) -> list[bytes]:
        """Units that stand in for the second field."""
        return []

    def _are_one_frame(self, first: Header, second: Header) -> bool:
        return False

    def learn(self, units: list[bytes]) -> None:
        """Take parameter sets from outside the stream."""
        for unit in units:
            if unit and not self._is_slice(unit):
                self._take_other(unit)

    def plan(self, coded: CodedPicture) -> Iterator[Job]:
        for piece in self._split(coded):
            for frame in self._pair_fields(piece):
                yield from self._plan_frame(frame)

    def flush(self) -> Iterator[Job]:
        if self._first_field is not None:
            yield from self._plan_frame(self._lone_field(self._first_field, lost=False))
        last, front = self._last_job, self.timeline.front
        while self._orphans and last and front:
            orphan = self._orphans.popleft()
            periods = self.timeline.periods(front.timestamp, orphan.timestamp)
            steps = len(self._orphans) + 1 if periods is None else periods
            job = Job([], last.layout, last.scan, front.order + steps * self.timeline.step)
            job.made_up, job.room, self._room = True, max(0, self._room - 1), 0
            job.timestamp, job.reception = orphan.timestamp, orphan.reception
            yield job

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
            if not (pieces and is_whole):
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

    def _pair_fields(self, piece: Piece[Header]) -> Iterator[Piece[Header]]:
        first, self._first_field = self._first_field, None
        after_loss = piece.room > 0 or piece.reception.packets_lost > 0
        if first is not None:
            if self._are_one_frame(first.header, piece.header):
                first.units += [piece.setup[key] for key in sorted(piece.setup)] + piece.units
                first.holes += piece.holes
                first.reception.absorb(piece.reception)
                first.second_field, self._first_parity = piece.header, first.header.parity or 0
                yield first
                return
            yield self._lone_field(first, lost=after_loss or bool(first.holes))
        if piece.header.parity is None:
            yield piece
        elif piece.room and piece.sequenced and piece.header.parity != self._first_parity:
            # A second field is of no use without the first, which it is predicted from.
            self._room, self._unsent = piece.room + 1, piece.setup | self._unsent
            self._reception.absorb(piece.reception)
        else:
            self._first_field, piece.first_field_damaged = piece, bool(piece.holes)

    def _lone_field(self, piece: Piece[Header], lost: bool) -> Piece[Header]:
        self._first_field = None
        if lost:
            piece.units += self._missing_field(piece.header)
            piece.holes.append(Hole(0, END, certain=True))
        return piece

    def _plan_frame(self, piece: Piece[Header]) -> Iterator[Job]:
        jobs = list(self._jobs(piece))
        if not jobs:
            self._unsent = piece.setup | self._unsent
            self._reception.absorb(piece.reception)
            return
        *stand_ins, own = jobs
        own.timestamp, own.reception, own.holes = piece.timestamp, piece.reception, piece.holes
        own.sequenced, own.fields = piece.sequenced, piece.header.parity is not None
        if piece.sequenced and piece.holes and not piece.first_field_damaged:
            own.intact_field = piece.header.parity
        same_epoch = not any(job.new_epoch for job in jobs)
        for job in stand_ins:
            job.made_up, job.timestamp = True, self.timeline.estimate(job.order, own, same_epoch)
        shown = [job for job in stand_ins if not job.hidden]
        self._share_packets(own, shown)
        jobs[0].units[:0] = [piece.setup[key] for key in sorted(piece.setup)]
        jobs[0].room, jobs[0].restarted = max(0, piece.room - len(shown)), piece.restarted
        self._last_job = own
        yield from jobs

    def _share_packets(self, own: Job, lost: list[Job]) -> None:
        """Give the lost pictures their own packets, and a part of those that never came."""
        free = list(lost)
        while self._orphans:
            orphan = self._orphans.pop()
            job = min(reversed(free), key=lambda j: _apart(j, orphan), default=own)
            if job is own:
                orphan.reception.first_arrival = None
            else:
                free.remove(job)
                job.timestamp = job.timestamp if orphan.timestamp is None else orphan.timestamp
            own.reception.lost_before += orphan.reception.lost_before
            orphan.reception.lost_before = 0
            job.reception.absorb(orphan.reception)
        for left, job in zip(range(len(free), 0, -1), free, strict=True):
            job.reception.lost_before = own.reception.lost_before // left
            own.reception.lost_before -= job.reception.lost_before


def _apart(job: Job, orphan: Orphan) -> int:
    return abs(wrapped_difference(job.timestamp or 0, orphan.timestamp or 0, 32))

"""From coded pictures to jobs: what every codec does alike.

A codec's planner makes up a picture for each lost reference, so that the decoder
has a buffer to hold its repair.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from livedec.codecs.planning.coded import CodedPicture
from livedec.codecs.planning.job import END, Hole, Job
from livedec.codecs.planning.pieces import Header, Orphan, Piece, Splitter
from livedec.codecs.planning.timeline import Timeline
from livedec.errors import Warnings
from livedec.media.counters import wrapped_difference

MAX_STAND_INS = 16  # decoded for one gap: no codec keeps more references


class Planner(Splitter[Header]):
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
        super().__init__(warnings)
        self.timeline = Timeline(self.usual_step)
        self._own_concealment = own_concealment
        self._first_field: Piece[Header] | None = None
        self._first_parity = 0
        self._last_job: Job | None = None

    @abstractmethod
    def _jobs(self, piece: Piece[Header]) -> Iterator[Job]:
        """Stand-ins for the references lost before the piece, and then its own job."""

    def _missing_field(self, first: Header) -> list[bytes]:
        """Units that stand in for the second field."""
        return []

    def _are_one_frame(self, first: Header, second: Header) -> bool:
        return False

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

"""One codec's loop: plan, decode, repair in place, and put out in display order."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from livedec.codecs.planning.coded import CodedPicture, Reception
from livedec.codecs.planning.job import Job
from livedec.codecs.planning.planner import Planner
from livedec.codecs.planning.timeline import Place
from livedec.concealers.protocol import MAX_HISTORY
from livedec.decode.display import DisplayQueue, Entry
from livedec.decode.ffmpeg.engine import Decoded, Engine
from livedec.decode.fields import IntactField
from livedec.decode.pictures import HeldPicture, References
from livedec.decode.repair import Repairer
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.counters import wrapped_difference
from livedec.media.frame import FrameStats

_MAX_CONCEALED_FILLERS = 30  # for one hole; the frames after them repeat the last
_USUAL_PERIOD = 1 / 30
_LARGE_PICTURE = 1280 * 720  # pixels; a smaller one is decoded too soon to do anything meanwhile

Chore = Callable[[], object]


class Loop:
    def __init__(
        self,
        planner: Planner,
        repairer: Repairer,
        lateness: Callable[[], float | None],
        patient: bool,
    ) -> None:
        """`lateness` gives the seconds since the current picture was due, or None for no hurry."""
        self.planner, self.repairer, self._lateness = planner, repairer, lateness
        self._engine = Engine(type(planner), repairer.leaves_it_to_decoder)
        self._references = References(1 if repairer.leaves_it_to_decoder else MAX_HISTORY)
        self._display = DisplayQueue(planner.timeline, patient)
        self._shown: Entry | None = None
        self._unreported = Reception()

    @property
    def period(self) -> float:
        """Seconds from one frame to the next."""
        if ticks := self.planner.timeline.period:
            return ticks / CLOCK_RATE
        rate = self._shown.picture.decoded.format.frame_rate if self._shown else None
        return float(1 / rate) if rate else _USUAL_PERIOD

    def take(self, coded: CodedPicture, ahead: Chore | None = None) -> Iterator[Entry]:
        return self._run(self.planner.plan(coded), ahead)

    def flush(self) -> Iterator[Entry]:
        yield from self._run(self.planner.flush())
        yield from self._show(self._display.flush())

    def _run(self, jobs: Iterator[Job], ahead: Chore | None = None) -> Iterator[Entry]:
        start = perf_counter()
        for job in jobs:
            place = self.planner.timeline.place(job)
            self._display.allow_holes(job.room, job)
            if job.new_epoch:
                self._references.forget_after(place.time)
            entry = self._decode(job, place, start, self._chores(job, ahead))
            if entry is None or job.hidden:
                job.reception.first_arrival = None
                self._unreported.absorb(job.reception)
                self._display.allow_holes(not job.hidden, job)
            else:
                yield from self._show(self._display.add(entry))
            start = perf_counter()

    def _chores(self, job: Job, ahead: Chore | None) -> list[Chore]:
        """Work for a second core while FFmpeg decodes the job."""
        chores: list[Chore] = []
        if job.layout.width * job.layout.height >= _LARGE_PICTURE and not job.made_up:
            if ahead is not None:
                chores.append(ahead)
            if job.holes:
                chores.append(partial(self.repairer.prepare, self._references.latest))
        return chores

    def _decode(self, job: Job, place: Place, start: float, chores: list[Chore]) -> Entry | None:
        if job.units:
            decoded = self._engine.decode(job, *chores)
        else:
            decoded = _blank(self._shown.picture.decoded) if self._shown else None
        if decoded is None:
            return None
        stats = FrameStats(decode_ms=(perf_counter() - start) * 1e3)
        history, following = self._references.around(decoded, place.time)
        picture = self._repair(decoded, job, place.time, history, following, stats)
        if job.reference:
            self._references.add(picture, self._display.reorders(job))
        stats.process_ms = (perf_counter() - start) * 1e3
        return Entry(job, place, picture, stats)

    def _repair(
        self,
        decoded: Decoded,
        job: Job,
        time: float,
        history: list[HeldPicture],
        following: HeldPicture | None,
        stats: FrameStats,
    ) -> HeldPicture:
        picture = HeldPicture(decoded, time, time - history[-1].time if history else 1.0)
        stats.blocks_lost = picture.blocks_lost
        reference = following or (history[-1] if history else None)
        revise = (
            self.repairer.revise is not None
            and not (job.intra or job.made_up or job.fields)
            and bool(reference and reference.blocks_lost)
            and not (following and self._shown and self._shown.place.time >= following.time)
        )
        is_ours = job.made_up or not self.repairer.leaves_it_to_decoder
        if revise or (stats.blocks_lost and is_ours):
            start, lateness = perf_counter(), self._lateness()
            seconds_left = None if lateness is None else self.period - lateness
            damaged = picture.as_damaged(history, following, job.intra)
            field = None if job.intact_field is None else IntactField(damaged, job.intact_field)
            stats.hurried = self.repairer.repair(damaged, seconds_left, revise)
            if field is not None:
                field.restore()
            picture.motion = damaged.motion
            picture.write_back()
            if revise and following is not None:
                following.write_back()
            stats.conceal_ms = (perf_counter() - start) * 1e3
        return picture

    def _show(self, due: Iterator[tuple[int, Entry]]) -> Iterator[Entry]:
        for missing, entry in due:
            if missing and self._shown is not None:
                yield from self._fill(self._shown, entry, missing)
            if self._unreported.packets or self._unreported.lost_before:
                entry.job.reception.absorb(self._unreported)
                self._unreported = Reception()
            self._shown = entry
            yield entry

    def _fill(self, before: Entry, after: Entry, count: int) -> Iterator[Entry]:
        """Frames for display only: no picture is predicted from them."""
        picture, reception = before.picture, after.job.reception
        history, following = self._references.around(picture.decoded, picture.time + 0.5)
        if not self._display.reorders(after.job):
            following = None  # as for any other lost picture of a stream without B pictures
        for index in range(count):
            start, stats = perf_counter(), FrameStats()
            place = _between(before.place, after.place, (index + 1) / (count + 1))
            job = Job([], before.job.layout, before.job.scan, place.order, made_up=True)
            job.reception.lost_before = reception.lost_before // (count - index)
            job.reception.first_arrival = reception.first_arrival
            reception.lost_before -= job.reception.lost_before
            if index < _MAX_CONCEALED_FILLERS:
                if not history or (following is None and history[-1] is not picture):
                    history = [*history, picture][-MAX_HISTORY:]
                if following is not None and following.time <= place.time:
                    history, following = self._references.around(picture.decoded, place.time)
                blank = _blank(picture.decoded)
                picture = self._repair(blank, job, place.time, history, following, stats)
            stats.blocks_lost = picture.lost_blocks.size
            stats.process_ms = (perf_counter() - start) * 1e3
            yield Entry(job, place, picture, stats)


def _blank(like: Decoded) -> Decoded:
    planes = tuple(np.zeros(plane.shape, plane.dtype) for plane in like.planes)
    return replace(like, planes=planes, lost_blocks=np.ones_like(like.lost_blocks), source=None)


def _between(before: Place, after: Place, part: float) -> Place:
    timestamp = None
    if before.timestamp is not None and after.timestamp is not None:
        ticks = wrapped_difference(after.timestamp, before.timestamp, 32)
        timestamp = (before.timestamp + round(part * ticks)) % 2**32
    time = before.time + part * (after.time - before.time)
    return Place(before.epoch, before.order, time, timestamp)

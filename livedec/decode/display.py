"""Put pictures in display order, and find the holes that lost ones leave in it."""

from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass

from livedec.codecs.planning.job import Job
from livedec.codecs.planning.timeline import MAX_REORDERING, Place, Timeline
from livedec.decode.pictures import HeldPicture
from livedec.media.frame import FrameStats
from livedec.media.limits import MAX_MADE_UP_FRAMES

_PROBATION = 16  # pictures, before a stream that states nothing is taken not to reorder
_USUAL_REORDERING = 4
_ROOM_LIFE = 8  # pictures after a loss in which a reordered stream can show its holes


@dataclass(eq=False)
class Entry:
    job: Job
    place: Place
    picture: HeldPicture
    stats: FrameStats


class DisplayQueue:
    def __init__(self, timeline: Timeline, patient: bool) -> None:
        """A `patient` queue waits as long as any stream could need, unless the stream says less."""
        self._timeline, self._patient = timeline, patient
        self._waiting: list[Entry] = []
        self._shown: Place | None = None
        self._shown_was_made_up = False
        self._room = self._room_life = 0

    def reorders(self, job: Job) -> bool:
        return bool(job.layout.reordering or self._timeline.reordering)

    def allow_holes(self, room: int, job: Job) -> None:
        """Only a loss justifies a made-up frame: a pause or a changing frame rate does not."""
        if room or job.made_up:
            self._room = min(MAX_MADE_UP_FRAMES, self._room + room)
            self._room_life = _ROOM_LIFE if self._depth(job) else 1

    def add(self, entry: Entry) -> Iterator[tuple[int, Entry]]:
        """Each entry that is now due, with the number of frames missing before it."""
        job, place = entry.job, entry.place
        if not job.made_up:
            self._drop_guesses(place)
        if not self._is_taken(entry):
            insort(self._waiting, entry, key=lambda waiting: waiting.place[:2])
        depth = self._depth(job)
        while self._waiting and (
            len(self._waiting) > depth
            or self._waiting[0].place.epoch < place.epoch
            or self._is_next(self._waiting[0])
        ):
            yield self._show()
        if not job.made_up:
            self._room_life -= job.timestamp is not None or not job.sequenced
            self._room *= self._room_life > 0

    def flush(self) -> Iterator[tuple[int, Entry]]:
        while self._waiting:
            yield self._show()

    def _depth(self, job: Job) -> int:
        seen = self._timeline.reordering
        if job.layout.reordering is not None:
            return max(job.layout.reordering, seen)
        if self._patient:
            return MAX_REORDERING
        return max(seen, _USUAL_REORDERING) if seen or self._timeline.count < _PROBATION else 0

    def _is_next(self, entry: Entry) -> bool:
        """Where a stream does not state its reordering, a picture that leaves no hole can go."""
        if entry.job.layout.reordering is not None or self._patient:
            return False
        if self._shown is None or self._shown.epoch != entry.place.epoch:
            return True
        return entry.place.order - self._shown.order <= self._timeline.step

    def _drop_guesses(self, real: Place) -> None:
        """A lost picture that was guessed to stand where this one does, stood elsewhere."""
        for entry in [waiting for waiting in self._waiting if waiting.job.made_up]:
            guess = entry.place
            if self._clash(guess, real) or (
                guess.epoch < real.epoch and guess.time > real.time - 0.5
            ):
                self._waiting.remove(entry)
                self.allow_holes(1, entry.job)

    def _is_taken(self, entry: Entry) -> bool:
        """Whether a frame was, or will be, shown in its place, one of the two being a guess."""
        place, shown = entry.place, self._shown
        is_late = shown is not None and place[:2] <= shown[:2]
        if not entry.job.made_up:
            return is_late and self._shown_was_made_up
        if (
            is_late
            or (shown and self._clash(shown, place))
            or any(self._clash(waiting.place, place) for waiting in self._waiting)
        ):
            self.allow_holes(1, entry.job)
            return True
        return False

    def _clash(self, one: Place, other: Place) -> bool:
        return one.epoch == other.epoch and abs(one.order - other.order) < self._timeline.step

    def _show(self) -> tuple[int, Entry]:
        entry, shown, missing = self._waiting.pop(0), self._shown, 0
        # Among reordered pictures, a stand-in that was placed wrongly leaves more holes.
        room = self._room + MAX_REORDERING * (self._room_life > 0 and self.reorders(entry.job))
        if shown is not None and room:
            missing = round(entry.place.time - shown.time) - 1
            periods = self._timeline.periods(shown.timestamp, entry.place.timestamp)
            is_estimate = entry.job.made_up or self._shown_was_made_up
            if periods is not None and self._timeline.is_steady and not is_estimate:
                missing = min(missing, periods - 1)
            missing = max(0, min(missing, room))
            self._room = max(0, self._room - missing)
        if shown is None or entry.place[:2] > shown[:2]:
            self._shown, self._shown_was_made_up = entry.place, entry.job.made_up or missing > 0
        return missing, entry

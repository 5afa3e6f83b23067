"""Group units into access units, and record where the holes are.

Boundaries come from the bitstream, because senders' timestamps and marker bits often lie. The
marker only lets a picture go early, and only until it is caught in the middle of one.

The assembler's state, for the video stream that it is reading:

| Field                | Holds                                            | Cleared when           |
| -------------------- | ------------------------------------------------ | ---------------------- |
| `_open`              | The picture that has slices and has not ended    | it closes              |
| `_next`              | Units after it, such as parameter sets           | a slice follows them   |
| `_target`            | Which of those takes the unit; None drops it     | the next unit begins   |
| `_role`              | The role of the unit that has begun              | the next unit begins   |
| `_slice_count`       | Slices in `_open`                                | it closes              |
| `_size_bytes`        | Bytes taken since the last picture closed        | a picture closes       |
| `_lost_packets`      | A loss that no picture has been charged with yet | the next unit begins   |
| `_max_lost_pictures` | The most whole pictures that loss could hold     | the next unit begins   |
| `_wait_s`            | How long the current packet was held back        | the next packet comes  |
| `_closed_timestamp`  | The timestamp of the last picture to close       | the counters restart   |
| `_equal_timestamps`  | Pictures in a row that repeated it               | one has another        |
| `_period_ticks`      | The last step between two pictures, with no gap  | never                  |
| `_markers`           | How far marker bits are believed                 | never                  |
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from livedec.bytestream.draft import Draft
from livedec.bytestream.marker import MarkerTrust, Verdict
from livedec.codecs.registry import CODECS
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit
from livedec.media.counters import Unwrapper, wrapped_difference
from livedec.media.forkable import Forkable
from livedec.media.limits import MAX_PICTURE_BYTES, MAX_PICTURE_UNITS
from livedec.media.payload_format import PayloadFormat
from livedec.media.units import (
    HarmlessLoss,
    HeadlessFragment,
    Loss,
    Marker,
    Role,
    Unit,
    UnitBegins,
    UnitEnds,
    UnitEvent,
    VideoBegins,
)

# These are tested for every unit, and are quicker to look up than the enum's attributes.
_DELIMITER, _PREFIX, _SUFFIX = Role.DELIMITER, Role.PREFIX, Role.SUFFIX
_FIRST_SLICE, _SLICE = Role.FIRST_SLICE, Role.SLICE
_TIMESTAMP_BITS = 32
_POSITIONS_IN_PACKET = 1 << 16  # more pictures than this cannot begin in one packet
_STUCK_CLOCK_PICTURES = 2  # two fields may share a timestamp, but three pictures do not
_ADJACENT_PERIODS = 1.5  # two pictures that are closer than this had none between them


class EndQuestion(NamedTuple):
    """Do these units reach the last block of their picture? Only decoding them can tell."""

    codec: str
    units: tuple[bytes, ...]
    described_sets: tuple[bytes, ...]


class _Timestamps(Unwrapper, Forkable):
    """Each fork unwraps on its own."""


class Assembler(Forkable):
    """For each packet: `read` its events, `count_packet`, `answer` any `question`, and `take`."""

    def __init__(self, warnings: Warnings) -> None:
        #: The codec of the video stream that is being read.
        self.codec: str | None = None
        #: Set by a marker that needs a trial decode. Left unanswered, it ends no picture.
        self.question: EndQuestion | None = None
        self._warnings = warnings
        self._closed: list[Draft] = []
        self._formats: Sequence[PayloadFormat] = ()
        self._payload_type: int | None = None
        self._described_sets: tuple[bytes, ...] = ()  # for the pictures that open from now on
        self._timestamps = _Timestamps(_TIMESTAMP_BITS)
        self._role_of: Callable[[bytes], Role] = lambda head: _SUFFIX
        self._losses_are_known = True
        self._next_position: int | None = None  # for the next picture to open
        self.last_position = 0  # of the last one to close
        self._forget_stream()

    def _forget_stream(self) -> None:
        self._open: Draft | None = None
        self._next = Draft()
        self._target: Draft | None = self._next
        self._role = _PREFIX
        self._slice_count = self._size_bytes = 0
        self._lost_packets = self._max_lost_pictures = 0
        self._wait_s = 0.0
        self._closed_timestamp: int | None = None
        self._period_ticks = self._equal_timestamps = 0
        self._markers = MarkerTrust()
        self._has_opened_picture = False

    @property
    def is_picture_open(self) -> bool:
        """Whether a picture has begun and not ended."""
        return self._open is not None

    @property
    def awaits_marker(self) -> bool:
        return self._open is not None and self._markers.is_marker_due

    @property
    def progress(self) -> int:
        """Grows with each unit and gap of the open picture; zero if there is none."""
        return 1 + len(self._open.units) + len(self._open.gaps) if self._open else 0

    def unfinished(self) -> AccessUnit | None:
        """The open picture as far as it has come. Nothing is changed."""
        if self._open is None or self.codec is None:
            return None
        draft = self._open.fork()
        draft.codec, draft.losses_are_known = self.codec, self._losses_are_known
        return _freeze(draft, self._timestamps.fork())

    @property
    def _clock_is_stuck(self) -> bool:
        """Whether the sender gives every picture the same timestamp."""
        return self._equal_timestamps >= _STUCK_CLOCK_PICTURES

    def move_to(self, place: int) -> None:
        """For early frames: the next packet's place in the sending order, which only ever rises."""
        self._next_position = place * _POSITIONS_IN_PACKET

    def describe(self, formats: Sequence[PayloadFormat], payload_type: int | None = None) -> None:
        """Take an SDP's formats. The stream's own parameter sets go with each later picture."""
        self._formats, self._payload_type = formats, payload_type
        before, self._described_sets = self._described_sets, self._find_described_sets()
        if self._described_sets not in ((), before) and self._has_opened_picture:
            self._next.restarted = True  # or the decoder would keep the sets that it has
        if self._open is not None and not before:
            self._open.described_sets = self._described_sets

    def _find_described_sets(self) -> tuple[bytes, ...]:
        """Those of the payload type; or, if the SDP does not know that, of the codec's first."""
        of_codec = [described for described in self._formats if described.codec == self.codec]
        own = [described for described in of_codec if described.payload_type == self._payload_type]
        return (own or of_codec)[0].parameter_sets if of_codec else ()

    def begin_packet(self, wait_s: float) -> None:
        """The packet about to be read was held back this long for a missing one."""
        self._wait_s, self.question = wait_s, None

    def read(self, events: Iterable[UnitEvent]) -> None:
        for event in events:
            if type(event) is Unit:
                self._begin_unit(self._role_of(event.data), event.timestamp)
                self._end_unit(event.data, event.is_cut)
            elif type(event) is UnitBegins:
                self._begin_unit(self._role_of(event.head), event.timestamp)
            elif type(event) is UnitEnds:
                self._end_unit(event.data, event.is_cut)
            elif type(event) is Marker:
                self._read_marker()
            elif type(event) is HeadlessFragment:
                self._read_headless(event)
            elif type(event) is Loss:
                self._losses_are_known = True  # so no remuxer has hidden them
                self._lost_packets += event.packets
                self._max_lost_pictures += event.max_lost_pictures
            elif type(event) is HarmlessLoss:
                (self._open or self._next).packets_lost += event.packets
            elif type(event) is VideoBegins:
                self._begin_video(event)

    def count_packet(self, arrival_s: float, is_recovered: bool = False) -> None:
        """The packet has been read: count it towards the picture that it ended in."""
        picture = self._target or self._next
        picture.packets += 1
        picture.packets_recovered += is_recovered
        if picture.first_arrival_s is None or arrival_s < picture.first_arrival_s:
            picture.first_arrival_s = arrival_s
        if self._wait_s > picture.wait_s:
            picture.wait_s = self._wait_s

    def answer(self, reaches_end: bool) -> None:
        question, self.question = self.question, None
        assert question is not None
        if self._markers.conclude(question.units, reaches_end) is Verdict.ENDS_PICTURE:
            self._close()

    def flush(self, restarted: bool = False) -> None:
        """The stream has ended, or starts again with new counters."""
        if self._open is not None:
            # From a sender that marks its pictures, one that is still open lacks its end.
            if self._lost_packets or self._markers.has_ended_a_picture:
                self._open.note_lost_tail()
            self._open.packets_lost += self._lost_packets
            self._close()
        self._lost_packets = self._max_lost_pictures = 0
        self._closed_timestamp = self.question = None
        self._next.restarted |= restarted

    def take(self, now_s: float, stored: bool = False) -> list[AccessUnit]:
        """The access units that have been finished since the last call."""
        if not self._closed:
            return []
        closed, self._closed = self._closed, []
        return [_freeze(picture, self._timestamps, now_s, stored) for picture in closed]

    def _begin_video(self, video: VideoBegins) -> None:
        self.flush()
        self._forget_stream()
        self._next.restarted = self.codec is not None
        self.codec, self._losses_are_known = video.codec, video.losses_are_known
        self._role_of = CODECS[video.codec].role_of
        self._described_sets = self._find_described_sets()

    def _begin_unit(self, role: Role, timestamp: int | None) -> None:
        self._role = role
        if self._open is not None and self._ends_open_picture(self._open, role, timestamp):
            if self._lost_packets:
                self._charge_lost_tail(self._open, role, timestamp)
            self._close()
        if role is _SLICE or role is _FIRST_SLICE:
            self._target = self._picture_for_slice(role, timestamp)
        elif role is _SUFFIX and self._open is not None and not self._next.units:
            self._target = self._open
        else:
            self._target = self._next
            if timestamp is not None:
                self._next.timestamp = timestamp
        if self._lost_packets:
            self._place_gap(self._target or self._next, role)

    def _end_unit(self, unit: bytes, is_cut: bool) -> None:
        picture = self._target
        is_slice = self._role is _SLICE or self._role is _FIRST_SLICE
        # The start of a slice still decodes. The start of a parameter set would do harm.
        if picture is None or (is_cut and not is_slice):
            return
        self._size_bytes += len(unit)
        if self._size_bytes > MAX_PICTURE_BYTES or len(picture.units) >= MAX_PICTURE_UNITS:
            self._drop_excess(picture)
            return
        if is_cut:
            picture.cut_units.add(len(picture.units))
        picture.units.append(unit)
        self._slice_count += is_slice

    def _drop_excess(self, picture: Draft) -> None:
        self._warnings.once("a picture is over the size limit; the rest of it is dropped")
        picture.gaps[len(picture.units)] = 0
        if self._open is None:  # no slice has come, so there is nothing worth keeping
            self._next = self._target = Draft()
            self._size_bytes = 0

    def _read_headless(self, fragment: HeadlessFragment) -> None:
        role = self._role_of(fragment.header)
        self._begin_unit(role, fragment.timestamp)
        if role is _SLICE and self._target is not None:
            self._target.headless_slice = fragment.header

    def _read_marker(self) -> None:
        if self._open is None or self.codec is None:
            return
        verdict = self._markers.judge(self._open.units, self._slice_count)
        if verdict is Verdict.ENDS_PICTURE:
            self._close()
        elif verdict is Verdict.NEEDS_TRIAL:
            units = tuple(self._open.units)
            self.question = EndQuestion(self.codec, units, self._open.described_sets)

    def _ends_open_picture(self, picture: Draft, role: Role, timestamp: int | None) -> bool:
        """A new timestamp alone does not, because some senders give each slice its own.

        It does after a loss, which may have taken the next picture's first slice; and on a
        parameter set, which would otherwise wait to see whose it is.
        """
        if role is _FIRST_SLICE or role is _DELIMITER:
            return True
        has_moved_on = timestamp is not None and timestamp != picture.timestamp
        return has_moved_on and (self._lost_packets > 0 or role is _PREFIX)

    def _picture_for_slice(self, role: Role, timestamp: int | None) -> Draft | None:
        if self._open is not None:
            if not self._lost_packets:
                self._markers.picture_continues()
            if self._next.units:  # as in: slice, SEI, slice
                self._open.extend(self._next)
                self._next = Draft(restarted=self._next.restarted)
            return self._open
        has_clock = timestamp is not None and not self._clock_is_stuck
        if role is _SLICE and has_clock and timestamp == self._closed_timestamp:
            log.debug("timestamp %d: a slice is dropped: a marker has ended its picture", timestamp)
            if not self._lost_packets:
                self._markers.distrust()
            return None
        self._open, self._next = self._next, Draft()
        self._open.described_sets, self._has_opened_picture = self._described_sets, True
        if self._next_position is not None:
            self._open.position = self._next_position
            self._next_position += 1
        if timestamp is not None:
            self._open.timestamp = timestamp
        return self._open

    def _charge_lost_tail(self, picture: Draft, role: Role, timestamp: int | None) -> None:
        """Share a loss between the picture before it and whatever comes after.

        The picture certainly lost its end if its marker never came, or its last slice is cut. It
        is then charged one packet, and the others may have been whole pictures. But with 5 lost
        between pictures just one period apart, it is charged all 5; or 4, if the next picture's
        first slice is missing too.
        """
        picture.note_lost_tail()
        picture.wait_s = max(picture.wait_s, self._wait_s)
        if not self._markers.is_marker_due and not picture.ends_with_cut_unit:
            return
        share = 1
        if timestamp is not None and picture.timestamp is not None:
            step_ticks = wrapped_difference(timestamp, picture.timestamp, _TIMESTAMP_BITS)
            if 0 < step_ticks < _ADJACENT_PERIODS * self._period_ticks:
                next_lost_its_start = role is _SLICE
                share = max(1, self._lost_packets - next_lost_its_start)
        picture.packets_lost += share
        self._lost_packets -= share
        self._max_lost_pictures -= 1
        if not self._lost_packets:
            self._next.gaps[len(self._next.units)] = self._max_lost_pictures
            self._max_lost_pictures = 0

    def _place_gap(self, picture: Draft, role: Role) -> None:
        """Record a loss just before the unit that begins.

        Of 3 packets lost between two slices, all are the picture's own. Of 3 lost before the
        first slice to arrive, one is if that is not its first slice; the rest came before it.
        """
        has_begun = self._slice_count > 0 or picture.headless_slice is not None
        is_inside = picture is self._open and has_begun
        own_packets = self._lost_packets if is_inside else int(role is _SLICE)
        picture.packets_lost += own_packets
        picture.packets_lost_before += self._lost_packets - own_packets
        index = len(picture.units)
        max_lost_pictures = max(0, self._max_lost_pictures - own_packets)
        picture.gaps[index] = picture.gaps.get(index, 0) + max_lost_pictures
        self._lost_packets = self._max_lost_pictures = 0

    def _close(self) -> None:
        picture = self._open
        assert picture is not None and self.codec is not None
        if picture.gaps:
            log.debug(
                "timestamp %s: the picture has %d units, and gaps before units %s",
                picture.timestamp,
                len(picture.units),
                sorted(picture.gaps),
            )
        elif picture.timestamp is not None and self._closed_timestamp is not None:
            step = wrapped_difference(picture.timestamp, self._closed_timestamp, _TIMESTAMP_BITS)
            self._period_ticks = abs(step) or self._period_ticks
        repeats = picture.timestamp == self._closed_timestamp
        self._equal_timestamps = self._equal_timestamps + 1 if repeats else 0
        self._closed_timestamp = picture.timestamp
        picture.codec, picture.losses_are_known = self.codec, self._losses_are_known
        if picture.position is not None:
            # An early frame waits only if the packet that ends it does.
            self.last_position, picture.wait_s = picture.position, self._wait_s
        self._closed.append(picture)
        self._open, self._target = None, self._next
        self._slice_count = self._size_bytes = 0
        self._markers.picture_closed()


def _freeze(
    draft: Draft, timestamps: Unwrapper, now_s: float = 0.0, stored: bool = False
) -> AccessUnit:
    return AccessUnit(
        codec=draft.codec,
        units=tuple(draft.units),
        timestamp=None if draft.timestamp is None else timestamps.unwrap(draft.timestamp),
        gaps=draft.gaps,
        cut_units=frozenset(draft.cut_units),
        headless_slice=draft.headless_slice,
        losses_are_known=draft.losses_are_known,
        restarted=draft.restarted,
        described_sets=draft.described_sets,
        reception=draft.reception,
        ready_at_s=now_s,
        stored=stored,
        position=draft.position,
    )

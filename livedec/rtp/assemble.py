"""Group units into pictures, and record where the holes are.

Boundaries come from the bitstream, because senders' timestamps and marker bits often lie. The
marker only lets a picture go early, and only until it is caught in the middle of one.
"""

from collections import deque
from collections.abc import Callable

from livedec.errors import Warnings
from livedec.media.counters import wrapped_difference
from livedec.media.limits import MAX_PICTURE_BYTES, MAX_PICTURE_UNITS
from livedec.rtp.coded import CodedPicture, Role

# A sender that caps its slices at one packet, and marks each, sends slices of about this size.
_CAPPED_SLICE_BYTES = range(400, 1500)

CompletenessTest = Callable[[list[bytes]], bool]


class Assembler:
    """A payload format reports each unit with `begin` and then `add`; pictures queue in `ready`."""

    def __init__(
        self,
        role_of: Callable[[bytes], Role],
        reaches_end: CompletenessTest,
        warnings: Warnings,
        sequenced: bool = True,
    ) -> None:
        self.ready: deque[CodedPicture] = deque()
        self._role_of, self._reaches_end, self._warnings = role_of, reaches_end, warnings
        self._sequenced = sequenced
        self._open: CodedPicture | None = None  # has slices
        self._next = CodedPicture(sequenced=sequenced)  # what came after them
        self._target: CodedPicture | None = self._next  # takes the unit that has begun
        self._role = Role.PREFIX
        self._slices = self._bytes = 0
        self._lost = self._room = 0  # a gap not yet given to a picture: packets, whole pictures
        self._wait = 0.0
        self._closed_timestamp: int | None = None
        self._interval = 0
        self._marker_seen = self._marker_proven = self._marker_lies = self._marked_early = False

    def gap(self, packets: int, room: int) -> None:
        """Packets were lost here, which could have held up to `room` whole pictures."""
        self._lost += packets
        self._room += room

    def count_harmless_loss(self, packets: int) -> None:
        """Packets were lost that are known to have held no video."""
        (self._open or self._next).reception.packets_lost += packets

    def hold(self, wait: float) -> None:
        """The packet about to be read was held this long for reordering."""
        self._wait = wait

    def count_packet(self, arrival: float) -> None:
        """The packet has been read: count it towards the picture that it ended in."""
        reception = (self._target or self._next).reception
        reception.packets += 1
        if reception.first_arrival is None or arrival < reception.first_arrival:
            reception.first_arrival = arrival
        if self._wait > reception.wait:
            reception.wait = self._wait

    def begin(self, head: bytes, timestamp: int | None) -> None:
        """A unit starts with these bytes."""
        self._begin(self._role_of(head), timestamp)

    def headless(self, header: bytes, timestamp: int) -> None:
        """A fragment arrived of a unit whose start was lost."""
        role = self._role_of(header)
        self._begin(role, timestamp)
        if role is Role.SLICE and self._target is not None:
            self._target.headless = header

    def add(self, unit: bytes, cut: bool = False) -> None:
        """The unit that began has ended, whole or `cut` short."""
        picture = self._target
        is_slice = self._role is Role.SLICE or self._role is Role.FIRST_SLICE
        if picture is None or (cut and not is_slice):
            return
        self._bytes += len(unit)
        if self._bytes > MAX_PICTURE_BYTES or len(picture.units) >= MAX_PICTURE_UNITS:
            self._warnings.once("a picture is over the size limit; the rest of it is dropped")
            picture.gaps[len(picture.units)] = 0
            if self._open is None:
                self._next = self._target = CodedPicture(sequenced=self._sequenced)
                self._bytes = 0
            return
        if cut:
            picture.cut.add(len(picture.units))
        picture.units.append(unit)
        self._slices += is_slice

    def marker(self) -> None:
        picture = self._open
        if picture is None or self._marker_lies:
            return
        if self._marker_proven or self._verify_marker(picture):
            self._marker_seen = True
            self._close()
        else:
            self._marked_early = True

    def flush(self, restarted: bool = False) -> None:
        """The stream has ended, or starts again with new counters."""
        if self._open is not None:
            if self._lost or self._marker_seen:
                self._open.gaps.setdefault(len(self._open.units), 0)
            self._open.reception.packets_lost += self._lost
            self._close()
        self._lost = self._room = 0
        self._closed_timestamp = None
        self._next.restarted = restarted

    def _verify_marker(self, picture: CodedPicture) -> bool:
        """Whether a marker really ends this picture, from a sender not yet known to be honest."""
        if self._slices > 1 and not self._marked_early:
            self._marker_proven = True
            return True
        size = max(map(len, picture.units), default=0)
        if self._marker_seen and size < _CAPPED_SLICE_BYTES.start:
            return True
        complete = self._reaches_end(picture.units)
        self._marker_proven = complete and size >= _CAPPED_SLICE_BYTES.stop
        return complete

    def _begin(self, role: Role, timestamp: int | None) -> None:
        self._role = role
        if self._open is not None and self._ends_open_picture(self._open, role, timestamp):
            if self._lost:
                self._lose_tail(self._open, role, timestamp)
            self._close()
        if role is Role.FIRST_SLICE or role is Role.SLICE:
            self._target = self._picture_for_slice(role, timestamp)
        elif role is Role.SUFFIX and self._open is not None and not self._next.units:
            self._target = self._open
        else:
            self._target = self._next
            if timestamp is not None:
                self._next.timestamp = timestamp
        if self._lost:
            self._place_gap(self._target or self._next, role)

    def _ends_open_picture(self, picture: CodedPicture, role: Role, timestamp: int | None) -> bool:
        if role is Role.FIRST_SLICE or role is Role.DELIMITER:
            return True
        moved_on = timestamp is not None and timestamp != picture.timestamp
        return moved_on and (self._lost > 0 or role is Role.PREFIX)

    def _picture_for_slice(self, role: Role, timestamp: int | None) -> CodedPicture | None:
        picture, following = self._open, self._next
        if picture is None:
            if role is Role.SLICE and timestamp is not None and timestamp == self._closed_timestamp:
                # The rest of a picture that a marker has already sent on.
                self._marker_lies |= not self._lost
                return None
            picture = self._open = following
            if timestamp is not None:
                picture.timestamp = timestamp
        else:
            self._marker_lies |= self._marked_early and not self._lost
            if not following.units:
                return picture
            picture.gaps.update({len(picture.units) + at: n for at, n in following.gaps.items()})
            picture.units += following.units
            picture.reception.absorb(following.reception)
        self._next = CodedPicture(sequenced=self._sequenced)
        return picture

    def _lose_tail(self, picture: CodedPicture, role: Role, timestamp: int | None) -> None:
        """Share a gap between the picture before it and whatever comes after."""
        picture.gaps.setdefault(len(picture.units), 0)
        picture.reception.wait = max(picture.reception.wait, self._wait)
        expects_marker = self._marker_seen and not self._marker_lies and not self._marked_early
        if not expects_marker and len(picture.units) - 1 not in picture.cut:
            return
        share = 1
        if timestamp is not None and picture.timestamp is not None:
            distance = wrapped_difference(timestamp, picture.timestamp, 32)
            if 0 < distance < 1.5 * self._interval:
                share = max(1, self._lost - (role is Role.SLICE))
        picture.reception.packets_lost += share
        self._lost -= share
        self._room -= 1
        if not self._lost:
            self._next.gaps[len(self._next.units)] = self._room
            self._room = 0

    def _place_gap(self, picture: CodedPicture, role: Role) -> None:
        inside = picture is self._open and (self._slices > 0 or picture.headless is not None)
        own = self._lost if inside else int(role is Role.SLICE)
        picture.reception.packets_lost += own
        picture.reception.lost_before += self._lost - own
        at = len(picture.units)
        picture.gaps[at] = picture.gaps.get(at, 0) + max(0, self._room - own)
        self._lost = self._room = 0

    def _close(self) -> None:
        picture = self._open
        assert picture is not None
        if picture.timestamp is not None and self._closed_timestamp is not None:
            distance = abs(wrapped_difference(picture.timestamp, self._closed_timestamp, 32))
            if not picture.gaps and distance:
                self._interval = distance
        self._closed_timestamp = picture.timestamp
        self.ready.append(picture)
        self._open, self._target = None, self._next
        self._slices = self._bytes = 0
        self._marked_early = False

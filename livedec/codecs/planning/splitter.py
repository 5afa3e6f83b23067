"""Read an access unit's headers, and split it into the frames or fields that it holds.

There is usually one. But a loss can take the end of one picture and the start of the next, and
then only their slices' headers tell them apart.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Generic

from livedec.codecs.planning.header_reader import Header, HeaderReader, OtherUnit
from livedec.codecs.planning.layout import MAX_PIXELS, MAX_SIDE, TooLargeError
from livedec.codecs.planning.parameter_sets import Sets
from livedec.codecs.planning.plan import END, Hole
from livedec.codecs.planning.received import Lead, Leftovers, ReceivedPicture, UnreadablePicture
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit, Reception
from livedec.media.bits import BadSyntaxError
from livedec.media.forkable import Forkable
from livedec.media.limits import MAX_MADE_UP_FRAMES


@dataclass
class _OpenPicture(Generic[Header]):
    """A `ReceivedPicture` while its slices are being collected."""

    header: Header
    parameter_sets: Sets
    timestamp: int | None
    lead: Lead
    reception: Reception
    tag: Any
    units: list[bytes] = field(default_factory=list)
    holes: list[Hole] = field(default_factory=list)
    slices: list[tuple[Header, bytes]] = field(default_factory=list)

    def close(self, losses_are_known: bool) -> ReceivedPicture[Header]:
        return ReceivedPicture(
            self.header,
            tuple(self.units),
            tuple(self.holes),
            tuple(self.slices),
            self.parameter_sets,
            self.timestamp,
            losses_are_known,
            self.lead,
            self.reception,
            tag=self.tag,
        )


@dataclass
class _Walk(Generic[Header]):
    """How far the reading of one access unit has come."""

    pictures: list[_OpenPicture[Header]] = field(default_factory=list)
    last_header: Header | None = None
    after_loss: bool = False  # something is missing since the slice of `last_header` began
    last_was_cut: bool = False
    met_unreadable_slice: bool = False


class Splitter(Forkable, Generic[Header]):
    def __init__(
        self, reader: HeaderReader[Header], leftovers: Leftovers, warnings: Warnings
    ) -> None:
        self._reader, self._leftovers, self._warnings = reader, leftovers, warnings
        self._is_too_large = False  # until a slice can be read again

    def learn(self, units: Iterable[bytes]) -> None:
        """Take parameter sets from outside the stream."""
        for unit in units:
            if unit and not self._reader.is_slice(unit):
                self._read_other(unit)

    def split(self, access_unit: AccessUnit) -> list[ReceivedPicture[Header]]:
        self._reader.begin_access_unit()
        self._leftovers.restarted |= access_unit.restarted
        gaps, is_slice = access_unit.gaps, self._reader.is_slice
        is_whole = access_unit.losses_are_known and not gaps and not access_unit.cut_units
        walk: _Walk[Header] = _Walk()
        others: list[bytes] = []  # they go with the next slice
        for index, unit in enumerate(access_unit.units):
            if index in gaps:
                walk.after_loss = True
                self._leftovers.max_lost_pictures += gaps[index]
            if not unit:
                continue
            if not is_slice(unit):
                if self._read_other(unit):
                    others.append(unit)
                continue
            needs_header = not walk.pictures or not (
                is_whole or self._is_between_slices(access_unit, index, walk)
            )
            if needs_header and not self._read_slice(access_unit, index, walk):
                continue
            walk.pictures[-1].units += (*others, unit)
            others.clear()

        end = len(access_unit.units)
        self._leftovers.max_lost_pictures += gaps.get(end, 0)
        if walk.last_header is None:
            was_picture = walk.met_unreadable_slice or access_unit.headless_slice is not None
            self._keep_leftovers(access_unit, was_picture)
            return []
        walk.pictures[-1].units += others
        if walk.after_loss or end in gaps:
            walk.pictures[-1].holes.append(Hole(walk.last_header.start, END, walk.last_was_cut))
        return [picture.close(access_unit.losses_are_known) for picture in walk.pictures]

    def _is_between_slices(self, access_unit: AccessUnit, index: int, walk: _Walk[Header]) -> bool:
        """Whether both neighbours of a slice arrived, so that its header would tell nothing."""
        if not (self._reader.has_independent_slices and access_unit.losses_are_known):
            return False
        if walk.after_loss or index in access_unit.cut_units or index + 1 in access_unit.gaps:
            return False
        following = access_unit.units[index + 1 : index + 2]
        return any(unit and self._reader.is_slice(unit) for unit in following)

    def _read_slice(self, access_unit: AccessUnit, index: int, walk: _Walk[Header]) -> bool:
        """Find the slice's picture and the hole before it. False if its header is unreadable."""
        unit, last = access_unit.units[index], walk.last_header
        try:
            header = self._reader.read_slice(unit, None if walk.after_loss else last)
        except BadSyntaxError as error:
            log.debug("timestamp %s: unit %d is dropped: %s", access_unit.timestamp, index, error)
            walk.after_loss = walk.met_unreadable_slice = True
            return False
        is_same_picture = last is not None and header.identity == last.identity
        if last is not None and walk.after_loss:
            is_same_picture = is_same_picture and header.start >= last.start
            hole_end = header.start if is_same_picture else END
            walk.pictures[-1].holes.append(Hole(last.start, hole_end, walk.last_was_cut))
        if not is_same_picture:
            walk.pictures.append(self._open(header, access_unit, is_first=not walk.pictures))
            if header.start and (walk.after_loss or not access_unit.losses_are_known):
                walk.pictures[-1].holes.append(Hole(0, header.start, certain=True))
        walk.pictures[-1].slices.append((header, unit))
        walk.last_header, self._is_too_large = header, False
        walk.after_loss = walk.last_was_cut = index in access_unit.cut_units
        return True

    def _read_other(self, unit: bytes) -> bool:
        """True if the unit goes to the decoder with its picture."""
        try:
            outcome = self._reader.read_other(unit)
        except TooLargeError as size:
            self._reader.forget_sequences()
            self._is_too_large = True
            self._warnings.once(
                "pictures of %s are over the size limit (%d a side, %d pixels) and are dropped",
                *(size, MAX_SIDE, MAX_PIXELS),
            )
            return False
        except BadSyntaxError as error:
            log.debug("a header that starts with %s is dropped: %s", unit[:4].hex(), error)
            self._warnings.once("a malformed header was skipped")
            return False
        if outcome in (OtherUnit.KEPT_BOUNDARY, OtherUnit.REMOVED_BOUNDARY):
            self._leftovers.after_boundary = True
        return outcome in (OtherUnit.KEPT, OtherUnit.KEPT_BOUNDARY)

    def _open(
        self, header: Header, access_unit: AccessUnit, is_first: bool
    ) -> _OpenPicture[Header]:
        """The access unit's timestamp and packets are those of its first picture."""
        leftovers = self._leftovers
        if is_first:
            leftovers.add_packets(access_unit.reception)
        leftovers.max_lost_pictures = min(leftovers.max_lost_pictures, MAX_MADE_UP_FRAMES)
        return _OpenPicture(
            header,
            self._reader.parameter_sets.take_unsent(),
            access_unit.timestamp if is_first else None,
            leftovers.take_lead(),
            leftovers.take_packets(),
            access_unit.tag if is_first else None,
        )

    def _keep_leftovers(self, access_unit: AccessUnit, was_picture: bool) -> None:
        leftovers = self._leftovers
        if self._is_too_large:
            pass  # dropped on purpose, so no frame is made up for it
        elif was_picture and not self._reader.parameter_sets.as_arrived:
            self._warnings.once("pictures are skipped until the stream's parameter sets arrive")
        elif was_picture and len(leftovers.unreadable) < MAX_MADE_UP_FRAMES:
            headless = access_unit.headless_slice or b""
            leftovers.unreadable.append(
                UnreadablePicture(access_unit.timestamp, headless, access_unit.reception)
            )
            leftovers.max_lost_pictures += 1
            return
        leftovers.add_packets(access_unit.reception.untimed())

"""From access units to plans: what every codec does alike.

A planner makes up a stand-in for each lost reference, so that the decoder has a buffer to hold
its repair. It reads headers only, and never calls a decoder: it is told what decoding found.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, Generic, NamedTuple

from livedec.codecs.planning.fields import FieldPairing
from livedec.codecs.planning.header_reader import Header, HeaderReader
from livedec.codecs.planning.parameter_sets import in_decoding_order
from livedec.codecs.planning.plan import Circumstances, Draft, HeaderGuess, Plan, Seed
from livedec.codecs.planning.received import Leftovers, ReceivedPicture, UnreadablePicture
from livedec.codecs.planning.splitter import Splitter
from livedec.codecs.planning.timeline import Timeline
from livedec.concealers.protocol import Mask
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit, Reception
from livedec.media.forkable import Forkable

MAX_STAND_INS = 16  # decoded for one gap: no codec keeps more references


class Drafts(NamedTuple):
    """A codec's answer to one received picture."""

    stand_ins: Sequence[Draft]  # for the references that were lost before it
    own: Draft
    #: The most pictures lost before it, if the headers know better than the transport.
    found_lost_pictures: int = 0
    #: That number is right even if it is zero.
    has_counted_losses: bool = False


class _Share(NamedTuple):
    """A stand-in's part of what is known about the pictures that were lost."""

    timestamp: int | None
    reception: Reception = Reception()


class Planner(Forkable, ABC, Generic[Header]):
    """For each plan in turn, call `before_decoding`, decode it, and call `after_decoding`."""

    #: How far the order usually moves from one picture to the next.
    usual_step: ClassVar[int] = 1

    def __init__(
        self, reader: HeaderReader[Header], warnings: Warnings, ffmpeg_conceals: bool
    ) -> None:
        """If `ffmpeg_conceals`, damaged pictures reach FFmpeg as they arrived."""
        self._ffmpeg_conceals = ffmpeg_conceals
        self._header_reader = reader
        self._parameter_sets = reader.parameter_sets
        self._leftovers = Leftovers()
        self._splitter = Splitter(reader, self._leftovers, warnings)
        self._fields = FieldPairing(reader, self._leftovers)
        self._timeline = Timeline(self.usual_step)
        self._last_draft: Draft | None = None

    @abstractmethod
    def _draft(self, picture: ReceivedPicture[Header]) -> Drafts | None:
        """None if the picture is to be skipped."""

    @abstractmethod
    def _seeds(self) -> list[Seed]:
        """Stand-ins that leave an empty decoder with the references that this stream has now.

        A codec for which pixels are not enough gives none, and from then on gives drafts without
        units until its next key frame. Those are extrapolated.
        """

    def header_guesses(self, access_unit: AccessUnit) -> Iterable[HeaderGuess]:
        """Before `plan`: guesses at a header that it lacks, the likeliest first."""
        return ()

    def before_decoding(self, draft: Draft) -> Draft:
        """A last chance to change the units, now that all earlier results are known."""
        return draft

    def after_decoding(self, draft: Draft, lost_blocks: Mask | None) -> None:
        """Take the result. None means that the decoder gave no picture."""

    @property
    def parameter_sets(self) -> tuple[bytes, ...]:
        """The latest of each, as it arrived."""
        return in_decoding_order(self._parameter_sets.as_arrived)

    def is_slice(self, unit: bytes) -> bool:
        return bool(unit) and self._header_reader.is_slice(unit)

    def learn(self, parameter_sets: Iterable[bytes]) -> None:
        """Take parameter sets from outside the stream."""
        self._splitter.learn(parameter_sets)

    def seeds(self) -> list[Seed]:
        """Prepare a fork of a planner to carry on with a decoder of its own."""
        self._parameter_sets.send_all_again()
        seeds = self._seeds()
        if seeds:
            first = seeds[0].draft
            units = in_decoding_order(self._parameter_sets.for_decoder) + first.units
            seeds[0] = seeds[0]._replace(draft=first._replace(units=units))
        return seeds

    def plan(self, access_unit: AccessUnit) -> list[Plan]:
        plans = []
        for picture in self._splitter.split(access_unit):
            for frame in self._fields.add(picture):
                plans += self._plan_frame(frame)
        return plans

    def flush(self) -> list[Plan]:
        """The stream has ended: plan a lone first field, and show what could not be read."""
        plans = [plan for frame in self._fields.flush() for plan in self._plan_frame(frame)]
        return plans + self._plan_unreadable()

    def _plan_unreadable(self) -> list[Plan]:
        """Frames for display only, since no later picture will say what they were."""
        last, front, leftovers = self._last_draft, self._timeline.front, self._leftovers
        plans = []
        while leftovers.unreadable and last and front:
            lost = leftovers.unreadable.popleft()
            periods = self._timeline.periods_to(lost.timestamp)
            if periods is None:
                periods = len(leftovers.unreadable) + 1
            draft = Draft((), last.layout, last.scan, front.order + periods * self._timeline.step)
            others_lost, leftovers.max_lost_pictures = max(0, leftovers.max_lost_pictures - 1), 0
            given = Circumstances(lost.timestamp, is_stand_in=True, max_lost_pictures=others_lost)
            plans.append(self._placed(draft, given, lost.reception))
        return plans

    def _plan_frame(self, picture: ReceivedPicture[Header]) -> list[Plan]:
        drafts = self._draft(picture)
        if drafts is None:
            log.debug("timestamp %s: skipped, as it cannot be decoded", picture.timestamp)
            self._parameter_sets.put_back(picture.parameter_sets)
            self._leftovers.add_packets(picture.reception)
            return []
        self._last_draft = drafts.own
        shares, own_reception = self._share_out(picture, drafts)
        steps = [
            (draft, Circumstances(share.timestamp, is_stand_in=True), share.reception)
            for draft, share in zip(drafts.stand_ins, shares, strict=True)
        ]
        steps.append((drafts.own, _own_circumstances(picture), own_reception))

        # Whatever came before the picture now comes before its first stand-in.
        first, given, reception = steps[0]
        max_lost = drafts.found_lost_pictures
        if not max_lost and not drafts.has_counted_losses:
            max_lost = picture.lead.max_lost_pictures
        if picture.parameter_sets:
            first = first._replace(units=in_decoding_order(picture.parameter_sets) + first.units)
        if max_lost or picture.lead.restarted:
            replaced = sum(not draft.is_hidden for draft in drafts.stand_ins)
            given = given._replace(
                max_lost_pictures=max(0, max_lost - replaced), restarted=picture.lead.restarted
            )
        steps[0] = first, given, reception
        return [self._placed(*step) for step in steps]

    def _placed(self, draft: Draft, given: Circumstances, reception: Reception) -> Plan:
        place = self._timeline.place(draft, given)
        return Plan(draft, given, place, self._timeline.rhythm, reception)

    def _share_out(
        self, picture: ReceivedPicture[Header], drafts: Drafts
    ) -> tuple[list[_Share], Reception]:
        """Give each stand-in a timestamp and its part of the packets; the rest are the picture's.

        An unreadable picture goes to the stand-in that is nearest in time. Stand-ins that get none
        were wholly lost, and divide the packets that never came among them.
        """
        own, unreadable = picture.reception, self._leftovers.unreadable
        if not drafts.stand_ins and not unreadable:
            return [], own
        shares = [_Share(timestamp) for timestamp in self._estimate_timestamps(picture, drafts)]
        unmatched = [index for index, draft in enumerate(drafts.stand_ins) if not draft.is_hidden]
        while unreadable:
            lost = unreadable.pop()
            own = own.plus(Reception(packets_lost_before=lost.reception.packets_lost_before))
            arrived = lost.reception._replace(packets_lost_before=0)
            if not unmatched:
                own = own.plus(arrived.untimed())
                continue
            index = min(reversed(unmatched), key=lambda at: _ticks_apart(shares[at], lost))
            unmatched.remove(index)
            timestamp = shares[index].timestamp if lost.timestamp is None else lost.timestamp
            shares[index] = _Share(timestamp, arrived)
        for done, index in enumerate(unmatched):
            packets = own.packets_lost_before // (len(unmatched) - done)
            shares[index] = shares[index]._replace(reception=Reception(packets_lost_before=packets))
            own = own._replace(packets_lost_before=own.packets_lost_before - packets)
        return shares, own

    def _estimate_timestamps(
        self, picture: ReceivedPicture[Header], drafts: Drafts
    ) -> list[int | None]:
        same_epoch = not any(draft.new_epoch for draft in (*drafts.stand_ins, drafts.own))
        known = drafts.own.order, picture.timestamp
        return [
            self._timeline.estimate_timestamp(draft.order, *known, same_epoch)
            for draft in drafts.stand_ins
        ]


def _own_circumstances(picture: ReceivedPicture[Header]) -> Circumstances:
    parity = picture.header.parity
    only_second_field_has_holes = (
        picture.losses_are_known and bool(picture.holes) and not picture.first_field_is_damaged
    )
    return Circumstances(
        picture.timestamp,
        losses_are_known=picture.losses_are_known,
        has_fields=parity is not None,
        intact_field=parity if only_second_field_has_holes else None,
        tag=picture.tag,
    )


def _ticks_apart(share: _Share, lost: UnreadablePicture) -> int:
    return abs((share.timestamp or 0) - (lost.timestamp or 0))

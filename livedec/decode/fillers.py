"""Make up frames for the empty places in display order. No picture is predicted from them."""

from collections.abc import Iterator
from time import perf_counter

from livedec.codecs.planning.plan import Circumstances, Draft, Place, Plan
from livedec.concealers.protocol import MAX_HISTORY
from livedec.decode.display import reorders
from livedec.decode.pictures import HeldPicture, Neighbours, References
from livedec.decode.repair import Repairer, Urgency
from livedec.decode.repaired import Cost, Repaired
from livedec.media.access_unit import Reception

_MAX_CONCEALED = 30  # in one run of fillers; the frames after them repeat the last


def fillers(
    before: Repaired,
    after: Plan,
    count: int,
    references: References,
    repairer: Repairer,
    urgency: Urgency | None,
) -> Iterator[Repaired]:
    """Evenly spaced between two pictures. They share the packets that were lost between those."""
    picture = before.picture
    history, following = references.around(picture.decoded, picture.time + 0.5)
    if not reorders(after):
        following = None  # as for any other lost picture of a stream without B pictures
    for index, plan in enumerate(_plans(before.plan, after, count)):
        start, cost, time = perf_counter(), Cost(), plan.place.time_periods
        if index < _MAX_CONCEALED:
            # With no later picture to lean on, each filler carries on from the one before.
            if not history or (following is None and history[-1] is not picture):
                history = [*history, picture][-MAX_HISTORY:]
            if following is not None and following.time <= time:
                history, following = references.around(picture.decoded, time)
            neighbours = Neighbours(history, following)
            picture = HeldPicture(picture.decoded.blank(), time, neighbours)
            picture.damage = picture.lost_blocks
            cost = repairer.repair(picture, plan, neighbours, urgency)
        yield Repaired(plan, picture, cost._replace(process_s=perf_counter() - start))


def _plans(before: Plan, after: Plan, count: int) -> Iterator[Plan]:
    draft = Draft((), before.draft.layout, before.draft.scan, before.place.order)
    unshared = after.reception.packets_lost_before
    for index in range(count):
        packets = unshared // (count - index)
        unshared -= packets
        reception = Reception(
            packets_lost_before=packets, first_arrival_s=after.reception.first_arrival_s
        )
        place = _between(before.place, after.place, (index + 1) / (count + 1))
        yield Plan(draft, Circumstances(is_stand_in=True), place, after.rhythm, reception)


def _between(before: Place, after: Place, part: float) -> Place:
    timestamp = None
    if before.timestamp is not None and after.timestamp is not None:
        timestamp = before.timestamp + round(part * (after.timestamp - before.timestamp))
    time_periods = before.time_periods + part * (after.time_periods - before.time_periods)
    return Place(before.epoch, before.order, time_periods, timestamp)

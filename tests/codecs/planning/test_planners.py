"""Each codec's planner on real headers, with no decoder."""

import pytest

from livedec.codecs.registry import CODECS
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit
from tests.support import send

STREAMS = {
    "h264": {"slices": 1},
    "h264-b": {"slices": 1, "bframes": 2, "params": "b-pyramid=none"},
    "hevc": {"codec": "hevc", "slices": 1},
    "mpeg2": {"codec": "mpeg2", "bframes": 2},
}


def access_units(stream, lost=(), losses_are_known=True):
    sent, codec = send(**STREAMS[stream]), STREAMS[stream].get("codec", "h264")
    for number, picture in enumerate(sent.pictures):
        if number not in lost:
            follows_loss = losses_are_known and number - 1 in lost
            yield AccessUnit(
                codec,
                tuple(picture.split(b"\0\0\1")[1:]),
                sent.of(number)[0].rtp.timestamp,
                gaps={0: len(lost)} if follows_loss else {},
                losses_are_known=losses_are_known,
            )


def planner_for(unit):
    return CODECS[unit.codec].decoding.planner(Warnings(), False)


def planned(units):
    units = list(units)
    planner = planner_for(units[0])
    return [plan for unit in units for plan in planner.plan(unit)]


# The pictures lost, in decoding order, and where their stand-ins belong in display order.
STAND_INS = [
    ("h264", [], True, []),
    ("h264", [4], True, [4]),
    ("h264", [4, 5, 6], True, [4, 5, 6]),
    ("h264", [4, 5], False, [4, 5]),
    ("h264", [10], True, [10]),  # a key frame
    ("h264-b", [4], True, [6]),
    ("h264-b", [5], True, []),  # no reference
    ("hevc", [4], True, [4]),
    ("hevc", [4], False, [4]),
    ("hevc", [10], True, [10]),
    ("mpeg2", [4], True, [6]),
    ("mpeg2", [5], True, []),
]


@pytest.mark.parametrize(("stream", "lost", "losses_are_known", "periods"), STAND_INS)
def test_stand_ins(stream, lost, losses_are_known, periods):
    plans = planned(access_units(stream, lost, losses_are_known))
    assert [plan.place.time_periods for plan in plans if plan.circumstances.is_stand_in] == periods
    assert max(plan.place.time_periods for plan in plans) == 23


@pytest.mark.parametrize("stream", STREAMS)
def test_a_fork_that_meets_a_loss_leaves_its_origin_alone(stream):
    units = list(access_units(stream))
    planner, plans = planner_for(units[0]), []
    for number, unit in enumerate(units):
        fork = planner.fork()
        for later in list(access_units(stream, [number]))[number:][:3]:
            fork.plan(later)
        plans += planner.plan(unit)
    expected = planned(units)
    assert [(p.draft.units, p[1:]) for p in plans] == [(p.draft.units, p[1:]) for p in expected]

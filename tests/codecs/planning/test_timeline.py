import pytest

from tests.codecs.planning.pictures import TICKS, plans, timeline_after

STEADY = "K0@0 1@1 2@2 3@3"
PLACES = {
    "in order": ("K0 1 2", [0, 0, 0], [0, 1, 2]),
    "B pictures": ("K0 3 1 2", [0, 0, 0, 0], [0, 3, 1, 2]),
    "a key frame follows the latest picture": ("K0 2 1 K0", [0, 0, 0, 1], [0, 2, 1, 3]),
    "the clock spans a lost end of a group": ("K0@0 1@1 __K0@4", [0, 0, 1], [0, 1, 4]),
    "an order that repeats opens an epoch": ("K0 1 2 1", [0, 0, 0, 1], [0, 1, 2, 3]),
    "so does one that goes back after a loss": ("K0 5 6 _2", [0, 0, 0, 1], [0, 5, 6, 7]),
    "the clock shows a restart in a gap": ("K0@0 1@1 _____3@6", [0, 0, 0], [0, 1, 6]),
    "a pause is no loss": ("K0@0 1@1 2@9", [0, 0, 0], [0, 1, 2]),
}


@pytest.mark.parametrize(("text", "epochs", "periods"), PLACES.values(), ids=PLACES)
def test_places(text, epochs, periods):
    places = [plan.place for plan in plans(text)]
    assert [place.epoch for place in places] == epochs
    assert [place.time_periods for place in places] == periods


@pytest.mark.parametrize(
    ("text", "step"),
    [("K0 2 4", 2), ("K0 1", 1), ("K0 6 12", 2), ("K0 6 12 18 24", 6), ("K0 _4 _8 _12 _16", 2)],
)
def test_a_larger_step_is_believed_only_after_several_pictures(text, step):
    assert timeline_after(text, usual_step=2).step == step


@pytest.mark.parametrize(
    ("text", "period_ticks", "is_steady"),
    [
        ("K0 1 2", None, False),
        ("K0@5 1@5 2@5", None, False),
        (STEADY, TICKS, True),
        ("K0@0 1@1.1 2@2 3@3", TICKS, True),
        ("K0@0 1@1 2@4 3@5", TICKS, False),
    ],
)
def test_the_period(text, period_ticks, is_steady):
    timeline = timeline_after(text)
    assert (timeline.period_ticks, timeline.is_steady) == (period_ticks, is_steady)


@pytest.mark.parametrize(("order", "periods", "unwrapped"), [(5, 5, 5), (5, 21, 21), (5, 20, 5)])
def test_the_clock_counts_the_laps_of_a_short_counter(order, periods, unwrapped):
    assert timeline_after(STEADY).unwrap(order, 16, periods * TICKS) == unwrapped


@pytest.mark.parametrize(
    ("order", "timestamp", "disagrees"),
    [(6, 6 * TICKS, False), (1, 6 * TICKS, True), (6, None, False), (2, None, True)],
)
def test_whether_a_picture_can_belong_to_the_epoch(order, timestamp, disagrees):
    assert timeline_after(STEADY).disagrees(order, timestamp) == disagrees


def test_a_missing_timestamp_is_estimated():
    assert list(plans("K0@0 1@1 2"))[-1].place.timestamp == 2 * TICKS
    assert timeline_after(STEADY).estimate_timestamp(4, 5, 7 * TICKS, True) == 5 * TICKS

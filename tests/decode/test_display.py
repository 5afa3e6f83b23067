import pytest

from livedec.decode.display import DisplayQueue
from livedec.decode.repaired import Cost, Repaired
from tests.codecs.planning.pictures import plans


def shown(text, reordering, patient=False):
    """What comes out after each picture and at the end, between slashes. "*" is a made-up frame."""
    queue, steps = DisplayQueue(patient), []
    for plan in plans(text, reordering=reordering):
        queue.allow_missing(plan.circumstances.max_lost_pictures, plan)
        steps.append(queue.add(Repaired(plan, None, Cost())))
    steps.append(queue.flush())
    return "/".join(
        "".join("*" * missing + str(repaired.plan.place.order) for missing, repaired in step)
        for step in steps
    )


CASES = {
    "no reordering": ("K0 1 2", 0, "0/1/2/"),
    "stated reordering": ("K0 3 1 2", 1, "/0/1/2/3"),
    "a key frame lets the last epoch go": ("K0 2 1 K0", 2, "//0/12/0"),
    "unstated: only an empty place holds": ("K0 1 4 2 3", None, "0/1//2/34/"),
    "a lost picture": ("K0@0 1@1 _3@3", 0, "0/1/*3/"),
    "no more than the loss could hold": ("K0@0 1@1 _5@5", 0, "0/1/*5/"),
    "a skip with no loss": ("K0@0 1@1 3@3", 0, "0/1/3/"),
    "an old loss excuses no skip": ("K0@0 _1@1 2@2 4@4", 0, "0/1/2/4/"),
    "a lost B picture": ("K0@0 3@3 _2@2", 1, "/0/*2/3"),
    "a stand-in gives way to the real picture": ("K0@0 ?2@2 2@2 3@3", 1, "/0//*2/3"),
}


@pytest.mark.parametrize(("text", "reordering", "expected"), CASES.values(), ids=CASES)
def test_display_order(text, reordering, expected):
    assert shown(text, reordering) == expected


def test_a_patient_queue_holds_a_stream_that_states_nothing():
    assert shown("K0 1 2", None, patient=True) == "///012"

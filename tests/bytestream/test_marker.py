import pytest

from livedec.bytestream.marker import MarkerTrust, Trust, Verdict

# A step is a marker after slices of these sizes, with what a trial would find; or else an event.
WHOLE, PARTIAL = True, False
CONTINUES, CLOSED = "picture_continues", "picture_closed"
CASES = {
    "a marker after several slices": ([([900, 900], WHOLE)], "believed", Trust.PROVEN),
    "one large slice": ([([5000], WHOLE), ([900], WHOLE)], "tried believed", Trust.PROVEN),
    "one slice that may be capped": ([([900], WHOLE)] * 2, "tried tried", Trust.UNPROVEN),
    "tiny slices are tried only once": ([([90], WHOLE)] * 2, "tried believed", Trust.UNPROVEN),
    "a marker on every slice": (
        [([900], PARTIAL), CONTINUES, ([900, 900], WHOLE), CLOSED, ([5000], WHOLE)],
        "refused ignored ignored",
        Trust.BROKEN,
    ),
    "a second slice after a loss proves nothing": (
        [([900], PARTIAL), ([900, 900], WHOLE)],
        "refused tried",
        Trust.UNPROVEN,
    ),
    "a failed trial is forgotten with its picture": (
        [([900], PARTIAL), CLOSED, CONTINUES, ([900, 900], WHOLE)],
        "refused believed",
        Trust.PROVEN,
    ),
}


@pytest.mark.parametrize(("steps", "expected", "trust"), CASES.values(), ids=CASES)
def test_what_becomes_of_each_marker(steps, expected, trust):
    markers, outcomes = MarkerTrust(), []
    for step in steps:
        if isinstance(step, str):
            getattr(markers, step)()
            continue
        sizes, reaches_end = step
        units = [bytes(size) for size in sizes]
        verdict = markers.judge(units, len(units))
        if verdict is Verdict.NEEDS_TRIAL:
            ends = markers.conclude(units, reaches_end) is Verdict.ENDS_PICTURE
            outcomes.append("tried" if ends else "refused")
        else:
            outcomes.append("believed" if verdict is Verdict.ENDS_PICTURE else "ignored")
    assert (outcomes, markers.trust) == (expected.split(), trust)

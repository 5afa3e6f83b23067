"""A quick, seeded slice of the fuzzer."""

import pytest

from livedec.concealers.trivial import Copy
from tools.fuzz import run_case


@pytest.mark.parametrize(
    ("target", "cases"),
    [("packets", 120), ("file", 120), ("captured_frames", 500), ("messages", 500)],
)
def test_mutated_input_raises_nothing(target, cases):
    assert sum(run_case(target, seed) for seed in range(cases)) >= cases


def test_it_notices_a_failure_that_the_loop_outlives(monkeypatch):
    monkeypatch.setattr(Copy, "warm_up", lambda self: None, raising=False)  # or that would fail
    monkeypatch.setattr(Copy, "conceal", lambda self, picture: 1 / 0)
    with pytest.raises(AssertionError, match="concealer failed"):
        for seed in range(30):
            run_case("packets", seed)

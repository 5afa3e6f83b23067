import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from livedec.sinks.summary import Summary
from tests.sinks.frames import flat_frame


@given(st.lists(st.floats(0, 5000), min_size=1, max_size=40), st.sampled_from([50, 95, 99, 100]))
def test_percentiles_agree_with_numpy(latencies, mark):
    summary = Summary()
    for latency in latencies:
        summary.write(flat_frame(stats={"latency_ms": latency}))
    expected = np.percentile(latencies, mark, method="inverted_cdf")
    assert summary.latency_ms(mark) == pytest.approx(expected, rel=1e-3, abs=0.1)


def test_a_run_with_no_frames_has_no_latency():
    assert (
        Summary().text(False) == "0 frames, 0 packets lost (0.00%), 0 blocks concealed in 0 frames"
    )


def test_recovery_is_mentioned_only_where_there_is_some():
    summary = Summary()
    summary.write(flat_frame())
    assert len(summary.text(False).splitlines()) == 2
    summary.write(flat_frame(stats={"packets_recovered": 3, "round_trip_ms": 41.0}))
    assert summary.text(False).splitlines()[1] == "3 packets recovered, round trip 41.0 ms"
    summary.write(flat_frame(stats={"early": True}))
    assert "3 packets recovered, 1 frames shown early, round trip 41.0 ms" in summary.text(False)

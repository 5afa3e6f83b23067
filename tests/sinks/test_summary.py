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

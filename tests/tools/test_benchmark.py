"""Each measure runs, and ranks the receivers as it must."""

import pytest

from tests.lab.helpers import program, write_video
from tools.benchmark import main


@pytest.fixture
def last_row(capsys):
    def run(*arguments):
        main([*map(str, arguments), "--frames", "30", "--runs", "1"])
        return [float(cell) for cell in capsys.readouterr().out.splitlines()[-1].split()[3:]]

    return run


def test_quality(last_row):
    assert last_row("quality", "--scenarios", "clean")[1:3] == [0, 0]
    assert last_row("quality", "--scenarios", "heavy")[1] > 1


def test_recovery_lies_between_freezing_and_no_loss(last_row):
    ours, no_loss, gain = last_row("recovery", "--scenarios", "heavy")
    assert ours < no_loss and gain > 0


def test_bitstreams(last_row, tmp_path):
    ours, _ = last_row("bitstreams", write_video(tmp_path / "in.h264"))
    assert ours > 15


def test_speed(last_row):
    assert min(last_row("speed", "--scenarios", "slices")) > 0


def test_live(last_row):
    program("gst-launch-1.0")
    on_time_db, median_ms, p95_ms = last_row("live", "--scenarios", "slices", "--rtt", "40")
    assert on_time_db > 10 and median_ms <= p95_ms

from dataclasses import replace

import numpy as np
import pytest

from livedec.lab.clip import split_planes
from livedec.media.frame import Frame, FrameFormat, FrameStats
from livedec.sinks.report import latency_report
from livedec.sinks.report.latency_figures import MAX_COLUMNS
from livedec.sinks.report.latency_report import MAX_PICTURES, LatencyReport
from tests.lab.helpers import HOSTILE, in_browser, page_data, small_clip


def frame(number, blocks=0, wait_ms=0):
    lost = np.arange(96).reshape(8, 12) < blocks
    stats = FrameStats(number, 0, 9, int(blocks > 0), blocks, wait_ms, 2, 1, 4, 5 + wait_ms)
    planes = split_planes(small_clip().pictures[0])
    return Frame(planes, FrameFormat("yuv420p", 192, 128), lost, stats, number / 25)


def write(path, frames, name="camera", simulated=True):
    with LatencyReport(path, name, simulated) as report:
        for each in frames:
            report.write(each)
    return page_data(path)


def test_figures(tmp_path):
    frames = [frame(n, blocks=n % 10, wait_ms=50 * (n == 7)) for n in range(20)]
    data = write(tmp_path / "a.html", frames)
    assert data["period_ms"] == pytest.approx(40)
    assert (data["missed"], data["slowest"][0]["frame"]) == (1, 7)
    assert (data["packets_lost"], data["packets_sent"]) == (18, 198)
    assert data["percentiles"]["latency_ms"][::3] == [5, 55]
    parts = ("decode_ms", "conceal_ms", "other_work_ms", "wait_ms", "other_wait_ms")
    assert [data["columns"][part][7] for part in parts] == [2, 1, 1, 50, 1]
    assert [picture["frame"] for picture in data["pictures"]] == [9, 19, 8, 18, 7, 17]


def test_a_long_run_keeps_its_newest_frames_and_its_spikes(tmp_path, monkeypatch):
    monkeypatch.setattr(latency_report, "MAX_FRAMES", 3000)
    data = write(tmp_path / "a.html", (frame(n, wait_ms=90 * (n == 2001)) for n in range(3500)))
    assert (data["dropped"], data["edges"][0], data["edges"][-1]) == (500, 500, 3500)
    assert len(data["columns"]["frame"]) <= MAX_COLUMNS
    assert max(data["columns"]["latency_ms"]) == 95


def test_an_unwritable_path_fails_before_the_run(tmp_path):
    with pytest.raises(OSError, match="missing"):
        LatencyReport(tmp_path / "missing" / "a.html", "camera", True)


def test_page_draws_and_a_hostile_name_stays_text(tmp_path):
    name = f"</title></script>{HOSTILE}"
    write(tmp_path / "a.html", [frame(n, n, wait_ms=4 * n) for n in range(20)], name)
    text, charts, widths = in_browser(
        tmp_path / "a.html",
        "return [main.innerText, all('svg').length, all('img').map((i) => i.naturalWidth)];",
    )
    assert f"Latency of {name}" in text
    assert "simulated" in text
    assert "11 frames (55.0%) took longer" in text
    assert charts == 3
    assert widths == [192] * 2 * MAX_PICTURES


@pytest.mark.parametrize(("count", "words"), [(0, "No frames"), (1, "No frame needed repair")])
def test_page_of_a_very_short_live_run(tmp_path, count, words):
    write(tmp_path / "a.html", map(frame, range(count)), simulated=False)
    text = in_browser(tmp_path / "a.html", "return main.innerText;")
    assert words in text
    assert "A live run" in text


def test_page_shows_recovery_and_inherited_damage_only_where_there_is_some(tmp_path):
    frames = [frame(n) for n in range(4)]
    write(tmp_path / "clean.html", frames)
    clean = in_browser(tmp_path / "clean.html", "return main.innerText;")
    news = {"packets_recovered": 5, "early": True, "round_trip_ms": 42.0, "blocks_damaged": 9}
    frames[1] = replace(frame(1, blocks=2), stats=replace(frame(1, blocks=2).stats, **news))
    data = write(tmp_path / "a.html", frames)
    assert data["blocks_by_column"] == {"concealed": [0, 2, 0, 0], "inherited": [0, 7, 0, 0]}
    text = " ".join(in_browser(tmp_path / "a.html", "return main.innerText;").split())
    for figure, words in [
        ("5 ", "packets recovered"),
        ("1 ", "frames shown early"),
        ("42.0 ms ", "median round trip"),
        ("", "Damage over time"),
    ]:
        assert figure + words in text
        assert words not in clean

"""`--rtt` and `--fec` in the lab's commands."""

import json

import pytest

import livedec
from tests.commands import run
from tests.lab.helpers import write_video
from tests.support import wrong_frames


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("protection") / "in.mp4")


@pytest.mark.parametrize("protection", ["--rtt 60", "--fec 2", "--fec 3x3 --ts"])
def test_a_protected_capture_replays_as_a_clean_one(capfd, tmp_path, video, protection):
    def replayed(name, *damage):
        options = *protection.split(), "--payload-bytes", 376, *damage
        assert run(capfd, "send", video, tmp_path / name, *options).status == 0
        with livedec.open(tmp_path / name, reorder_ms=500) as stream:
            return list(stream)

    clean, lossy = replayed("clean.pcap"), replayed("lossy.pcap", "--loss", 3, "--seed", 2)
    assert sum(frame.stats.packets_recovered for frame in lossy) > 0
    assert wrong_frames(lossy[:-2], [frame.planes for frame in clean[:-2]]) == []


def test_compare_shows_what_retransmission_adds(capfd, tmp_path, video):
    def scores(*options):
        page = tmp_path / f"{len(options)}.html"
        common = "--methods", "copy", "--loss", 10, "--jobs", 1, "-o", page
        assert run(capfd, "compare", video, *common, *options).status == 0
        summary = json.loads(page.with_suffix(".json").read_text())["summary"]
        return {row["method"]: row["psnr"] for row in summary}

    plain, helped = scores(), scores("--rtt", 20)
    assert helped["plain-ffmpeg"] == plain["plain-ffmpeg"]
    assert helped["copy"] > plain["copy"] + 1


def test_too_few_frames_are_blamed_on_the_option(capfd, tmp_path, video):
    options = "--blocks", 16, "--frames", 4, "--jobs", 1, "-o", tmp_path / "page.html"
    status, _, err = run(capfd, "compare", video, *options)
    assert status != 0 and "--frames" in err and "has 4 frames" not in err

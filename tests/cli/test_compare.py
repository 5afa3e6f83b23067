import json
import signal
import sys

import pytest

from livedec.cli.main import main
from tests.commands import eventually, running
from tests.lab.helpers import HOSTILE, LIVEDEC, in_browser, write_video

SWEEP = ["--methods", "copy", "none", "--loss", "0", "15", "--seeds", "1", "2"]
PLUGIN = """
import os, pathlib, time

class Gated:
    def conceal(self, picture):
        pathlib.Path("reached").touch()
        while not os.path.exists("open"):
            time.sleep(0.05)

class Broken:
    def conceal(self, picture):
        raise RuntimeError("out of paint")
"""


def compare(*arguments):
    return main(["compare", *map(str, arguments)])


def scores(path):
    trials = json.loads(path.read_text())["trials"]
    return [{key: trial[key] for key in trial if key != "ms"} for trial in trials]


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("videos")
    return [write_video(folder / "plain.y4m", "rawvideo"), write_video(folder / f"{HOSTILE}.mp4")]


@pytest.fixture(scope="module")
def page(videos, tmp_path_factory):
    page = tmp_path_factory.mktemp("compare") / "out.html"
    assert compare(*videos, *SWEEP, "-o", page) == 0
    return page


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """A package with two methods, in the working folder."""
    (tmp_path / "extra.py").write_text(PLUGIN)
    info = tmp_path / "extra-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: extra\nVersion: 1\n")
    points = "[livedec.concealers]\ngated = extra:Gated\nbroken = extra:Broken\n"
    (info / "entry_points.txt").write_text(points)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


def test_scores(page, videos):
    document = json.loads(page.with_suffix(".json").read_text())
    assert (document["format"], document["version"]) == ("livedec-compare", 1)
    assert [len(trial["psnr"]) for trial in document["trials"]] == [20] * 24
    assert all((t["packets_lost"] > 0) == (t["loss_percent"] > 0) for t in document["trials"])
    rows = {(r["video"], r["loss_percent"], r["method"]): r for r in document["summary"]}
    assert rows[None, 0, "copy"]["gain_db"] == 0
    for measure in "psnr", "ssim":
        clean, copy, none = (
            rows[str(videos[0]), *case][measure]
            for case in ((0, "copy"), (15, "copy"), (15, "none"))
        )
        assert clean > copy > none
    assert sorted(path.name for path in page.parent.glob("out.*")) == ["out.html", "out.json"]


def test_page_responds_and_a_hostile_name_stays_text(page, videos):
    seen = in_browser(
        page,
        """
        const set = (node, key, value, event) => {
            node[key] = value;
            node.dispatchEvent(new Event(event));
        };
        const widths = all("img").map((image) => image.naturalWidth);
        set(all("select")[0], "selectedIndex", 1, "change");
        set(all("select")[1], "selectedIndex", 1, "change");
        set(all("input[type=range]")[0], "value", 20, "input");
        set(all("input[type=checkbox]")[0], "checked", false, "change");
        return {
            widths, heading: all("h2")[0].textContent, lines: all("polyline").length,
            points: all("circle").length, sides: all("img").map((image) => image.alt),
            clip: all("img")[1].style.clipPath,
            broken: all("svg, table").some((node) => node.outerHTML.includes("NaN")),
        };""",
    )
    assert seen == {
        "widths": [192, 192],
        "heading": f"Scores on {videos[1]}",
        "lines": 2,
        "points": 6,
        "sides": ["plain-ffmpeg", "copy"],
        "clip": "inset(0px 0px 0px 20%)",
        "broken": False,
    }


def test_a_dask_cluster_gives_the_same_scores(page, videos, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        address = cluster.scheduler_address
        assert compare(*videos, *SWEEP, "-o", tmp_path / "a.html", "--scheduler", address) == 0
        assert cluster.scheduler.n_tasks >= 24
    assert scores(tmp_path / "a.json") == scores(page.with_suffix(".json"))


@pytest.mark.usefixtures("plugins")
def test_losing_the_cluster_ends_the_run_with_one_line(videos, tmp_path):
    pytest.importorskip("distributed")
    dask = [sys.executable, "-m", "dask"]
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    options = [videos[0], "--methods", "gated", "--loss", 15, "--seeds", 1]
    with running([*dask, "scheduler", "--port", 0, *loopback]) as scheduler:
        address = next(line for line in scheduler.stderr if "Scheduler at" in line).split()[-1]
        with (
            running([*dask, "worker", address, "--no-nanny", *loopback]),
            running([*LIVEDEC, "compare", *options, "--scheduler", address]) as run,
        ):
            eventually((tmp_path / "reached").exists)
            scheduler.kill()
            said = run.communicate()[1]
    assert (run.returncode, "has gone" in said, "Traceback" in said) == (1, True, False), said


def test_losses_that_miss_every_packet_are_pointed_out(videos, tmp_path, caplog):
    options = ["--loss", 0.001, "--methods", "copy", "--seeds", 1, "--jobs", 1]
    assert compare(videos[0], *options, "-o", tmp_path / "a.html") == 0
    assert "lost no packet" in caplog.text


def test_block_losses(videos, tmp_path, capsys):
    options = ["--blocks", 16, "--loss", 10, "--methods", "none,copy", "--seeds", 1, "--jobs", 1]
    assert compare(videos[0], *options, "-o", tmp_path / "a.html") == 0
    none, copy = scores(tmp_path / "a.json")
    assert all(grey < copied < 60 for grey, copied in zip(none["psnr"], copy["psnr"], strict=True))
    assert len(capsys.readouterr().out.splitlines()) == 3
    assert "16x16 blocks" in in_browser(tmp_path / "a.html", "return main.innerText;")


@pytest.mark.usefixtures("plugins")
def test_resumes_after_an_interruption(videos, tmp_path, capsys):
    options = [videos[0], "--methods", "copy", "gated", "--loss", 15, "--seeds", 1, "--jobs", 1]
    journal = tmp_path / "compare.partial.jsonl"
    with running([*LIVEDEC, "compare", *options]) as run:
        eventually(lambda: journal.exists() and journal.read_text().count('"key"') == 2)
        run.send_signal(signal.SIGINT)
        said = run.communicate()[1]
    assert (run.returncode, "resumes" in said, "Traceback" in said) == (130, True, False)
    kept = [json.loads(line)["result"]["ms"] for line in journal.read_text().splitlines()[1:]]
    journal.write_text(journal.read_text() + '\n{"key": "cut sh')
    (tmp_path / "open").touch()
    assert compare(*options) == 0
    trials = json.loads((tmp_path / "compare.json").read_text())["trials"]
    assert [trial["method"] for trial in trials] == ["plain-ffmpeg", "copy", "gated"]
    assert sorted(trial["ms"] for trial in trials[:2]) == sorted(kept)


@pytest.mark.usefixtures("plugins")
def test_a_failing_method_does_not_cost_the_others(videos, tmp_path, caplog):
    options = ["--methods", "broken", "copy", "--blocks", 16, "--seeds", 1, "--jobs", 1]
    assert compare(videos[0], *options) == 1
    assert "out of paint" in caplog.text
    assert [trial["method"] for trial in scores(tmp_path / "compare.json")] == ["copy"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.mp4", "missing.mp4"),
        ("-o scores.json", ".html"),
        ("--blocks 16 --codec hevc", "--codec"),
        ("--methods ,", "needs a name"),
        ("--scheduler 8786", "not an address"),
        ("--frames 3", "--frames 3"),
        ("--blocks 16 --frames 4", "--frames 4"),
        ("--codec mpeg2 --slices 2", "MPEG-2"),
    ],
)
def test_bad_requests_write_nothing(
    videos, tmp_path, monkeypatch, capsys, caplog, arguments, cause
):
    monkeypatch.chdir(tmp_path)
    assert compare(videos[0], *arguments.split()) == 1
    assert cause in capsys.readouterr().err + caplog.text
    assert not list(tmp_path.iterdir())


def test_a_misspelt_method_is_a_fault_of_the_command_line(videos, capsys):
    with pytest.raises(SystemExit, match="2"):
        compare(videos[0], "--methods", "none,cpy")
    assert "did you mean copy" in capsys.readouterr().err

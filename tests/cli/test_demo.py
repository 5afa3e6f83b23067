import os
import re
import subprocess

import cv2
import pytest

from livedec.cli.main import main
from tests.commands import eventually, refusal, running
from tests.display import virtual_display
from tests.lab.helpers import LIVEDEC, read_video

HEADLESS = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "SDL_VIDEODRIVER"}


def scores(text):
    return {name: float(db) for name, db in re.findall(r"^  (\D+?) +([\d.]+) dB", text, re.M)}


def test_without_a_display_it_writes_a_video_and_replaces_none(tmp_path):
    (tmp_path / "livedec-demo.mp4").write_text("mine")
    command = [*LIVEDEC, "demo", "--frames", "30"]
    done = subprocess.run(command, cwd=tmp_path, env=HEADLESS, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "livedec-demo-2.mp4" in done.stderr
    assert (tmp_path / "livedec-demo.mp4").read_text() == "mine"
    assert len(read_video(tmp_path / "livedec-demo-2.mp4")) == 30
    psnr = scores(done.stdout)
    assert psnr["no loss"] > psnr["livedec"] > psnr["FFmpeg"]


@pytest.mark.parametrize("loss", ["0", "30"])
def test_the_halves_differ_only_under_loss(tmp_path, capsys, loss):
    video, image = tmp_path / "a.y4m", tmp_path / "a.png"
    options = ["--frames", "8", "--method", "none", "--loss", loss]
    assert main(["demo", *options, "-o", str(video), "--image", str(image)]) == 0
    for picture in read_video(video)[-1][40:400], cv2.imread(str(image))[40:]:
        assert (picture[:, :640] == picture[:, -640:]).all() == (loss == "0")
    psnr = scores(capsys.readouterr().out)
    assert psnr["livedec"] == psnr["FFmpeg"] if loss == "0" else psnr["livedec"] < psnr["FFmpeg"]


def test_with_a_display_it_plays_in_a_window_until_told_to_quit(tmp_path):
    command = [*LIVEDEC, "demo", "--frames", 8, "--method", "copy", "--repeat", 10_000]
    with virtual_display() as display, running(command, cwd=tmp_path, env=display.env) as demo:
        eventually(lambda: "livedec demo" in display.title())
        seen = set()

        def shows_motion():
            picture = display.picture()
            if picture is not None and picture.std() > 30:
                seen.add(picture.tobytes())
            return len(seen) > 2

        eventually(shows_motion)
        display.xdotool("key", "q")
        assert len(scores(demo.communicate()[0])) == 3
    assert demo.returncode == 0
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--image a.jpg", ".png"),
        ("-o a.xyz", "a.xyz"),
        ("-o missing/a.mp4", "no folder"),
        ("-o -", "file name"),
    ],
)
def test_bad_requests_get_one_line(tmp_path, monkeypatch, capfd, arguments, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in refusal(capfd, "demo", *arguments.split())
    assert not list(tmp_path.iterdir())

"""The recipes of docs/outputs.md, as they are written, with a capture in the camera's place."""

import re
import shlex
import socket
import subprocess
from pathlib import Path

import pytest

from tests.cli.test_replay import repeated
from tests.commands import PATIENCE, eventually, run, running, video_frames
from tests.lab.helpers import LIVEDEC, program
from tests.sources import wire

PAGE = (Path(__file__).parents[2] / "docs/outputs.md").read_text()
RECIPES = re.findall(r"```sh\n(.*?)\n```", PAGE, re.DOTALL)
ONE_SECOND = ("--duration", "1")


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    capture = wire.saved(tmp_path, wire.pcap(wire.records(repeated(100))))
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1] & ~1

    def commands(mark):
        (text,) = [text for text in RECIPES if mark in text]
        text = re.sub(r"rtsp://\S+", f"{capture} --method copy", text)
        text = re.sub(r"127\.0\.0\.1:\d+", f"127.0.0.1:{port}", text)
        return [shlex.split(command)[1:] for command in re.split(r"\n| \| ", text)]

    return commands


@pytest.mark.parametrize(("mark", "files"), [(".mp4", "door-2*-*.mp4"), (".m3u8", "door.m3u8")])
def test_writing_files(capfd, tmp_path, recipe, mark, files):
    (arguments,) = recipe(mark)
    assert run(capfd, *arguments, *ONE_SECOND).status == 0
    (path,) = tmp_path.glob(files)
    assert len(video_frames(path)) == 30


@pytest.mark.parametrize("scheme", ["udp://", "rtp://", "rtmp://"])
def test_feeding_a_recorder(tmp_path, recipe, scheme):
    sender, (*recorder, copy) = recipe(scheme)
    ffmpeg = [program("ffmpeg"), "-nostdin", "-analyzeduration", "1500000", *recorder]
    with running([*LIVEDEC, *sender]):
        if "out.sdp" in sender:
            eventually(lambda: Path("out.sdp").exists() and Path("out.sdp").read_text())
        subprocess.run([*ffmpeg, "-frames:v", "20", copy], check=True, timeout=PATIENCE)
    assert len(video_frames(tmp_path / copy)) == 20


def test_a_pipe(tmp_path, recipe):
    sender, reader = recipe("-o - ")
    with running([*LIVEDEC, *sender, *ONE_SECOND], text=False) as player:
        subprocess.run([program("ffmpeg"), *reader], stdin=player.stdout, check=True)
    assert len(video_frames(tmp_path / "copy.mkv")) == 30

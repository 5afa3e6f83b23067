"""The recipes of docs/python.md, as they are written, with files in the cameras' places."""

import asyncio
import io
import re

import pytest

import livedec
from tests.lab.helpers import write_video
from tests.support import ROOT, arrivals, send, wrong_frames

RECIPES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
CAPTURE = ROOT / "streams/h264_lossy.pcap"
CAPTURE_FRAMES = 60


def run(mark, **names):
    (recipe,) = [text for text in RECIPES if mark in text]
    exec(re.sub(r'"(rtsp://|streams/)[^"]*"', repr(str(CAPTURE)), recipe), names)
    return names


@pytest.mark.parametrize(
    ("mark", "streams"),
    [("cv2.Canny", 1), ("VideoCapture", 1), ("async for", 1), ("ThreadPoolExecutor", 2)],
)
def test_each_frame_is_printed(mark, streams):
    lines = []
    run(mark, print=lambda *values: lines.append(values))
    assert len(lines) == streams * CAPTURE_FRAMES


def test_pyav(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_video(tmp_path / "camera.mkv")
    run("PacketDecoder")
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) > 10 and all(line.endswith(" 0 0.0") for line in lines)


def test_a_transport_of_ones_own_sends_requests():
    sent, feedback = send(), []
    packets = [(data, time) for time, data in arrivals(sent.without(sent.of(12)[1]))]
    run("decoder.feedback", livedec=livedec, packets=packets, send_to_sender=feedback.append)
    generic_nack = bytes([0x81, 205])
    assert any(generic_nack in rtcp for rtcp in feedback)


def test_a_file_object_plays_as_its_path_does():
    with livedec.open(CAPTURE) as by_path, livedec.open(io.BytesIO(CAPTURE.read_bytes())) as stream:
        assert wrong_frames(list(stream), [frame.planes for frame in by_path]) == []


def test_a_cancelled_wait_loses_no_frame():
    async def numbers():
        seen = []
        async with livedec.open(CAPTURE, "copy") as stream:
            waiting = asyncio.ensure_future(anext(stream))
            await asyncio.sleep(0)
            if not waiting.cancel():
                seen.append(waiting.result().stats.frame)
            return seen + [frame.stats.frame async for frame in stream]

    assert asyncio.run(numbers()) == list(range(CAPTURE_FRAMES))

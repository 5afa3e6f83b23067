"""`VideoCapture` beside OpenCV's own."""

import cv2
import numpy as np

import livedec
from tests.commands import eventually, transmit
from tests.lab.helpers import free_port, write_video
from tests.support import send

PROPERTIES = ("FRAME_WIDTH", "FRAME_HEIGHT", "FPS", "FRAME_COUNT", "POS_FRAMES", "POS_MSEC")


def test_a_file_reads_as_in_opencv(tmp_path):
    path = str(write_video(tmp_path / "a.mp4"))
    ours, theirs = livedec.VideoCapture(path, method="copy"), cv2.VideoCapture(path)
    for capture in (ours, theirs):
        assert capture.isOpened()
        assert capture.set(cv2.CAP_PROP_POS_FRAMES, 5)
    assert np.abs(ours.read()[1] - theirs.read()[1].astype(int)).mean() < 2
    for name in PROPERTIES:
        number = getattr(cv2, f"CAP_PROP_{name}")
        assert round(ours.get(number)) == round(theirs.get(number)), name
    assert sum(iter(ours.grab, False)) == 14
    assert ours.read() == (False, None)
    ours.release()
    assert not ours.isOpened()


def test_a_missing_source_raises_nothing(tmp_path):
    capture = livedec.VideoCapture(tmp_path / "none.mp4")
    assert (capture.isOpened(), capture.read()) == (False, (False, None))
    assert isinstance(capture.error, FileNotFoundError)


def test_a_live_stream_gives_its_newest_frame():
    port = free_port()
    with livedec.VideoCapture(f"rtp://127.0.0.1:{port}", method="copy") as capture:
        transmit([packet.rtp.serialize() for packet in send().packets], ("127.0.0.1", port))
        eventually(lambda: capture._stream.skipped == 23)
        assert capture.read()[0]
        assert capture.frame.stats.frame == 23

"""The session's commands and events."""

import logging
import threading

import numpy as np
import pytest

from livedec.media.annexb import join_units, split_units
from livedec.session.loop import Session
from livedec.session.messages import FrameReady, Pause, StatusChanged, Stop, SwitchMethod
from livedec.sources.options import SourceOptions
from livedec.sources.resolve import resolve
from tests.commands import run
from tests.released.test_interface import CAPTURE
from tests.support import send


@pytest.fixture
def bitstream(tmp_path):
    """Pictures 3 and 13 each lack a slice."""
    pictures = [split_units(picture) for picture in send(slices=3).pictures]
    del pictures[3][1], pictures[13][1]
    (tmp_path / "in.h264").write_bytes(b"".join(map(join_units, pictures)))
    return tmp_path / "in.h264"


@pytest.mark.parametrize("paced", [False, True])
def test_the_method_can_be_switched_in_a_raw_file(bitstream, paced):
    with resolve(bitstream, SourceOptions(paced=paced)) as source:
        session, is_grey = Session(source, ["none"], reorder_ms=None), []
        for frame in session.frames():
            if frame.lost.any():
                is_grey.append(np.all(frame.planes[0][frame.lost] == 128))
                session.send(SwitchMethod("copy"))
    assert is_grey == [True, False]


def test_a_paused_file_still_obeys(bitstream):
    with resolve(bitstream, SourceOptions(paced=True)) as source:
        session = Session(source, ["none"], reorder_ms=None)
        frames = session.frames()
        next(frames)
        session.send(Pause(True))
        threading.Timer(0.2, session.send, [Stop()]).start()
        assert len(list(frames)) < 23
    assert session.stopped


def test_each_method_gives_every_frame(bitstream):
    with resolve(bitstream, SourceOptions()) as source:
        events = Session(source, ["none", "copy"], reorder_ms=None).events()
        indexes = [event.method_index for event in events if isinstance(event, FrameReady)]
    assert (indexes.count(0), indexes.count(1)) == (24, 24)


def test_a_live_session_says_what_it_waits_for():
    with resolve("rtp://127.0.0.1:0", SourceOptions()) as source:
        session = Session(source, ["none"], reorder_ms=None)
        events = session.events()
        assert next(events) == StatusChanged(f"waiting for video on {session.name}")
        session.send(Stop())
        assert list(events) == []


def test_verbose_says_what_became_of_each_damaged_picture(capfd, caplog):
    with caplog.at_level(logging.NOTSET):
        assert "blocks concealed" not in run(capfd, "replay", CAPTURE, "--method", "none").err
        said = run(capfd, "replay", CAPTURE, "--method", "none", "-v").err
    assert "(timestamp " in said
    assert "blocks concealed" in said

"""Live, slices are decoded as they arrive. That changes when the work is done, and nothing else."""

import random
from dataclasses import replace

import numpy as np
import pytest

from livedec.decode.ffmpeg.engine import Engine
from livedec.session.pipeline import Pipeline
from livedec.session.settings import IntakeSettings
from livedec.sources.source import Datagram, Tick
from tests.support import TruePixels, arrivals, edited, receive, send, wrong_frames

ADDRESS = ("127.0.0.1", 5004)
STREAMS = {
    "cabac": {},
    "cavlc": {"params": "cabac=0"},
    "references": {"refs": 3},
    "fragments": {"slices": 4},
}


@pytest.fixture
def pieces(monkeypatch):
    """Counts the pieces that FFmpeg is given before their picture is whole."""
    given, add = [], Engine.add
    monkeypatch.setattr(Engine, "add", lambda self, units: (given.append(units), add(self, units)))
    return given


def live(packets, method="copy", early=False):
    """With a pause after every packet. The clock stands still, so that nothing is hurried."""
    pipeline = Pipeline(method, IntakeSettings(0.04, None, None, early), lambda: 0.0, hurry=True)
    frames = []

    def keep(new):
        frames.extend(replace(frame, planes=tuple(map(np.array, frame.planes))) for frame in new)

    for time, datagram in sorted(arrivals(packets)):
        for event in (Datagram(time, datagram, ADDRESS, ADDRESS), Tick(time)):
            for received in pipeline.receive(event):
                keep(pipeline.decode(received))
        keep(pipeline.use_pause())
        while pipeline.decoder.has_catching_up:
            keep(pipeline.use_pause())
    keep(pipeline.flush())
    return frames


def stream(name):
    return send(320, 192, 50, keyint=25, **STREAMS[name])


@pytest.mark.parametrize("name", STREAMS)
def test_a_clean_stream_is_exact(name, pieces):
    sent = stream(name)
    assert wrong_frames(live(sent.packets), sent.truth) == []
    assert len(pieces) > 50


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize("place", [0, 1, -2, -1])
@pytest.mark.parametrize("name", STREAMS)
def test_a_loss_is_found_and_its_repair_is_the_reference(name, place, early):
    sent = stream(name)
    packets = sent.without(*(sent.of(picture)[place] for picture in (20, 25, 33, 34)))
    frames = live(packets, TruePixels(sent.truth), early)
    assert wrong_frames(frames, sent.truth) == []
    replayed = receive(packets, TruePixels(sent.truth), early=early)
    assert [bool(f.stats.blocks_lost) for f in frames] == [f.lost.any() for f in replayed]


@pytest.mark.parametrize("seed", range(4))
def test_late_packets_still_make_it_exact(seed):
    sent, chance = stream("references"), random.Random(seed)
    late = [p for p in sent.packets if 5 < p.picture < 40 and chance.random() < 0.05]
    packets = [*sent.without(*late), *(edited(p, time=p.time + 0.03) for p in late)]
    assert wrong_frames(live(packets, early=True)[43:], sent.truth[43:]) == []


def test_a_stream_with_b_pictures_is_decoded_whole(pieces):
    sent = send(320, 192, 50, keyint=25, bframes=2)
    assert wrong_frames(live(sent.packets), sent.truth) == []
    assert not pieces

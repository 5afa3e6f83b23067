"""FFmpeg refuses some packets that are too short for their picture, as made-up ones can be."""

import pytest

from livedec.lab.scoring.metrics import psnr
from tests.support import TruePixels, edited, receive, send, wrong_frames

STREAMS = {
    "h264": {},
    "hevc": {"params": "temporal-mvp=0"},
    "mpeg2": {},
    "vp8": {"params": "error-resilient=1"},
    "vp9": {"params": "error-resilient=1"},
}


def stream(codec):
    return send(1920, 1072, 9, 1200, codec=codec, **STREAMS[codec])


@pytest.mark.parametrize("codec", STREAMS)
def test_a_lost_reference_is_replaced(codec):
    sent = stream(codec)
    frames = receive(sent.without(*sent.of(4)), TruePixels(sent.truth))
    assert wrong_frames(frames, sent.truth) == []


@pytest.mark.parametrize("codec", STREAMS)
def test_the_decoder_that_runs_ahead_is_seeded(codec):
    sent = stream(codec)
    late = sent.of(4)[-1]
    packets = [*sent.without(late), edited(late, time=late.time + 0.1)]
    packets.sort(key=lambda packet: packet.time)
    frames = receive(packets, TruePixels(sent.truth), early=True)
    assert frames[5].stats.early and not frames[5].lost.any()
    assert psnr(frames[5].planes[0], sent.truth[5][0]) > 45

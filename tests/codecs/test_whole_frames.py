"""VP8, VP9 and AV1 over RTP: exact with no loss, and never garbage with it."""

import numpy as np
import pytest

from livedec.lab.scoring.metrics import psnr
from tests.support import TruePixels, edited, receive, send, wrong_frames

CODECS = ("vp8", "vp9", "av1")


def stream(codec, **encoding):
    return send(frames=30, keyint=20, codec=codec, packet_bytes=200, bitrate=600_000, **encoding)


@pytest.mark.parametrize("codec", CODECS)
def test_it_is_recognised_and_exact(codec):
    assert wrong_frames(receive(stream(codec).packets), stream(codec).truth) == []


@pytest.mark.parametrize("part", [np.s_[:1], np.s_[-1:], np.s_[:]], ids=["head", "tail", "all"])
@pytest.mark.parametrize("codec", CODECS)
def test_a_loss_is_no_worse_than_freezing_and_ends_at_the_key_frame(codec, part):
    sent = stream(codec)
    frames = receive(sent.without(*sent.of(12)[part]), "fusion")
    wrong = wrong_frames(frames, sent.truth)
    assert wrong and set(wrong) <= set(range(12, 20))
    true = np.vstack([sent.truth[number][0] for number in wrong])
    frozen = np.vstack([sent.truth[11][0]] * len(wrong))
    assert psnr(np.vstack([frames[n].planes[0] for n in wrong]), true) > psnr(frozen, true)
    errors = np.array([abs(frames[n].planes[0] - sent.truth[n][0].astype(int)) for n in wrong])
    assert np.array([frames[n].damaged for n in wrong])[errors > 8].mean() >= 0.98


@pytest.mark.parametrize("part", [np.s_[:1], np.s_[-1:], np.s_[:]], ids=["head", "tail", "all"])
@pytest.mark.parametrize("codec", CODECS)
def test_a_late_packet_makes_it_exact_again(codec, part):
    sent = stream(codec)
    late = sent.of(8)[part]
    packets = sent.without(*late) + [edited(packet, time=packet.time + 0.1) for packet in late]
    frames = receive(sorted(packets, key=lambda packet: packet.time), early=True)
    assert set(wrong_frames(frames, sent.truth)) <= set(range(8, 12))


@pytest.mark.parametrize("codec", ["vp8", "vp9"])
def test_an_error_resilient_stream_is_repaired_in_the_loop(codec):
    sent = stream(codec, params="error-resilient=1")
    frames = receive(sent.without(*sent.of(12)), TruePixels(sent.truth))
    assert [frame.stats.frame for frame in frames if frame.lost.any()] == [12]
    assert wrong_frames(frames, sent.truth) == []


def test_a_frame_waits_a_moment_for_a_packet_that_is_due():
    sent = stream("av1")

    lost = sent.of(3)[-1], sent.of(13)[-1]
    # Each gap shows at the next picture's first packet. The second is filled just after picture 15.
    round_trip_s = sent.of(15)[-1].time + 0.005 - sent.of(14)[0].time
    again = [edited(p, time=sent.of(p.picture + 1)[0].time + round_trip_s) for p in lost]
    frames = receive(sorted([*sent.without(*lost), *again], key=lambda p: p.time), early=True)
    assert wrong_frames(frames, sent.truth) == [3, 4, 5, 13, 14]
    assert 0 < frames[15].stats.wait_ms < 15

"""Early frames: no frame waits, and frames are exact again once the missing packets have come."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livedec import Decoder
from livedec.lab.scoring.metrics import psnr
from tests.support import TruePixels, arrivals, edited, feed, receive, send, wrong_frames

PERIOD = 1 / 30
STREAMS = {
    "h264-slices": {},
    "h264-fragments": {"slices": 1},
    "h264-references": {"slices": 3, "refs": 4},
    "h264-cavlc": {"slices": 2, "params": "cabac=0"},
    "h264-mbaff": {"height": 160, "params": "interlaced=1"},
    "h264-b": {"bframes": 2, "refs": 2, "params": "direct=none"},
    "h264-b-pyramid": {"bframes": 3, "refs": 3, "params": "b-pyramid=normal:direct=none"},
    "h264-transport-stream": {"slices": 2, "transport_stream": True, "packet_bytes": 376},
    "hevc": {"codec": "hevc", "refs": 2, "params": "temporal-mvp=0"},
    "hevc-b": {"codec": "hevc", "bframes": 2, "refs": 2, "params": "temporal-mvp=0"},
    "mpeg2": {"codec": "mpeg2", "bframes": 2, "packet_bytes": 600},
    "mpeg2-transport-stream": {"codec": "mpeg2", "transport_stream": True, "packet_bytes": 376},
}
# Their vectors are predicted from other pictures' vectors, which stand-ins do not have.
WITH_TEMPORAL_VECTORS = {
    "h264-direct": {"bframes": 3, "refs": 3, "params": "direct=temporal"},
    "hevc-temporal": {"codec": "hevc", "refs": 2},
    "hevc-b-temporal": {"codec": "hevc", "bframes": 3, "refs": 2},
}
ALL_STREAMS = STREAMS | WITH_TEMPORAL_VECTORS


def stream(name):
    return send(frames=40, keyint=100, **ALL_STREAMS[name])


def delayed(sent, late, seconds):
    packets = sent.without(*late) + [edited(p, time=p.time + seconds) for p in late]
    return sorted(packets, key=lambda packet: packet.time)


def timed_frames(packets, method="copy", **options):
    """Each frame with the time at which it came out, polling at each deadline as a player does."""
    decoder, frames = Decoder(method, early=True, **options), []
    for time, data in arrivals(packets):
        while (deadline := decoder.deadline) is not None and deadline < time:
            frames += [(deadline, frame) for frame in decoder.poll(deadline)]
        frames += [(time, frame) for frame in decoder.feed(data, time)]
    return frames + [(time, frame) for frame in decoder.flush()]


@pytest.mark.parametrize("part", [np.s_[:1], np.s_[1:2], np.s_[-1:], np.s_[:]], ids=str)
@pytest.mark.parametrize("name", ALL_STREAMS)
def test_frames_are_exact_again_after_a_late_packet(name, part):
    sent = stream(name)
    frames = receive(delayed(sent, sent.of(13)[part], 3.5 * PERIOD), early=True)
    assert set(wrong_frames(frames, sent.truth)) <= set(range(9, 18))
    assert any(frame.stats.early for frame in frames)
    assert max(frame.stats.wait_ms for frame in frames) <= 15
    assert not any(frame.damaged.any() for frame in frames[18:])


@pytest.mark.parametrize(("reorder_ms", "counted"), [(None, {13: 1}), (200, {})])
def test_a_missing_packet_counts_as_lost_at_once_until_one_has_come_late(reorder_ms, counted):
    sent = stream("h264-slices")
    packets = delayed(sent, [sent.of(13)[1], sent.of(23)[1]], 3.5 * PERIOD)
    stats = [frame.stats for frame in receive(packets, early=True, reorder_ms=reorder_ms)]
    assert {each.frame: each.packets_lost for each in stats if each.packets_lost} == counted


@pytest.mark.parametrize("picture", [1, 2, 13, 15, 16, 17, 18, 31])
@pytest.mark.parametrize("name", STREAMS)
def test_the_decoder_that_runs_ahead_has_the_true_references(name, picture):
    """Then a perfect repair leaves nothing wrong, even in the frames that were decoded ahead."""
    sent = stream(name)
    late = sent.of(picture)[len(sent.of(picture)) // 2 :][:1]
    frames = receive(delayed(sent, late, 5 * PERIOD), TruePixels(sent.truth), early=True)
    assert sum(frame.stats.early for frame in frames) >= 3
    assert wrong_frames(frames, sent.truth) == []


@pytest.mark.parametrize("name", WITH_TEMPORAL_VECTORS)
def test_early_frames_beat_freezing_where_vectors_are_predicted(name):
    sent = stream(name)
    frames = receive(delayed(sent, sent.of(13)[-1:], 4.5 * PERIOD), "fusion", early=True)
    wrong = wrong_frames(frames, sent.truth)
    true = np.vstack([sent.truth[number][0] for number in wrong])
    frozen = np.vstack([sent.truth[wrong[0] - 1][0]] * len(wrong))
    assert psnr(np.vstack([frames[n].planes[0] for n in wrong]), true) > psnr(frozen, true) + 1


@pytest.mark.parametrize("name", ["h264-slices", "h264-fragments", "hevc"])
@pytest.mark.parametrize("part", [np.s_[1:2], np.s_[-1:]], ids=["middle", "tail"])
def test_a_damaged_picture_does_not_wait_for_the_next(name, part):
    sent = stream(name)
    time, frame = timed_frames(sent.without(*sent.of(13)[part]))[13]
    assert frame.lost.any()
    assert time - sent.of(13)[-1].time <= 0.015


@pytest.mark.parametrize("jitter_s", [0, 0.005, 0.02])
@pytest.mark.parametrize("name", ["h264-slices", "h264-fragments"])
def test_jitter_alone_leaves_every_frame_exact(name, jitter_s):
    sent, delays, packets = stream(name), random.Random(1), []
    for packet in sent.packets:
        time = packet.time + delays.uniform(0, jitter_s)
        packets.append(edited(packet, time=max(time, packets[-1].time if packets else 0)))
    frames = receive(packets, early=True)
    assert wrong_frames(frames, sent.truth) == []
    assert not any(frame.stats.early for frame in frames)


def test_a_path_that_reorders_is_waited_for_briefly():
    sent = stream("h264-slices")
    swapped = [sent.of(picture)[-2] for picture in range(5, 40, 3)]
    frames = receive(delayed(sent, swapped, 0.006), early=True)
    assert wrong_frames(frames, sent.truth) == [5]  # the first time, nothing was known of the path
    assert 1 < max(frame.stats.wait_ms for frame in frames) <= 15


def test_pictures_are_decoded_once_where_no_packet_ever_comes_late():
    class Counting(TruePixels):
        def conceal(self, picture):
            times.append(round(picture.time))
            super().conceal(picture)

    sent, times = stream("h264-slices"), []
    lost = [sent.of(picture)[0] for picture in range(1, 39)]
    frames = receive(sent.without(*lost), Counting(sent.truth), early=True)
    assert wrong_frames(frames, sent.truth) == []
    assert (times.count(5), times.count(35)) == (2, 1)
    assert sum(frame.stats.packets_lost for frame in frames) == len(lost)


def test_a_replay_is_deterministic_and_its_frames_never_change():
    sent, chance = stream("h264-b-pyramid"), random.Random(2)
    late = [packet for packet in sent.packets[30:] if chance.random() < 0.1]
    packets = delayed(sent, late[::2], 0.07)
    packets = [packet for packet in packets if not any(packet is lost for lost in late[1::2])]
    copies = [frame.planes for frame in receive(packets, "fusion", early=True)]
    held = [frame for _, frame in timed_frames(packets, "fusion")]
    assert wrong_frames(held, copies) == []


def test_a_live_decoder_with_no_time_to_spare_catches_up_between_pictures(monkeypatch):
    monkeypatch.setattr("livedec.decode.decoder._CATCHING_UP_SHARE", 0)
    sent = stream("h264-references")
    packets = delayed(sent, [sent.of(10)[1], sent.of(12)[1]], 4.5 * PERIOD)
    frames = [frame for _, frame in timed_frames(packets, clock=lambda: 0.0, hurry=True)]
    assert wrong_frames(frames, sent.truth) == list(range(10, 17))


def test_a_live_decoder_that_never_has_time_stays_live_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr("livedec.decode.decoder._CATCHING_UP_SHARE", 0)
    monkeypatch.setattr("livedec.decode.ahead.MAX_BACKLOG", 8)
    sent = send(frames=40, keyint=30)
    packets = delayed(sent, sent.of(10)[1:2], 2.5 * PERIOD)
    frames = feed(arrivals(packets), early=True, clock=lambda: 0.0, hurry=True)  # never polled
    assert wrong_frames(frames, sent.truth) == list(range(10, 30))
    assert frames[14].stats.hurried
    assert "no time to use late packets" in caplog.text


@settings(max_examples=120)
@given(st.sampled_from(sorted(ALL_STREAMS)), st.integers(0, 2**32).map(random.Random))
def test_every_frame_is_exact_once_nothing_is_outstanding(name, chance):
    """Packets are delayed, repeated, or dropped and sent again."""
    sent, packets, outstanding = stream(name), [], []
    share = chance.choice([0.01, 0.05, 0.3])
    for packet in sent.packets:
        is_disturbed = 2 <= packet.picture < 28 and chance.random() < share
        delay_s = chance.choice([0.002, 0.03, 0.07, 0.15]) if is_disturbed else 0
        packets.append(edited(packet, time=packet.time + delay_s))
        outstanding += [(packet.time, packet.time + delay_s)] * is_disturbed
        if chance.random() < share:
            packets.append(edited(packet, time=packet.time + delay_s + chance.uniform(0, 0.3)))
    timed = timed_frames(sorted(packets, key=lambda packet: packet.time))
    for number in wrong_frames([frame for _, frame in timed], sent.truth):
        time = timed[number][0]
        assert any(due <= time <= came for due, came in outstanding), number
    assert max(frame.stats.wait_ms for _, frame in timed) <= 15

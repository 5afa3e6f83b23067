"""When frames come out, and how many."""

import numpy as np
import pytest

from livedec import Decoder
from livedec.concealers.fusion import Fusion
from livedec.lab.sender.network import Network
from livedec.media.limits import MAX_MADE_UP_FRAMES
from tests.support import (
    arrivals,
    edited,
    feed,
    receive,
    scene_frames,
    send,
    send_frames,
    wrong_frames,
)

SMALL = {"packet_bytes": 1316, "bitrate": 100_000, "frames": 60}
STREAMS = {
    "h264": {"slices": 1},
    "h264-no-key-frames": {"slices": 1, "keyint": 100},
    "h264-b-pictures": {"slices": 1, "bframes": 2, "refs": 2, "keyint": 25},
    "h264-adaptive-b": {"slices": 1, "bframes": 3, "refs": 3, "keyint": 25, "params": "b-adapt=1"},
    "h264-transport-stream": {"slices": 1, "bframes": 2, "transport_stream": True},
    "hevc": {"codec": "hevc"},
    "hevc-open-groups": {"codec": "hevc", "bframes": 3, "keyint": 16, "params": "open-gop=1"},
    "mpeg2": {"codec": "mpeg2", "bframes": 2, "keyint": 12},
    "mpeg2-transport-stream": {"codec": "mpeg2", "bframes": 2, "transport_stream": True},
}


def frames_per_packet(sent, packets=None):
    decoder = Decoder("copy")
    return [decoder.feed(data, time) for time, data in arrivals(packets or sent.packets)]


@pytest.mark.parametrize("stream", STREAMS)
def test_one_frame_for_each_picture_sent(stream):
    sent = send(**SMALL, **STREAMS[stream])
    for seed, (loss, burst) in enumerate([(0.05, 1), (0.05, 4), (0.2, 2), (0.1, 8)] * 2):
        network = Network(loss=loss, burst=burst, seed=seed)
        arrived = network.deliver(sent.packets, spare={0, 1, *range(55, 60)})
        frames = feed([(datagram.arrival, datagram.payload) for datagram in arrived], "none")
        assert [round(frame.time * 30) for frame in frames] == list(range(60)), seed
        assert [frame.stats.frame for frame in frames] == list(range(60))


@pytest.mark.parametrize("options", [{}, {"slices": 1}, {"codec": "hevc"}], ids=str)
def test_a_picture_comes_out_with_its_last_packet(options):
    sent = send(**options)
    assert [len(out) for out in frames_per_packet(sent)] == [p.rtp.marker for p in sent.packets]


@pytest.mark.parametrize(
    ("options", "reordering"),
    [
        ({"bframes": 2, "params": "b-pyramid=none"}, 1),
        ({"bframes": 3}, 2),
        ({"codec": "hevc", "bframes": 3}, 2),
        ({"codec": "mpeg2", "bframes": 2}, 1),
    ],
)
def test_b_pictures_wait_no_longer_than_the_stream_reorders(options, reordering):
    sent = send(**options)
    out = np.cumsum([len(frames) for frames in frames_per_packet(sent)])
    held = [
        p.picture + 1 - count for p, count in zip(sent.packets, out, strict=True) if p.rtp.marker
    ]
    assert max(held) == reordering


@pytest.mark.parametrize("reorder_ms", [0, 10, 25])
def test_a_gap_waits_for_the_window_and_no_longer(reorder_ms):
    sent = send()
    decoder, (lost, after) = Decoder("copy", reorder_ms=reorder_ms), sent.of(5)[-2:]
    packets = [packet for packet in sent.without(lost) if packet.picture <= 5]
    frames = [frame for time, data in arrivals(packets) for frame in decoder.feed(data, time)]
    assert decoder.deadline == pytest.approx(after.time + reorder_ms / 1e3)
    assert (len(frames), decoder.poll(decoder.deadline - 1e-4)) == (5, [])
    (frame,) = decoder.poll(decoder.deadline)
    assert frame.stats.wait_ms == pytest.approx(reorder_ms)
    assert frame.stats.latency_ms >= frame.stats.wait_ms + frame.stats.decode_ms
    assert (frame.stats.packets, frame.stats.packets_lost) == (len(sent.of(5)) - 1, 1)


@pytest.mark.parametrize("method", ["bma", "fusion"])
@pytest.mark.parametrize("options", [{}, {"codec": "hevc"}], ids=str)
def test_later_packets_never_change_an_earlier_frame(method, options):
    sent = send(**options)
    other = send(**options, bitrate=200_000)
    early = sent.without(sent.of(5)[1], *sent.of(7), sent.of(9)[0])
    early = [packet for packet in early if packet.picture < 10]
    shift = len(sent.of(*range(10))) - len(other.of(*range(10)))
    endings = [
        [],
        sent.of(*range(10, 24)),
        sent.of(*range(13, 24))[::2],
        [
            edited(p, sequence_number=p.rtp.sequence_number + shift)
            for p in other.of(*range(10, 24))
        ],
    ]
    first, *others = (receive(early + ending, method)[:10] for ending in endings)
    assert sum(frame.lost.any() for frame in first) == 3
    for frames in others:
        for ours, theirs in zip(first, frames, strict=True):
            assert all(map(np.array_equal, ours.planes, theirs.planes))


def test_frames_made_up_for_one_gap_are_limited():
    sent, skipped = send(width=64, height=64), 5000
    later = [
        edited(
            packet,
            time=packet.time + skipped / 30,
            sequence_number=packet.rtp.sequence_number + 2 * skipped,
            timestamp=packet.rtp.timestamp + 3000 * skipped,
        )
        for packet in sent.of(*range(13, 24))
    ]
    frames = receive(sent.of(*range(13)) + later)
    made_up = [frame for frame in frames if frame.lost.all()]
    whole_laps_of_frame_num = MAX_MADE_UP_FRAMES // 16 * 16
    assert (len(frames) - len(made_up), len(made_up)) == (24, whole_laps_of_frame_num)
    assert wrong_frames(frames[-4:], sent.truth[-4:]) == []


def test_preparing_on_a_second_thread_changes_no_frame():
    class Unprepared(Fusion):
        def prepare(self, references):
            times.append([reference.time for reference in references[-2:]])

    times, sent = [], send_frames(scene_frames(1280, 720), params="slices=4", packet_bytes=1200)
    packets = sent.without(sent.of(4)[1], sent.of(5)[1], sent.of(9)[1])
    expected = [frame.planes for frame in receive(packets, Unprepared())]
    assert times == [[2, 3], [3, 4], [7, 8]]
    assert wrong_frames(receive(packets, "fusion"), expected) == []


@pytest.mark.parametrize("size", [(176, 144), (1280, 720)], ids=["inline", "second-thread"])
def test_reading_ahead_changes_no_frame(size):
    sent = send_frames(scene_frames(*size, count=16), params="slices=2", packet_bytes=1200)
    packets = sent.without(*sent.of(3)[1:3], *sent.of(7), sent.of(12)[0])
    expected, decoder = receive(packets), Decoder("copy")
    frames = [*decoder.iter_feed_many((data, time) for time, data in arrivals(packets))]
    frames += decoder.flush()
    assert wrong_frames(frames, [frame.planes for frame in expected]) == []
    for name in ("packets", "packets_lost", "blocks_lost", "wait_ms"):
        assert [f.stats[name] for f in frames] == [f.stats[name] for f in expected]

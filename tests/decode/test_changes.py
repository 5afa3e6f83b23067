"""Streams that change, or lose pictures without a gap, or carry headers that cannot be used."""

from fractions import Fraction

import av.filter
import numpy as np
import pytest

from livedec import Decoder
from livedec.lab.scoring.metrics import psnr
from livedec.media.annexb import join_units, split_units
from tests.support import (
    TruePixels,
    arrivals,
    edited,
    feed,
    receive,
    renumbered,
    scene_frames,
    send,
    send_frames,
    wrong_frames,
)


def one_after_the_other(first, second, pause_s=0.0, **fields):
    pictures = len(first.pictures)
    later = [
        edited(
            packet,
            time=packet.time + pictures / 30 + pause_s,
            **{"timestamp": packet.rtp.timestamp + 3000 * pictures, **fields},
        )
        for packet in second.packets
    ]
    return renumbered(first.packets + later)


@pytest.mark.parametrize("codec", ["h264", "hevc"])
@pytest.mark.parametrize("sizes", [((176, 144), (352, 288)), ((352, 288), (200, 136))], ids=str)
def test_a_damaged_key_frame_at_a_new_size_is_repaired_from_the_old_pictures(codec, sizes):
    first = send_frames(scene_frames(*sizes[0])[:8], codec)
    second = send_frames(scene_frames(*sizes[1])[8:], codec, "slices=3")
    packets = one_after_the_other(first, second)
    del packets[len(first.packets) + len(second.of(0)) * 3 // 4]
    frame, true = receive(packets, "fusion")[8], second.truth[0][0]
    assert frame.lost_blocks.sum() >= 8
    assert psnr(frame.planes[0][frame.lost][None], true[frame.lost][None]) > 25


@pytest.mark.parametrize("dropped", [[5], [5, 6], [10]], ids=["one", "two", "key-frame"])
@pytest.mark.parametrize(
    "options", [{}, {"codec": "hevc", "params": "temporal-mvp=0"}], ids=["h264", "hevc"]
)
def test_a_reference_that_the_sender_drops_is_replaced(options, dropped):
    sent = send(**options)
    frames = receive(renumbered(sent.without(*sent.of(*dropped))), TruePixels(sent.truth))
    assert wrong_frames(frames, sent.truth) == []
    assert [n for n, frame in enumerate(frames) if frame.lost.all()] == dropped


def test_an_anchor_that_an_mpeg2_sender_drops_is_replaced():
    sent = send(codec="mpeg2", bframes=2, keyint=24)
    frames = receive(renumbered(sent.without(*sent.of(7))), TruePixels(sent.truth))
    assert wrong_frames(frames, sent.truth) == []


def test_pictures_over_the_size_limit_are_dropped_and_not_read_by_the_old_header(caplog):
    good, wide = send_frames(scene_frames()), send_frames(scene_frames(8208, 16, count=4))
    assert wrong_frames(receive(one_after_the_other(good, wide)), good.truth) == []
    assert "over the size limit" in caplog.text


def test_parameter_sets_that_ffmpeg_refuses_give_no_garbage(caplog):
    first = send_frames(scene_frames(), "hevc")
    second = send_frames(scene_frames(320, 192), "hevc", "keyint=6:open-gop=0")
    vps, *rest = split_units(second.pictures[0])
    pictures = [join_units([vps[:2] + bytes([vps[2] ^ 4]) + vps[3:], *rest]), *second.pictures[1:]]
    frames = feed([(0.0, b"".join(first.pictures + pictures))], "fusion", raw_file=True)
    assert wrong_frames(frames[:12] + frames[-6:], first.truth + second.truth[-6:]) == []
    assert all(frame.lost.all() for frame in frames[12:-6])
    assert "refused the stream's parameter sets" in caplog.text


@pytest.mark.parametrize("timestamp", [None, 5], ids=["restarted-clock", "constant-clock"])
def test_an_outage_keeps_its_length_when_the_timestamps_do_not_show_it(timestamp):
    sent = send(frames=10)
    later = {"ssrc": 9} if timestamp is None else {"ssrc": 9, "timestamp": timestamp}
    frames = receive(one_after_the_other(sent, sent, pause_s=7, **later))
    assert frames[10].time - frames[9].time == pytest.approx(7 + 1 / 30, abs=0.01)


@pytest.mark.parametrize("order", ["top", "bottom", "progressive"])
def test_a_frame_says_how_it_is_interlaced_and_coloured(order):
    graph, pictures = av.filter.Graph(), scene_frames(176, 160)
    mode = {"top": "tff", "bottom": "bff", "progressive": "prog"}[order]
    source = graph.add_buffer(width=176, height=160, format="yuv420p", time_base=Fraction(1, 30))
    graph.link_nodes(source, graph.add("setfield", mode), graph.add("buffersink")).configure()
    flagged = [graph.vpush(picture) or graph.vpull() for picture in pictures]
    scan = "" if order == "progressive" else "interlaced=1:"
    sent = send_frames(flagged, params=f"{scan}colorprim=bt2020:transfer=smpte2084:keyint=5")
    frames = receive(sent.packets)
    assert wrong_frames(frames, sent.truth) == []
    tags = {
        (f.format.field_order, f.format.color_primaries, f.format.color_transfer) for f in frames
    }
    assert tags == {(order, 9, 16)}
    assert (frames[3].to_av().color_trc, frames[3].to_av().time) == (16, pytest.approx(0.1))


def test_the_wait_for_a_stream_to_end_is_no_frame_s_latency():
    sent, now = send(bframes=2), 0.0
    decoder = Decoder("copy", clock=lambda: now)
    for now, data in arrivals(sent.packets):
        decoder.feed(data, now)
    now += 100
    held_back = decoder.flush()
    assert held_back
    assert max(frame.stats.latency_ms for frame in held_back) < 50_000


def test_a_revision_that_is_skipped_for_lack_of_time_is_flagged():
    sent, late_s = send(), 0.0
    decoder = Decoder("fusion", reorder_ms=0, clock=lambda: now + late_s, hurry=True)
    frames = []
    for packet in sent.without(sent.of(4)[0]):
        now, late_s = packet.time, 1.0 if packet.picture == 5 else -1.0
        frames += decoder.feed(packet.rtp.serialize(), now)
    assert [n for n, frame in enumerate(frames) if frame.stats.hurried] == [5]


def test_a_frame_prints_as_one_line_and_scales_on_request():
    frame = receive(send().packets)[3]
    assert str(frame) == "<livedec.Frame 3: 176x144 yuv420p at 0.100 s, 0 blocks lost>"
    assert frame.to_ndarray("rgb24", width=88).shape == (72, 88, 3)
    assert frame.to_ndarray("gray", width=50, height=20).shape == (20, 50)
    assert np.array_equal(frame.to_ndarray()[:144], frame.planes[0])

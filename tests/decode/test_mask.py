"""The lost mask against the truth."""

import av
import numpy as np
import pytest

from livedec.media.annexb import split_units
from tests.support import TruePixels, edited, receive, repacked, scene_frames, send, send_frames

SLICE_BLOCKS, BLOCKS = 7, 99


def flat(luma, chroma):
    picture = np.full((216, 176), chroma, np.uint8)
    picture[:144] = luma
    return [av.VideoFrame.from_ndarray(picture, format="yuv420p") for _ in range(24)]


CONTENT = {
    "moving": lambda: scene_frames(count=24),
    "static": lambda: [scene_frames(count=24)[0] for _ in range(24)],
    "black": lambda: flat(16, 128),
    "full-range-black": lambda: flat(0, 128),
    "all-zero": lambda: flat(0, 0),
    "grey": lambda: flat(128, 128),
}


@pytest.mark.parametrize("content", CONTENT)
def test_lost_slices_are_exactly_the_mask(content):
    sent = send_frames(CONTENT[content](), params=f"slice-max-mbs={SLICE_BLOCKS}:keyint=10:qp=10")
    random, kept = np.random.default_rng(1), []
    truth = np.zeros((len(sent.truth), BLOCKS), bool)
    slices = np.zeros(len(sent.truth), int)
    for packet in repacked(sent, split_units):
        if packet.rtp.payload[0] & 31 in (1, 5):
            start = SLICE_BLOCKS * slices[packet.picture]
            slices[packet.picture] += 1
            # All-zero video in a buffer that was never used looks lost; see the next test.
            is_fair = packet.picture > (15 if content == "all-zero" else -1)
            if random.random() < 0.15 and is_fair and packet.picture < 23:
                truth[packet.picture, start : start + SLICE_BLOCKS] = True
                continue
        kept.append(packet)
    frames = receive(kept, "none")
    assert truth.any()
    assert np.array_equal([frame.lost_blocks.ravel() for frame in frames], truth)
    assert [frame.stats.blocks_lost for frame in frames] == truth.sum(axis=1).tolist()


@pytest.mark.parametrize("content", CONTENT)
def test_no_gap_means_no_loss(content):
    frames = receive(send_frames(CONTENT[content](), params="qp=0").packets)
    assert not any(frame.lost.any() for frame in frames)


@pytest.mark.parametrize(
    "options",
    [
        {"slices": 1, "params": "no-deblock=1"},
        {"slices": 1, "params": "no-deblock=1:cabac=0"},
        {"codec": "hevc", "slices": 1, "params": "no-deblock=1:no-sao=1:temporal-mvp=0:ctu=16"},
        {"codec": "mpeg2"},
    ],
    ids=["cabac", "cavlc", "hevc", "mpeg2"],
)
@pytest.mark.parametrize("picture", [6, 10, 17])
def test_a_cut_slice_keeps_its_good_part_and_drops_its_garbage(options, picture):
    sent = send(width=352, height=288, **options)
    packets = sent.of(picture)
    lost = packets[len(packets) * 2 // 3]
    frames = receive(sent.without(lost), TruePixels(sent.truth, lost_only=True))
    frame = frames[picture]
    assert 0 < frame.lost.mean() < 0.6
    assert all(map(np.array_equal, frame.planes, sent.truth[picture]))


def test_the_blocks_before_the_cut_are_kept_in_its_coding_tree():
    sent = send(352, 288, codec="hevc", slices=1, params="no-deblock=1:no-sao=1:ctu=64")
    partly_kept = 0
    for packet in sent.of(10)[4::2]:
        frame = receive(sent.without(packet), TruePixels(sent.truth, lost_only=True))[10]
        assert all(map(np.array_equal, frame.planes, sent.truth[10]))
        trees = frame.lost_blocks[:16, :20].reshape(4, 4, 5, 4).mean(axis=(1, 3))
        partly_kept += np.count_nonzero((trees > 0) & (trees < 1))
    assert partly_kept


def test_lost_has_the_size_of_the_cropped_picture():
    sent = send_frames(scene_frames(170, 138), params="slices=3")
    frame = receive(sent.without(*sent.of(5)), "none")[5]
    assert frame.lost.shape == (138, 170)
    assert frame.lost.all()
    assert all((plane == 128).all() for plane in frame.planes)


def test_a_slice_that_stops_on_corrupt_data_is_repaired_without_any_gap():
    sent = send(slices=1, params="cabac=0", packet_bytes=60_000, keyint=100)
    packets = [
        edited(p, payload=p.rtp.payload[:400]) if p.picture == 20 else p for p in sent.packets
    ]
    frames = receive(packets, TruePixels(sent.truth))
    assert [number for number, frame in enumerate(frames) if frame.lost.any()] == [20]
    assert frames[20].lost[-1].all()
    assert not frames[20].lost[0].any()

"""The facts about FFmpeg's buffers that the lost mask rests on, and what callers may rely on."""

import random
from collections import deque

import numpy as np
import pytest

from livedec import Decoder
from livedec.decode.ffmpeg.buffers import MAX_LOANS, Background, BufferPool
from livedec.decode.ffmpeg.context import decode_packet, open_decoder
from livedec.decode.ffmpeg.surface import Surface
from tests.support import (
    TruePixels,
    arrivals,
    receive,
    scene_frames,
    send,
    send_frames,
    wrong_frames,
)


def decode_all(sent, kept_for, hold=None):
    """Each picture's background, and whether it came out right."""
    context, pool, results = open_decoder("h264", {}), BufferPool(uses_stamps=True), []
    for picture, true in zip(sent.pictures, sent.truth, strict=True):
        pool.prepare(expects_loss=True)
        buffer = pool.adopt(decode_packet(context, picture)[0], kept_for)
        results.append((buffer.background, np.array_equal(buffer.planes[0], true[0])))
        if hold is not None:
            hold(buffer)
    return results


def test_the_stamped_buffer_is_the_one_that_is_used_next():
    results = decode_all(send(), kept_for=1)
    assert set(results[:2]) == {(Background.ZEROS, True)}
    assert set(results[8:]) == {(Background.STAMPS, True)}


def test_a_buffer_is_not_used_again_while_any_view_of_it_lives():
    sent, held = send(), []
    results = decode_all(sent, kept_for=1, hold=lambda buffer: held.append(buffer.planes[0][4:]))
    assert set(results) == {(Background.ZEROS, True)}
    assert all(
        np.array_equal(view, true[0][4:]) for view, true in zip(held, sent.truth, strict=True)
    )


def test_only_a_few_frames_are_lent_and_they_change_no_background():
    sent, loans = send(), []
    results = decode_all(sent, kept_for=1, hold=lambda buffer: loans.append(buffer.lease.lend()))
    assert results == decode_all(sent, kept_for=1)
    assert [planes is not None for planes in loans] == [n < MAX_LOANS for n in range(24)]
    assert all(np.array_equal(loans[n][0], sent.truth[n][0]) for n in range(MAX_LOANS))


@pytest.mark.parametrize("kept_for", [0, 1])
def test_a_reference_that_the_decoder_keeps_longer_than_expected_is_left_alone(kept_for):
    results = decode_all(send(refs=8, keyint=100), kept_for)
    assert all(is_right for _, is_right in results)


@pytest.mark.parametrize(
    ("codec", "format"), [("h264", "yuv420p"), ("hevc", "yuv420p10le"), ("hevc", "gray10le")]
)
def test_holding_frames_changes_neither_them_nor_any_repair(codec, format):
    sent = send_frames(scene_frames(200, 136, format, count=30), codec, "slices=2:keyint=12")
    chance = random.Random(3)
    packets = [p for p in sent.packets if p.picture == 0 or chance.random() > 0.1]

    def decode(held):
        decoder, copies = Decoder("fusion"), []
        for time, data in arrivals(packets):
            for frame in decoder.iter_feed(data, time):
                copies.append(tuple(map(np.array, frame.planes)))
                held.append(frame)
        return copies

    held = []
    copies = decode(held)
    assert wrong_frames(held, copies) == []
    assert wrong_frames(held, decode(deque(maxlen=0))) == []


@pytest.mark.parametrize("format", ["gray", "gray10le", "gray12le", "yuv444p12le", "gbrp"])
@pytest.mark.parametrize("size", [(200, 136), (72, 64)])
def test_sizes_that_are_not_whole_blocks_are_repaired_in_the_loop(format, size):
    frames = scene_frames(*size, format, count=20)
    sent = send_frames(frames, "hevc", "temporal-mvp=0", packet_bytes=200)
    assert wrong_frames(receive(sent.packets), sent.truth) == []
    depth = frames[0].format.components[0].bits
    narrowed = [tuple((plane >> depth - 8).astype(np.uint8) for plane in p) for p in sent.truth]
    repaired = receive(sent.without(*sent.of(17)), TruePixels(narrowed))
    error = repaired[19].planes[0].astype(int) - sent.truth[19][0]
    assert abs(error).mean() < 1 << depth - 8  # only the bits that a concealer cannot write


@pytest.mark.parametrize(("format", "is_own_memory"), [("gray10le", False), ("yuv420p", True)])
def test_rows_that_ffmpeg_may_not_have_allocated_are_never_viewed(format, is_own_memory):
    sent = send_frames(scene_frames(200, 136, format, count=1), "hevc")
    context = open_decoder("hevc", {})
    (frame,) = decode_packet(context, sent.pictures[0]) + context.decode(None)
    surface = Surface(frame, frame.planes[0], is_chroma=False)
    assert surface.view(frame).shape == (144, 208)
    assert (surface.rows.ctypes.data == frame.planes[0].buffer_ptr) == is_own_memory

"""What concealers are given, and what happens when they fail or are slow."""

import numpy as np
import pytest

from livedec import Decoder, LivedecError
from livedec.decode import repair
from livedec.decode.ffmpeg import selfcheck
from tests.support import arrivals, ffmpeg_frames, receive, send, wrong_frames


class Spy:
    def __init__(self):
        self.pictures, self.were_grey = [], []

    def conceal(self, picture):
        self.pictures.append(picture)
        self.were_grey.append((picture.planes[0][picture.lost] == 128).all())


def test_only_damaged_pictures_are_given_with_their_history():
    sent, spy = send(keyint=100), Spy()
    receive(sent.without(sent.of(3)[1], sent.of(20)[1]), spy)
    early, late = spy.pictures
    assert spy.were_grey == [True, True]
    assert [past.time for past in early.history] == [0, 1, 2]
    assert [past.time for past in late.history] == list(range(12, 20))
    assert np.array_equal(early.history[-1].planes[0], sent.truth[2][0])
    assert not early.history[0].motion.inter.any()


def test_motion_predicts_the_received_blocks_and_leaves_out_the_lost_ones():
    sent, spy = send(), Spy()
    receive(sent.without(sent.of(3)[1]), spy)
    (picture,) = spy.pictures
    motion, now, before = picture.motion, picture.planes[0], picture.history[-1].planes[0]
    assert not motion.inter[picture.lost[::8, ::8]].any()
    errors = {1: 0.0, 0: 0.0, -1: 0.0}
    for row, column in np.argwhere(motion.inter[2:-2, 2:-2]) + 2:
        for sign in errors:
            x, y = np.rint(sign * motion.vectors[row, column]).astype(int).clip(-16, 16)
            source = before[8 * row + y :, 8 * column + x :][:8, :8]
            errors[sign] += np.abs(now[8 * row :, 8 * column :][:8, :8] - source.astype(int)).sum()
    assert errors[1] < 0.7 * errors[0] < errors[-1]


@pytest.mark.parametrize("codec", ["h264", "hevc", "mpeg2"])
def test_a_b_picture_is_given_both_references(codec):
    sent, spy = send(codec=codec, bframes=1, packet_bytes=100), Spy()
    receive(sent.without(sent.of(4)[-1]), spy)
    (picture,) = spy.pictures
    assert (picture.history[-1].time, picture.time, picture.following.time) == (2, 3, 4)
    assert picture.backward_motion.inter.any() == (codec != "hevc")


def test_a_lost_non_reference_picture_is_filled_for_display_only():
    sent = send(bframes=1)
    assert wrong_frames(receive(sent.without(*sent.of(4)), "none"), sent.truth) == [3]


def test_a_concealer_that_raises_is_reported_once_and_replaced(caplog):
    class Broken:
        def conceal(self, picture):
            picture.planes[0][picture.lost] = 0
            raise RuntimeError("out of ideas")

    sent = send()
    packets = sent.without(sent.of(3)[1], sent.of(6)[1])
    expected = [frame.planes for frame in receive(packets, "mvri-coding-mode")]
    assert wrong_frames(receive(packets, Broken()), expected) == []
    assert caplog.text.count("out of ideas") == 1


def test_the_ffmpeg_method_is_ffmpegs_concealment():
    sent = send()
    lost = sent.of(3)[1]
    damaged = [picture.replace(b"\0\0\1" + lost.rtp.payload, b"") for picture in sent.pictures]
    theirs = ffmpeg_frames("h264", damaged)
    frames = receive(sent.without(lost), "ffmpeg")
    assert wrong_frames(frames, theirs) == []
    assert wrong_frames(frames, sent.truth) != []


@pytest.mark.parametrize(("hurry", "expected"), [(True, [0, 1, 0]), (False, [0, 0, 0])])
def test_only_a_late_live_picture_is_hurried(hurry, expected, monkeypatch):
    now, calls = 0.0, []

    class TwoSpeeds:
        def conceal(self, picture):
            calls.append(0)

        def conceal_quickly(self, picture):
            calls.append(1)

    monkeypatch.setattr(repair, "perf_counter", lambda: now)
    sent = send()
    decoder, frames = Decoder(TwoSpeeds(), reorder_ms=0, clock=lambda: now, hurry=hurry), []
    packets = sent.without(*(sent.of(number)[1] for number in (3, 6, 9)))
    for packet, (time, data) in zip(packets, arrivals(packets), strict=True):
        now = time + 0.05 * (packet.picture == 6)
        frames += decoder.feed(data, time)
    assert calls == expected
    assert [frame.stats.hurried for frame in frames if frame.stats.blocks_lost] == expected


def test_a_caller_cannot_draw_on_the_reference():
    sent, decoder, frames = send(), Decoder("copy"), []
    for time, data in arrivals(sent.packets):
        for frame in decoder.feed(data, time):
            frame.to_ndarray()[:] = frame.to_ndarray("bgr24")[:] = 0
            with pytest.raises(ValueError, match="read-only"):
                frame.planes[0][0, 0] = 0
            frames.append(frame)
    assert wrong_frames(frames, sent.truth) == []


def test_a_build_without_write_back_is_refused(monkeypatch):
    decode = selfcheck.Engine.decode

    def decode_to_a_copy(engine, job):
        decoded = decode(engine, job)
        decoded.planes = tuple(plane.copy() for plane in decoded.planes)
        return decoded

    monkeypatch.setattr(selfcheck.Engine, "decode", decode_to_a_copy)
    with pytest.raises(LivedecError, match="reference pictures"):
        selfcheck.require_write_back.__wrapped__()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "fuson"}, "did you mean fusion"),
        ({"method": Spy}, "an object with a conceal"),
        ({"reorder_ms": -1}, "zero or more"),
        ({"hurry": True}, "needs a clock"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(ValueError, match=cause):
        Decoder(**options)

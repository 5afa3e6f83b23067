import threading

import pytest

import livedec
from livedec.media.annexb import split_units
from tests.commands import eventually, listening, port_of, take, transmit
from tests.sources import wire
from tests.support import arrivals, edited, send, wrong_frames


def send_to(stream, packets):
    transmit([data for _, data in arrivals(packets)], ("127.0.0.1", port_of(stream)))


def test_a_file_gives_pictures_masks_and_statistics(tmp_path):
    packets = send().without(send().of(4)[1])
    with livedec.open(wire.saved(tmp_path, wire.pcap(wire.records(packets))), "copy") as stream:
        frames = take(stream, 6)
    assert list(stream) == []
    assert frames[4].to_ndarray("bgr24").shape == (144, 176, 3)
    assert [frame.lost.any() for frame in frames] == [n == 4 for n in range(6)]
    assert frames[4].stats["packets_lost"] == 1


def test_a_slow_consumer_gets_the_newest_frame_undamaged():
    with listening(max_lag_ms=0) as stream:
        send_to(stream, send().packets)
        eventually(lambda: stream.skipped == 23)
        frames = take(stream, 1)
        assert (frames[0].stats.frame, stream.skipped) == (23, 23)
    assert wrong_frames(frames, send().truth[23:]) == []


@pytest.mark.parametrize("early", [False, True])
def test_a_gap_is_given_up_on_while_nothing_more_arrives(early):
    with listening(early=early) as stream:
        send_to(stream, [p for p in send().of(0, 1, 2) if p is not send().of(2)[1]])
        assert [frame.stats.packets_lost for frame in take(stream, 3)] == [0, 0, 1]


def test_timeout_counts_only_once_video_has_begun(caplog):
    with listening(timeout=0) as stream:
        eventually(lambda: "waiting for video on rtp://127.0.0.1:" in caplog.text)
        units = split_units(send().pictures[0])
        whole_picture = b"\x18" + b"".join(len(unit).to_bytes(2) + unit for unit in units)
        send_to(stream, [edited(send().of(0)[-1], payload=whole_picture)])
        assert len(list(stream)) == 1


def test_closing_from_another_thread_ends_the_loop_and_frees_the_port():
    with listening() as stream:
        threading.Timer(0.1, stream.close).start()
        assert list(stream) == []
    with listening(stream.name) as again:
        assert again.name == stream.name


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"\0\0\1\xb6\x55\x55\x55", "packets are arriving, but the video is MP4V-ES"),
        (None, "H.264 is arriving; waiting for a key frame"),
    ],
)
def test_it_says_why_there_is_no_picture(caplog, monkeypatch, payload, reason):
    monkeypatch.setattr("livedec.session.waiting._PATIENCE_S", 0.1)
    packets = [edited(p, payload=payload or p.rtp.payload) for p in send().of(*range(1, 9))]
    with listening() as stream:
        send_to(stream, packets)
        eventually(lambda: reason in caplog.text)


def test_a_stream_that_ends_without_a_picture_raises():
    with listening(timeout=0.2) as stream:
        send_to(stream, send().of(*range(1, 9)))
        with pytest.raises(livedec.LivedecError, match=r"no H\.264 picture"):
            next(stream)

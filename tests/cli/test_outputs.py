"""The options for outputs, as `replay` and `play` obey them."""

import argparse
import os
import signal
import socket
import time

import pytest

from livedec.cli import options
from tests.commands import eventually, playing, refusal, run, statistics, transmit, video_frames
from tests.sources import wire
from tests.support import arrivals, receive, scene_frames, send, send_frames

COPY = ("--method", "copy")
QUIET = ("--no-window", *COPY)


@pytest.fixture
def capture(tmp_path, monkeypatch):
    """24 frames, at 30 a second, in the current folder."""
    monkeypatch.chdir(tmp_path)
    return wire.saved(tmp_path, wire.pcap(wire.records(send().packets)))


def datagrams():
    return [data for _, data in arrivals(send().packets)]


def test_several_outputs_with_a_size_a_duration_and_segments(capfd, capture, tmp_path):
    arguments = "-o a.y4m -o b.mp4 --size 72 --quality 30 --duration 0.5 --segment 0.3 --stats s"
    status, out, _ = run(capfd, "replay", capture, *COPY, *arguments.split())
    assert (status, out[:9]) == (0, "15 frames")
    assert len(statistics(tmp_path / "s")) == 15
    for pattern in ("a-*.y4m", "b-*.mp4"):
        parts = [video_frames(path) for path in sorted(tmp_path.glob(pattern))]
        assert [len(part) for part in parts] == [9, 6]
        assert parts[1][0][0].shape == (72, 88)


def test_a_live_duration_ends_even_in_an_outage():
    with playing(*QUIET, "--duration", 1) as (player, address):
        transmit(datagrams(), address)
        out, _ = player.communicate()
    assert (player.returncode, out[:9]) == (0, "24 frames")


def test_a_replay_goes_onto_the_network_at_its_own_pace(capfd, capture, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        port = receiver.getsockname()[1]
        run(capfd, "replay", capture, *COPY)  # so that loading does not count
        start = time.monotonic()
        output = ("-o", f"rtp://127.0.0.1:{port}", "--write-sdp", "a.sdp", "--quality", 40)
        assert run(capfd, "replay", capture, *COPY, *output).status == 0
        assert time.monotonic() - start > 22 / 30
        receiver.setblocking(False)
        markers = 0
        while markers < 24:
            markers += receiver.recv(2000)[1] >> 7
    assert f"m=video {port} RTP/AVP 96" in (tmp_path / "a.sdp").read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("command", [["replay"], ["play", "--no-window"]], ids=["replay", "play"])
def test_an_output_that_fails_leaves_the_others_whole(capfd, capture, tmp_path, command):
    (tmp_path / "full.ts").symlink_to("/dev/full")
    status, _, err = run(capfd, *command, capture, *COPY, "-o", "full.ts", "-o", "good.mkv")
    assert status == 1
    assert err.endswith("livedec: full.ts: No space left on device\n")
    assert len(video_frames(tmp_path / "good.mkv")) == 24


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_stuck_outputs_hold_up_neither_a_recording_nor_the_end(tmp_path):
    os.mkfifo(unread := tmp_path / "unread.mkv")
    video, stats = tmp_path / "a.mp4", tmp_path / "stats"
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"rtmp://127.0.0.1:{silent.getsockname()[1]}/live/s3cr3t"
        outputs = ["-o", unread, "-o", url, "-o", video, "--stats", stats, "-v"]
        with playing(*QUIET, *outputs) as (player, address):
            transmit(datagrams(), address)
            eventually(lambda: stats.exists() and stats.read_text().count("\n") == 24)
            player.send_signal(signal.SIGTERM)
            out, err = player.communicate()
    assert (player.returncode, out[:9]) == (0, "24 frames")
    assert len(video_frames(video)) == 24
    assert "unread.mkv does not respond" in err
    assert "cannot send to rtmp://127.0.0.1" in err
    assert "s3cr3t" not in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-o a.mp4 -o ./a.mp4", "both write to"),
        ("-o - -o -", "both write to"),
        ("-o srt://127.0.0.1:9/s3cr3t", "cannot send to srt"),
        ("-o rtmp:///live/s3cr3t", "needs an address like"),
        ("-o rtmp://127.0.0.1:9/a/s3cr3t -o rtmp://127.0.0.1:9/a/s3cr3t", "is given twice"),
        ("-o rtp://127.0.0.1", "needs a host and a port"),
        ("-o udp://127.0.0.1:9?ttl=4", "takes nothing after the port"),
        ("-o a.mp4 --write-sdp a.sdp", "needs its own -o rtp://"),
        ("-o a.y4m --quality 20", "need an encoded output"),
        ("-o - --segment 5", "needs -o with a file name"),
        ("--size 720", "needs -o"),
    ],
)
def test_a_bad_output_gets_one_line(capfd, capture, arguments, cause):
    message = refusal(capfd, "replay", capture, *COPY, *arguments.split())
    assert cause in message
    assert "s3cr3t" not in message


def test_an_output_that_would_feed_the_input_is_refused(capfd):
    message = refusal(capfd, "play", "rtp://127.0.0.1:5004", *QUIET, "-o", "udp://127.0.0.1:5004")
    assert "is also the input" in message


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--method fusoin", "did you mean fusion?"),
        ("--size 1280x", "not a size"),
        ("--size 8", "not a size"),
        ("--program 0", "not a programme number"),
        ("--duration inf", "not a number"),
        ("--max-bitrate fast", "not a rate"),
    ],
)
def test_a_bad_value_has_status_2(capfd, arguments, cause):
    status, _, err = run(capfd, "replay", "a.pcap", *arguments.split())
    assert status == 2
    assert cause in err


@pytest.mark.parametrize(
    ("arguments", "in_play", "in_replay"),
    [
        ("", True, False),
        ("-o - -o udp://127.0.0.1:9", True, False),
        ("-o - -o a.mp4", False, False),
        ("-o a.m3u8", False, False),
        ("--reorder-ms 0", False, False),
        ("-o a.y4m --early", True, True),
        ("--no-early", False, False),
    ],
)
def test_early_frames_are_for_watching(arguments, in_play, in_replay):
    options.add_shared(parser := argparse.ArgumentParser())
    args = parser.parse_args(arguments.split())
    assert options.wants_early(args, live_default=True) == in_play
    assert options.wants_early(args, live_default=False) == in_replay


@pytest.mark.parametrize("matrix", ["YCgCo", "bt2020c"])
def test_a_matrix_that_ffmpeg_cannot_convert_stops_nothing(capfd, tmp_path, matrix):
    sent = send_frames(scene_frames(), params=f"colormatrix={matrix}:slices=3")
    capture = wire.saved(tmp_path, wire.pcap(wire.records(sent.without(sent.of(3)[1]))))
    outputs = "-o", tmp_path / "out.mp4", "--size", 72, "--report", tmp_path / "out.html"
    assert run(capfd, "replay", capture, *outputs).status == 0
    assert len(video_frames(tmp_path / "out.mp4")) == 12
    assert receive(sent.packets)[0].to_ndarray("bgr24").shape == (144, 176, 3)

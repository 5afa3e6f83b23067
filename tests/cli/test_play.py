import os
import select
import signal
import socket
import subprocess
import time
from contextlib import suppress

import pytest

from tests.commands import (
    eventually,
    playing,
    refusal,
    run,
    running,
    statistics,
    transmit,
    video_frames,
)
from tests.lab.helpers import LIVEDEC, page_data, program
from tests.sources import wire
from tests.sources.descriptions import described_stream
from tests.support import arrivals, send

QUIET = ["--no-window", "--method", "copy", "--no-hurry"]


@pytest.fixture
def capture(tmp_path):
    return wire.saved(tmp_path, wire.pcap(wire.records(send().packets)))


def relay_from_ffmpeg(destination, dropped):
    with socket.socket(type=socket.SOCK_DGRAM) as relay:
        relay.bind(("127.0.0.1", 0))
        port, count = relay.getsockname()[1], 0
        source = "-nostdin -v error -re -f lavfi -i testsrc2=s=176x144:r=30 -frames:v 30"
        coding = "-c:v libx264 -preset veryfast -tune zerolatency -x264-params slice-max-size=300"
        target = f"-threads 1 -rtpflags skip_rtcp -pkt_size 400 -f rtp rtp://127.0.0.1:{port}"
        with running([program("ffmpeg"), *f"{source} {coding} {target}".split()]) as ffmpeg:
            while ffmpeg.poll() is None or select.select([relay], [], [], 0)[0]:
                if select.select([relay], [], [], 0.05)[0]:
                    data, count = relay.recv(2000), count + 1
                    if count not in dropped:
                        relay.sendto(data, destination)
            assert ffmpeg.returncode == 0, ffmpeg.stderr.read()


def test_ffmpeg_with_packets_dropped_plays_to_the_end_and_matches_a_replay(capfd, tmp_path):
    live, again, record = (tmp_path / name for name in ("live.y4m", "again.y4m", "live.pcap"))
    dropped = {22, 23, 31, 40, 52}
    options = ["--no-window", "--no-hurry", "--timeout", 3, "-o", live, "--record", record]
    with playing(*options) as (player, address):
        relay_from_ffmpeg(address, dropped)
        out, err = player.communicate()
    assert player.returncode == 0, err
    assert out.startswith("30 frames, 5 packets lost")
    replayed = run(capfd, "replay", record, "-o", again)
    assert replayed.out.splitlines()[0] == out.splitlines()[0]
    assert again.read_bytes() == live.read_bytes()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "terminate"])
def test_a_signal_finishes_every_output(capfd, tmp_path, stop):
    sdp, sent, truth = described_stream()
    names = {"-o": "out.mkv", "--record": "live.pcap", "--report": "report.html"}
    outputs = [word for flag, name in names.items() for word in (flag, tmp_path / name)]
    options = ["--sdp", wire.saved(tmp_path, sdp.encode(), "a.sdp"), "--stats", "-"]
    with playing(*QUIET, *options, *outputs) as (player, address):
        transmit([data for _, data in sent], address)
        assert all(player.stdout.readline() for _ in range(24))
        player.send_signal(stop)
        assert "24 frames, 0 packets lost" in player.stderr.read()
        assert player.wait() == 0
    assert len(video_frames(tmp_path / "out.mkv")) == 24
    assert not page_data(tmp_path / "report.html")["simulated"]
    run(capfd, "replay", tmp_path / "live.pcap", "--method", "copy", "-o", tmp_path / "a.y4m")
    written = video_frames(tmp_path / "a.y4m")  # the recording carries the SDP
    assert all((a[0] == b[0]).all() for a, b in zip(written, truth, strict=True))


def test_decoding_goes_on_while_nobody_reads_the_video(tmp_path):
    options = ["-o", "-", "--stats", "/dev/stderr"]
    with playing(*QUIET, *options, text=False) as (player, address):
        transmit([data for _, data in arrivals(send().packets)], address)
        assert any(line.startswith(b'{"frame": 23') for line in player.stderr)
        player.send_signal(signal.SIGINT)
        out, _ = player.communicate()
    assert len(video_frames(wire.saved(tmp_path, out, "out.y4m"))) == 24


def test_receiving_goes_on_while_nobody_reads_the_statistics(tmp_path):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, b"\n" * 4096)
    os.set_blocking(writer, True)
    video = tmp_path / "out.y4m"
    with playing(*QUIET, "--stats", "-", "-o", video, stdout=writer) as (player, address):
        os.close(writer)
        transmit([data for _, data in arrivals(send().packets)], address)
        eventually(lambda: video.exists() and video.stat().st_size > 24 * 176 * 144 * 1.5)
        player.send_signal(signal.SIGINT)
        with open(reader) as lines:
            assert lines.read().count("latency_ms") == 24


@pytest.mark.parametrize("raw", [False, True], ids=["capture", "bitstream"])
def test_a_file_plays_no_faster_than_its_pace(capfd, capture, tmp_path, raw):
    source = wire.saved(tmp_path, b"".join(send().pictures), "a.264") if raw else capture
    run(capfd, "replay", source, "--method", "copy")  # so that loading does not count
    start = time.monotonic()
    assert run(capfd, "play", source, *QUIET, "-o", tmp_path / "out.y4m").status == 0
    assert time.monotonic() - start > 22 / 30
    assert len(video_frames(tmp_path / "out.y4m")) == 24


def test_a_pipe_is_played_before_it_ends(capture):
    command = [*LIVEDEC, "play", "-", *QUIET, "--stats", "/dev/stderr"]
    with running(command, stdin=subprocess.PIPE, text=False) as player:
        player.stdin.write(capture.read_bytes())
        player.stdin.flush()
        assert any(line.startswith(b'{"frame": 23') for line in player.stderr)
        player.send_signal(signal.SIGINT)
        assert (player.wait(), player.stdout.read()[:9]) == (0, b"24 frames")


def test_drop_is_seeded_and_what_it_drops_is_not_recorded(capfd, tmp_path):
    hurried = [(time / 10, packet) for time, packet in wire.records(send().packets)]
    capture = wire.saved(tmp_path, wire.pcap(hurried))

    def losses(command, source, *options):
        run(capfd, command, source, *options, "--stats", tmp_path / "stats")
        return [row["packets_lost"] for row in statistics(tmp_path / "stats")]

    dropping = ["play", capture, *QUIET, "--drop", 10]
    first = losses(*dropping, "--seed", 1, "--record", tmp_path / "left.pcap")
    assert 8 < sum(first) < 32
    assert first == losses(*dropping, "--seed", 1) != losses(*dropping, "--seed", 2)
    assert first == losses("replay", tmp_path / "left.pcap", "--method", "copy", "--early")


def test_with_no_display_it_says_to_use_no_window(capfd, capture, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"):
        monkeypatch.delenv(name, raising=False)
    assert "use --no-window" in refusal(capfd, "play", capture)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("srt://user:secret@127.0.0.1:0", "srt://127.0.0.1:0: srt is not supported"),
        ("rtp://127.0.0.1", "needs a host and a port"),
        ("capture.pcap --record capture.pcap", "is also the input"),
        ("capture.pcap --compare ffmpeg", "needs the window"),
        ("a.264 --drop 5", "no packets to drop"),
    ],
)
def test_bad_input_gets_one_line(capfd, capture, monkeypatch, arguments, cause):
    monkeypatch.chdir(capture.parent)
    wire.saved(capture.parent, send().pictures[0], "a.264")
    assert cause in refusal(capfd, "play", *QUIET, *arguments.split())

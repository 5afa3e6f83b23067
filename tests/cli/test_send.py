import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import livedec
from livedec.cli.main import main
from livedec.lab.scoring.baseline import play_with_ffmpeg
from livedec.sources.capture.source import Capture
from livedec.sources.source import Datagram
from tests.commands import refusal
from tests.lab.helpers import CODECS, free_port, output_of, program, read_video, write_video


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("send") / "in.mp4")


def send(*arguments):
    return main(["send", *map(str, arguments)])


def datagrams(path):
    with Capture(path) as capture:
        return [event for event in capture.events() if isinstance(event, Datagram)]


@pytest.mark.parametrize("options", [[], ["--ts"]])
def test_copy_keeps_every_pixel(video, tmp_path, options):
    assert send(video, tmp_path / "a.pcap", "--copy", *options) == 0
    assert main(["replay", str(tmp_path / "a.pcap"), "-o", str(tmp_path / "a.y4m")]) == 0
    assert np.array_equal(read_video(tmp_path / "a.y4m"), read_video(video))


@pytest.mark.parametrize("options", [[], ["--copy"]])
def test_a_cut_file_is_sent_as_far_as_it_goes(video, tmp_path, capsys, caplog, options):
    cut = tmp_path / "cut.mp4"
    output_of(program("ffmpeg"), "-i", video, "-c", "copy", "-movflags", "faststart", cut)
    cut.write_bytes(cut.read_bytes()[:-5])
    assert send(cut, tmp_path / "a.pcap", *options) == 0
    assert "19 frames" in capsys.readouterr().out
    assert "cut short" in caplog.text


def test_the_shape_of_pixels_and_the_colour_matrix_are_kept(tmp_path):
    video = write_video(tmp_path / "a.mp4", **{"x264-params": "sar=4/3:colormatrix=bt709"})
    send(video, tmp_path / "a.pcap")
    with livedec.open(tmp_path / "a.pcap", method="copy") as stream:
        shown = next(iter(stream)).format
    assert (shown.sample_aspect, shown.colorspace) == (Fraction(4, 3), 1)


def test_damage_is_seeded_and_counted(video, tmp_path, capsys):
    damage = "--loss 20 --burst 2 --reorder 10 --duplicate 10 --jitter 5 --payload-bytes 200"
    for name, seed in ("a", 1), ("b", 1), ("c", 2):
        assert send(video, tmp_path / f"{name}.pcap", *damage.split(), "--seed", seed) == 0
    first, again, other = ((tmp_path / f"{name}.pcap").read_bytes() for name in "abc")
    assert first == again != other
    words = capsys.readouterr().out.split()
    arrived = {datagram.payload for datagram in datagrams(tmp_path / "a.pcap")}
    assert words[:4] == ["h264", "192x128:", "20", "frames,"]
    assert int(words[4]) - int(words[8]) == len(arrived) < int(words[4])


def test_loss_like_another_capture(video, tmp_path):
    send(video, tmp_path / "a.pcap", "--loss", 20)
    send(video, tmp_path / "b.pcap", "--loss-like", tmp_path / "a.pcap", "--seed", 9)
    model, copy = datagrams(tmp_path / "a.pcap"), datagrams(tmp_path / "b.pcap")
    assert copy[: len(model)] == model


@pytest.mark.parametrize(
    ("options", "protocol"),
    [("", "h264"), ("--codec hevc", "h265"), ("--codec mpeg2", "mpeg1"), ("--ts", "mp2t")],
)
def test_wireshark_dissects_it(video, tmp_path, options, protocol):
    send(video, tmp_path / "a.pcap", *options.split())
    rules = ["-d", "udp.port==5004,rtp"]
    rules += ["-d", f"rtp.pt==96,{protocol}"] if protocol.startswith("h26") else []
    fields = ["-T", "fields", "-e", "frame.protocols", "-o", "ip.check_checksum:TRUE"]
    fields += ["-e", "ip.checksum.status"]
    lines = output_of(program("tshark"), "-r", tmp_path / "a.pcap", *rules, *fields).splitlines()
    assert len(lines) == len(datagrams(tmp_path / "a.pcap"))
    assert all(f"rtp:{protocol}" in line and line.endswith("\t1") for line in lines)
    assert not any("malformed" in line for line in lines)


@pytest.mark.parametrize("options", [*(["--codec", codec] for codec in CODECS), ["--ts"]])
def test_ffmpeg_receives_it_through_the_sdp(video, tmp_path, options):
    sdp, received, target = tmp_path / "a.sdp", tmp_path / "a.y4m", f"rtp://127.0.0.1:{free_port()}"
    send(video, target, *options, "--sdp", sdp, "--frames", 1)
    send(video, tmp_path / "a.pcap", *options)
    command = [program("ffmpeg"), "-v", "verbose", "-protocol_whitelist", "file,udp,rtp"]
    command += ["-threads", "1", "-localaddr", "127.0.0.1", "-analyzeduration", "100000"]
    command += ["-fpsprobesize", "0", "-i", sdp, "-fps_mode", "passthrough"]
    command += ["-threads", "1", "-frames:v", "10", received]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdin=subprocess.DEVNULL) as ffmpeg:
        try:
            assert any(b"jitter buffer" in line for line in ffmpeg.stderr)  # said once it listens
            send(video, target, *options)
            ffmpeg.communicate(timeout=60)
        finally:
            ffmpeg.kill()
    codec = options[-1] if options[-1] in CODECS else "h264"
    expected = [shown.picture for shown in play_with_ffmpeg(datagrams(tmp_path / "a.pcap"), codec)]
    # MPEG-2 leaves the last bit of the inverse transform to the decoder.
    assert np.abs(np.array(read_video(received), int) - expected[:10]).max() <= (codec == "mpeg2")


def test_no_packet_leaves_before_its_time(video, tmp_path):
    send(video, tmp_path / "a.pcap")
    planned = datagrams(tmp_path / "a.pcap")
    with socket.socket(type=socket.SOCK_DGRAM) as receiver, ThreadPoolExecutor() as pool:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)
        started = time.monotonic()
        pool.submit(send, video, f"rtp://127.0.0.1:{receiver.getsockname()[1]}")
        for datagram in planned:
            assert receiver.recv(2000)[12:] == datagram.payload[12:]
            assert time.monotonic() - started >= datagram.arrival


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.mp4 a.pcap", "missing.mp4"),
        ("VIDEO a.mp4", ".pcap"),
        ("VIDEO rtp://127.0.0.1:x", "port"),
        ("VIDEO a.pcap --sdp VIDEO", "overwritten"),
        ("VIDEO a.pcap --copy --bframes 0", "--bframes"),
        ("VIDEO a.pcap --burst 3", "--loss"),
        ("VIDEO a.pcap --loss 1 --loss-like b.pcap", "--loss-like"),
        ("VIDEO a.pcap --codec mpeg2 --intra-refresh", "MPEG-2"),
        ("VIDEO a.pcap --params nonsense=1", "nonsense"),
        ("VIDEO a.pcap --codec hevc --params keyint=abc", "keyint"),
    ],
)
def test_bad_requests_write_nothing(video, tmp_path, monkeypatch, capfd, arguments, cause):
    monkeypatch.chdir(tmp_path)
    words = (video if word == "VIDEO" else word for word in arguments.split())
    assert cause in refusal(capfd, "send", *words)
    assert not list(tmp_path.iterdir())

"""Against GStreamer's RTSP server, on loopback."""

import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest

import livedec
from livedec.sources.rtsp import session, source
from livedec.sources.sockets import UdpSocket
from tests.commands import eventually, listening, refusal, run, running, take, video_frames
from tests.lab.helpers import program, write_video
from tests.sources.receiving import nack, receiving
from tests.support import wrong_frames

PASSWORD = "hunter2/@#x"


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("rtsp") / "video.mkv", preset="veryfast")


@pytest.fixture(scope="module")
def serve(video):
    python = program("/usr/bin/python3")
    probe = "import gi; gi.require_version('GstRtspServer', '1.0')"
    if subprocess.run([python, "-c", probe], capture_output=True).returncode:
        pytest.skip("GStreamer's RTSP server is not installed")

    @contextmanager
    def start(scheme="none", port=0, *certificate):
        script = Path(__file__).with_name("gstreamer_server.py")
        command = [python, script, port, scheme, PASSWORD, video, *certificate]
        with running(command, stderr=None) as server:
            server.port = int(server.stdout.readline())
            server.url = f"rtsp://127.0.0.1:{server.port}"
            yield server

    return start


def hears(server, *lines):
    """Whether the server comes to print all of these."""
    awaited = set(lines)
    for line in server.stdout:
        awaited.discard(line.strip())
        if not awaited:
            return True
    return False


@pytest.mark.parametrize(
    ("scheme", "transport", "password"),
    [("basic", "udp", quote(PASSWORD, safe="")), ("digest", "tcp", PASSWORD)],
)
def test_a_recording_plays_exactly_and_no_output_holds_the_password(
    serve, video, tmp_path, capfd, scheme, transport, password
):
    names = {"-o": "live.y4m", "--stats": "s.csv", "--report": "r.html", "--record": "r.pcap"}
    outputs = [word for flag, name in names.items() for word in (flag, tmp_path / name)]
    with serve(scheme) as server:
        url = f"rtsp://admin:{password}@127.0.0.1:{server.port}/recording"
        options = ["--no-window", "--method", "copy", "--rtsp-transport", transport]
        result = run(capfd, "play", url, *options, *outputs)
        assert result.status == 0, result.err
        assert hears(server, f"play {transport}", "teardown")
    assert "hunter2" not in result.out + result.err
    assert not any(b"hunter2" in file.read_bytes() for file in tmp_path.iterdir())
    run(capfd, "replay", tmp_path / "r.pcap", "--method", "copy", "-o", tmp_path / "again.y4m")
    assert (tmp_path / "again.y4m").read_bytes() == (tmp_path / "live.y4m").read_bytes()
    with listening(tmp_path / "r.pcap") as recorded:
        assert wrong_frames(list(recorded), video_frames(video)) == []


def test_refusals_name_the_cause(serve, capfd):
    with serve("digest") as server:
        for credentials, path, cause in [
            ("", "camera", "wants a user name and a password"),
            ("admin:hunter2@", "camera", "refused the user name or the password"),
            (f"admin:{PASSWORD}@", "nothing", "no stream at that path"),
        ]:
            url = f"rtsp://{credentials}127.0.0.1:{server.port}/{path}"
            message = refusal(capfd, "play", url, "--no-window", "--method", "copy")
            assert cause in message
            assert "hunter2" not in message


def test_a_server_that_is_down(capfd):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{unused.getsockname()[1]}/x"
        message = refusal(capfd, "play", f"rtsp://a:b@{place}", "--no-window", "--method", "copy")
    assert message == f"livedec: rtsp://{place}: Connection refused\n"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_keep_alive_and_receiver_reports(serve, monkeypatch, transport):
    monkeypatch.setattr(session, "_REPORT_SECONDS", 0.2)
    with serve() as server, listening(f"{server.url}/camera", rtsp_transport=transport) as stream:
        assert hears(server, "keep-alive", "report lost 0")
        assert [frame.width for frame in take(stream, 3)] == [64] * 3


def test_tcp_is_tried_when_the_server_refuses_udp(serve):
    with serve() as server, listening(f"{server.url}/tcp-only") as stream:
        assert hears(server, "play tcp")
        assert len(take(stream, 3)) == 3


def test_tcp_is_tried_when_a_firewall_eats_udp(serve, monkeypatch, caplog):
    drain = UdpSocket.drain
    monkeypatch.setattr(UdpSocket, "drain", lambda self: list(drain(self))[:0])
    monkeypatch.setattr(source, "UDP_PATIENCE", 0.3)
    with serve() as server, listening(f"{server.url}/camera") as stream:
        assert len(take(stream, 3)) == 3
        assert hears(server, "play udp", "play tcp")
    assert "nothing arrives over UDP" in caplog.text


def test_reconnection_after_the_server_restarts(serve, caplog):
    with serve("digest") as server:
        url = f"rtsp://admin:{PASSWORD}@127.0.0.1:{server.port}/camera"
        with listening(url, rtsp_transport="udp") as stream:
            before = take(stream, 3)
            server.kill()
            eventually(lambda: "still trying" in caplog.text)
            with serve("digest", server.port) as restarted:
                assert hears(restarted, "play udp")
                after = take(stream, 20)
    assert len(after) == 20
    assert not any(frame.stats.packets_lost or frame.stats.blocks_lost for frame in before + after)
    assert "hunter2" not in caplog.text


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_sender_reports_come_in_and_a_nack_gets_to_an_avpf_server(serve, transport):
    with serve() as server, receiving(f"{server.url}/avpf", rtsp_transport=transport) as receiver:
        receiver.until(lambda: receiver.media and receiver.reports)
        assert receiver.source.reliable == (transport == "tcp")
        receiver.source.send(nack(int.from_bytes(receiver.media[0].payload[8:12])))
        assert hears(server, "feedback 205")


def test_a_server_that_resends_gives_exact_frames(serve, tmp_path, capfd, video):
    with serve() as server:
        options = ["--no-window", "--method", "copy", "--drop", 10, "--reorder-ms", 1000]
        result = run(capfd, "play", f"{server.url}/resending", *options, "-o", tmp_path / "a.y4m")
    assert "packets recovered" in result.out, result
    # The server ends with the recording, and so may not answer for the last pictures.
    shown, true = video_frames(tmp_path / "a.y4m")[:12], video_frames(video)[:12]
    assert all(np.array_equal(a[0], b[0]) for a, b in zip(shown, true, strict=True))


def test_tls_checks_the_certificate_unless_told_otherwise(serve, video, tmp_path, capfd):
    pem = tmp_path / "camera.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=camera"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", pem, "-out", pem]
    subprocess.run([program("openssl"), *request.split(), *names], check=True, capture_output=True)
    with serve("digest", 0, pem) as server:
        url = f"rtsps://admin:{PASSWORD}@127.0.0.1:{server.port}/recording"
        options = ["--no-window", "--method", "copy"]
        assert "certificate is not trusted" in refusal(capfd, "play", url, *options)
        with pytest.raises(livedec.LivedecError, match=r"not trusted.*mismatch"):
            livedec.open(url.replace("127.0.0.1", "localhost"), "copy", verify=pem)
        with listening(url, verify=pem) as stream:
            assert wrong_frames(list(stream), video_frames(video)) == []
        assert hears(server, "play tcp")
        assert run(capfd, "play", url, *options, "--insecure").status == 0
        assert "no certificate" in refusal(capfd, "play", url, *options, "--ca-file", video)

"""FFmpeg and GStreamer play each kind of output, over loopback where it is a stream."""

import shutil
import socket
import threading
import time
from contextlib import closing, contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import count

import numpy as np
import pytest

from livedec.sinks.target import Target
from livedec.sinks.video import VideoSettings, open_video
from livedec.sinks.video.network.datagrams import session_description
from tests.commands import eventually, running
from tests.sinks.frames import counting_frames, flat_frame, number_of, written

FRAME_BYTES = 64 * 48 * 3 // 2
FFMPEG = ["ffmpeg", "-v", "error", "-nostdin", "-analyzeduration", "100000", "-fpsprobesize", "0"]
KEY = "s3cr3t-stream-key"

pytestmark = pytest.mark.skipif(
    not (shutil.which("ffmpeg") and shutil.which("gst-launch-1.0")),
    reason="needs FFmpeg and GStreamer",
)
each_player = pytest.mark.parametrize("player", ["ffmpeg", "gstreamer"])


def ffmpeg(*source):
    return [*FFMPEG, *source, "-fps_mode", "passthrough", "-f", "rawvideo", "-"]


def gstreamer(source):
    pipeline = f"{source} ! videoconvert ! video/x-raw,format=I420 ! fdsink sync=false"
    return ["gst-launch-1.0", "-q", *pipeline.split()]


def assert_plays(command, frames=20):
    """It shows that many frames in a row, from wherever it joins."""
    with running(command, text=False) as player:
        video = player.stdout.read(frames * FRAME_BYTES)
        player.kill()
        assert len(video) == frames * FRAME_BYTES, player.stderr.read()
    pictures = np.frombuffer(video, np.uint8).reshape(frames, -1)
    numbers = [number_of(picture[: 64 * 48]) for picture in pictures]
    assert set(np.diff(numbers) % 50) == {1}, numbers


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def sending(location):
    """A live stream of 25 frames a second."""
    settings, done = VideoSettings(real_time=True, endless=True), threading.Event()

    def send(writer):
        for n in count():
            writer.write(flat_frame((20 + 4 * (n % 50), 100, 160), time=n / 25))
            if done.wait(0.04):
                return

    with closing(open_video(Target.parse(str(location)), settings, None, None)) as writer:
        (thread := threading.Thread(target=send, args=[writer])).start()
        try:
            yield
        finally:
            done.set()
            thread.join()


@contextmanager
def serving(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@each_player
@pytest.mark.parametrize("suffix", ["y4m", "mp4", "mkv", "ts"])
def test_a_file(tmp_path, player, suffix):
    path = written(tmp_path / f"a.{suffix}", counting_frames(30), real_time=True)
    source = f"filesrc location={path} ! decodebin"
    assert_plays(ffmpeg("-i", path) if player == "ffmpeg" else gstreamer(source), frames=30)


@each_player
def test_rtp_by_its_sdp(tmp_path, player):
    url, sdp = f"rtp://127.0.0.1:{free_port() & ~1}", tmp_path / "a.sdp"
    sdp.write_text(session_description(Target.parse(url)))
    commands = {
        "ffmpeg": ffmpeg("-protocol_whitelist", "file,udp,rtp", "-i", sdp),
        "gstreamer": gstreamer(f"filesrc location={sdp} ! sdpdemux timeout=0 ! decodebin"),
    }
    with sending(url):
        assert_plays(commands[player])


@each_player
def test_a_transport_stream_over_udp(player):
    url = f"udp://127.0.0.1:{free_port()}"
    source = f"udpsrc uri={url} ! tsdemux ! decodebin"
    with sending(url):
        assert_plays(ffmpeg("-i", url) if player == "ffmpeg" else gstreamer(source))


@each_player
def test_a_live_playlist(tmp_path, player):
    with sending(tmp_path / "a.m3u8"), serving(tmp_path) as site:
        eventually((tmp_path / "a-00002.ts").exists)
        source = f"souphttpsrc location={site}/a.m3u8 ! hlsdemux ! decodebin"
        assert_plays(ffmpeg("-i", f"{site}/a.m3u8") if player == "ffmpeg" else gstreamer(source))


def test_rtmp_to_a_server_that_starts_late_and_restarts(caplog):
    url = f"rtmp://127.0.0.1:{free_port(socket.SOCK_STREAM)}/live/{KEY}"
    with sending(url):
        eventually(lambda: "Connection refused" in caplog.text)
        for _ in range(2):
            assert_plays(ffmpeg("-listen", "1", "-i", url))
    assert KEY not in caplog.text


def test_rtmp_through_a_server_to_gstreamer():
    """FFmpeg is the server on both sides, and passes the stream on as it is coded."""
    ports = [free_port(socket.SOCK_STREAM) for _ in range(2)]
    published, played = (f"rtmp://127.0.0.1:{port}/live/a" for port in ports)
    server = [*FFMPEG, "-listen", "1", "-i", published, "-c", "copy", "-f", "flv"]
    with running([*server, "-listen", "1", played]), sending(published):
        eventually(lambda: is_listening(ports[1]))
        assert_plays(gstreamer(f"rtmpsrc location={played} ! flvdemux ! decodebin"))


def is_listening(port):
    with open("/proc/net/tcp") as sockets:
        return f":{port:04X} 00000000:0000 0A" in sockets.read()


def test_a_server_that_never_answers_holds_up_nothing(caplog):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        with sending(f"rtmp://user:{KEY}@127.0.0.1:{server.getsockname()[1]}/live/{KEY}"):
            connection, _ = server.accept()
            # This thread runs while the handshake waits, and finds the connection still open.
            assert len(connection.recv(1537, socket.MSG_WAITALL)) == 1537
            time.sleep(0.2)
            with pytest.raises(BlockingIOError):
                connection.recv(1, socket.MSG_DONTWAIT)
        with connection:
            assert connection.recv(1) == b""  # closing has ended the publisher
    assert "cannot send to rtmp://127.0.0.1" in caplog.text
    assert KEY not in caplog.text

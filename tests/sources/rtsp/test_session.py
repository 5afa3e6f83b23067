"""Cameras' departures from the RFC, which a well-behaved server cannot show."""

import re
import socketserver
import threading
from contextlib import contextmanager, suppress

import pytest

import livedec
from livedec.sources.rtsp import client, source
from tests.commands import eventually, listening, take
from tests.sources import wire
from tests.sources.descriptions import described_stream
from tests.support import wrong_frames


def response(status=200, *headers, body=""):
    lines = [f"RTSP/1.0 {status} Words", *headers, f"Content-Length: {len(body.encode())}"]
    return ("\r\n".join(lines) + "\r\n\r\n" + body).encode()


def video(channel=0):
    return wire.interleaved((data for _, data in described_stream()[1]), channel)


@contextmanager
def camera(**habits):
    """Gives its URL and the requests so far. A habit is a method's answer, or a function for it."""
    answers = {
        "DESCRIBE": response(body=described_stream(port=0)[0] + "a=control:track1\r\n"),
        "SETUP": response(200, "Session: 42;timeout=60", "Transport: RTP/AVP/TCP;interleaved=0-1"),
        "PLAY": response() + video(),
    } | habits
    requests = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with suppress(OSError):
                for line in self.rfile:
                    if request := re.search(rb"([A-Z_]+) (rtsp://\S+) RTSP/1.0", line):
                        method, url = (word.decode() for word in request.groups())
                        requests.append((method, url))
                        answer = answers.get(method, response())
                        self.wfile.write(answer(url) if callable(answer) else answer)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"rtsp://127.0.0.1:{server.server_address[1]}/live", requests
        finally:
            server.shutdown()


def assert_plays(url):
    with listening(url, rtsp_transport="tcp") as stream:
        assert wrong_frames(take(stream, 24), described_stream()[2]) == []


def test_options_refused():
    with camera(OPTIONS=response(501)) as (url, _):
        assert_plays(url)


def test_packets_on_other_channels_and_before_the_answer_to_play():
    setup = response(200, "Session: 42", "Transport: RTP/AVP/TCP;interleaved=4-5")
    with camera(SETUP=setup, PLAY=video(4) + response()) as (url, _):
        assert_plays(url)


def test_a_control_path_is_appended_after_the_query():
    with camera() as (url, requests):
        assert_plays(f"{url}?channel=1")
    assert ("SETUP", f"{url}?channel=1/track1") in requests


def test_a_redirect_is_followed():
    with camera() as (url, _), camera(DESCRIBE=response(302, f"Location: {url}")) as (first, _):
        assert_plays(first)


def test_a_camera_that_falls_silent_is_asked_again(monkeypatch, caplog):
    monkeypatch.setattr(source, "SILENCE_SECONDS", 0.2)
    with camera() as (url, requests), listening(url, rtsp_transport="tcp"):
        eventually(lambda: requests.count(("PLAY", url)) > 1)
    assert "no packet for 0.2 s; reconnecting" in caplog.text


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda url: response(302, f"Location: {url}"), "redirects too often"),
        (response(body="m=video 0 RTP/AVP 26\r\n"), "JPEG video, which is not supported"),
        (response(body="m=audio 0 RTP/AVP 0\r\n"), "describes no video"),
        (response(500), r"refused DESCRIBE \(500\)"),
    ],
    ids=range(4),
)
def test_an_answer_that_cannot_be_played(answer, cause):
    with camera(DESCRIBE=answer) as (url, _), pytest.raises(livedec.LivedecError, match=cause):
        livedec.open(url, "copy")


def test_a_web_server_on_that_port(monkeypatch):
    monkeypatch.setattr(client, "RESPONSE_SECONDS", 0.5)
    with (
        camera(OPTIONS=b"HTTP/1.1 400 Bad Request\r\n\r\n") as (url, _),
        pytest.raises(livedec.LivedecError, match="no RTSP answer"),
    ):
        livedec.open(url, "copy")

"""Servers that hang up, redirect, dawdle or end, at the level of packets."""

import time

import pytest

from livedec import LivedecError
from livedec.sources.rtsp import source
from livedec.sources.rtsp.recording import Range
from livedec.sources.urls import RtspUrl
from tests.sources.receiving import receiving, rtp
from tests.sources.rtsp.quirky_server import GOODBYE, PACKETS, SDP, serving

METHODS = ["OPTIONS", "DESCRIBE", "SETUP", "PLAY"]


def payloads(receiver):
    return [datagram.payload for datagram in receiver.media if datagram.payload != GOODBYE]


def assert_plays(server, **options):
    with receiving(server.url, **options) as receiver:
        receiver.take(len(PACKETS))
        assert payloads(receiver) == PACKETS


def hang_up(link):
    link.as_usual()
    link.is_open = False
    return True


@pytest.mark.parametrize("method", METHODS)
def test_a_hang_up_after_one_answer(method):
    with serving(lambda link: link.method == method and hang_up(link)) as server:
        assert_plays(server)


def test_a_session_over_udp_is_kept_alive_on_new_connections():
    with serving(hang_up) as server:
        with receiving(server.url) as receiver:
            receiver.until(lambda: server.count("GET_PARAMETER"))
        assert server.count("PLAY") == 1


@pytest.mark.parametrize("method", METHODS)
def test_any_request_is_redirected_to_another_server(method):
    def redirect(link):
        location = link.url.replace(first.url, second.url)
        return link.method == method and link.answer(302, f"LOCATION: {location}")

    with serving() as second, serving(redirect) as first:
        assert_plays(first)
        assert ("SETUP", f"{second.url}/video") in second.requests


def test_only_setup_has_moved_and_its_location_is_relative():
    def redirect(link):
        if link.method == "DESCRIBE":
            return link.answer(200, f"Content-Base: {server.url}/", body=SDP)
        is_old = link.method == "SETUP" and "moved" not in link.url
        return is_old and link.answer(301, "Location: /moved/video")

    with serving(redirect) as server:
        assert_plays(server)


def test_a_redirect_request_leads_to_a_stream_with_another_sdp():
    def send_away(link):
        if link.method == "PLAY":
            link.as_usual()
            request = f"REDIRECT {link.url} RTSP/1.0\r\nCSeq: 1\r\nLocation: {second.url}\r\n\r\n"
            return link.wfile.write(request.encode())

    with (
        serving(sdp=SDP.replace("H264", "H265")) as second,
        serving(send_away) as first,
        receiving(first.url, rtsp_transport="tcp") as receiver,
    ):
        receiver.take(2 * len(PACKETS))
    assert [each.formats[0].codec for each in receiver.descriptions] == ["h264", "hevc"]


def test_a_redirect_neither_gives_up_tls_nor_takes_the_password_elsewhere():
    url = RtspUrl.parse("rtsps://admin:secret@camera/live")
    assert url.redirected("rtsps://camera:8322/x").password == "secret"
    assert url.redirected("rtsps://other/x") == (("other", 322), "rtsps://other/x", None, "")
    with pytest.raises(LivedecError, match="not encrypted"):
        url.redirected("rtsp://camera/live")


@pytest.mark.parametrize("refusal", ["status", "hang-up", "answers with udp"])
def test_a_slow_server_that_has_udp_only(monkeypatch, refusal):
    monkeypatch.setattr(source, "UDP_PATIENCE", 0.1)

    def quirk(link):
        if "TCP" in link.headers.get("Transport", ""):
            if refusal == "hang-up":
                link.is_open = False
                return True
            status = 461 if refusal == "status" else 200
            return link.answer(status, "Transport: RTP/AVP;server_port=2-3")
        if link.method == "PLAY":
            link.answer()
            time.sleep(0.3)
            if server.count("PLAY") > 1:
                link.send(PACKETS)
            return True

    with serving(quirk) as server:
        assert_plays(server)


def test_packets_from_another_address_of_the_server():
    with serving(sending_host="127.0.0.2") as server:
        assert_plays(server, rtsp_transport="udp")


def test_a_provisional_answer_and_a_request_to_retry_and_a_refused_range():
    def quirk(link):
        if link.method == "DESCRIBE" and server.count("DESCRIBE") == 1:
            return link.answer(100) and link.answer(503, "Retry-After: 0")
        return "Range" in link.headers and link.answer(457)

    with serving(quirk) as server:
        assert_plays(server)


@pytest.mark.parametrize("works", ["OPTIONS", "GET_PARAMETER", "SET_PARAMETER"])
def test_only_one_kind_of_keep_alive_is_answered(works):
    def quirk(link):
        return server.count("PLAY") and link.method not in (works, "PLAY")

    with serving(quirk) as server, receiving(server.url) as receiver:
        before = server.count(works)
        receiver.until(lambda: server.count(works) > before)


@pytest.mark.parametrize(
    ("text", "length_s"),
    [
        ("npt=0-2.5", 2.5),
        ("NPT = 0:01:00.5 - 1:00:00.5", 3540),
        ("npt=-7", 7),
        ("clock=20231231T235959.5Z-20240101T000002Z;time=20240101T000000Z", 2.5),
        ("smpte-25=0:10:00-0:10:02:05", 2.2),
        ("npt=0-, smpte=0:00:00-0:00:03", 3),
        ("npt=now-", None),
        ("npt=0.000-0.000", None),
        ("npt=0-2147483647", None),
        ("clock=20241399T000000Z-20240101T000000Z", None),
    ],
)
def test_ranges(text, length_s):
    span = Range.parse(text)
    found = span and span.end_s and span.end_s - span.start_s
    assert found == pytest.approx(length_s)


@pytest.mark.parametrize("ending", ["goodbye", "silence", "hang-up"])
@pytest.mark.parametrize(
    ("played", "described"),
    [("clock=20240101T100000Z-20240101T100002Z", "npt=now-"), ("npt=0-", "smpte=0:00:00-0:00:02")],
)
def test_a_recording_ends_at_its_end(monkeypatch, caplog, played, described, ending):
    monkeypatch.setattr(source, "_END_OF_RECORDING_S", 0.1)

    def quirk(link):
        if link.method == "PLAY":
            link.as_usual(played)
            link.send([GOODBYE] * (ending == "goodbye"), channel=1)
            link.is_open = ending != "hang-up"
            return True

    with (
        serving(quirk, SDP.replace("m=", f"a=range:{described}\r\nm=")) as server,
        receiving(server.url, rtsp_transport="tcp") as receiver,
    ):
        receiver.until(lambda: receiver.ended)
    assert (payloads(receiver), caplog.text) == (PACKETS, "")


def test_a_recording_that_breaks_off_is_resumed_there(monkeypatch):
    monkeypatch.setattr(source, "_END_OF_RECORDING_S", 0.1)
    asked = []

    def quirk(link):
        if link.method == "PLAY":
            asked.append(link.headers["Range"])
            link.is_open = False
            return link.as_usual(f"{asked[-1]}2", PACKETS[8:] if asked[1:] else PACKETS[:9])

    with serving(quirk) as server, receiving(server.url, rtsp_transport="tcp") as receiver:
        receiver.until(lambda: receiver.ended)
    assert asked == ["npt=0.000-", "npt=0.800-"]


def test_a_live_stream_with_a_false_end_is_reconnected():
    def quirk(link):
        link.is_open = link.method != "PLAY"
        return link.as_usual("npt=0-1", [rtp(n, timestamp=90_000 * n) for n in range(10)])

    with serving(quirk) as server, receiving(server.url, rtsp_transport="tcp") as receiver:
        receiver.until(lambda: server.count("PLAY") > 1)

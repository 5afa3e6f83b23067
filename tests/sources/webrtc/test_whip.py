"""Who may publish to the WHIP endpoint."""

import http.client

import pytest

import livedec
from tests.commands import listening, port_of

OFFER = "\r\n".join(
    [
        "v=0",
        "m=video 9 UDP/TLS/RTP/SAVPF 96",
        "a=mid:0",
        "a=sendonly",
        "a=ice-ufrag:name",
        "a=ice-pwd:" + "p" * 22,
        "a=fingerprint:sha-256 " + ":".join(["00"] * 32),
        "a=setup:actpass",
        "a=rtpmap:96 VP8/90000",
        "",
    ]
)
USUAL = {"Content-Type": "application/sdp", "Authorization": "Bearer secret"}


@pytest.fixture
def ask():
    options = {
        "token": "secret",
        "interface": "127.0.0.1",
        "allow_origins": ["https://own.example"],
    }
    with listening("whip://127.0.0.1:0", **options) as stream:

        def request(method="POST", path="/whip", body=OFFER, **headers):
            link = http.client.HTTPConnection("127.0.0.1", port_of(stream), timeout=30)
            link.request(method, path, body, USUAL | headers)
            response = link.getresponse()
            response.text = response.read().decode()
            link.close()
            return response

        yield request


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Origin": "https://other.example"}, 403),
        ({"Host": "rebound.example", "Authorization": ""}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Length": str(10**9)}, 413),
        ({"body": "hello"}, 400),
        ({"body": OFFER.replace("VP8", "H266")}, 400),
        ({"method": "DELETE", "path": "/whip/guess"}, 404),
        ({"Origin": "https://own.example"}, 201),
    ],
    ids=str,
)
def test_requests_are_checked(ask, change, status):
    assert ask(**change).status == status


def test_there_is_one_publisher_at_a_time(ask, monkeypatch):
    monkeypatch.setattr("livedec.sources.webrtc.whip.REPLACEABLE_AFTER_S", 600)
    first = ask()
    assert (first.status, ask().status) == (201, 409)
    assert "a=rtpmap:96 VP8/90000" in first.text
    assert ask("DELETE", first.headers["Location"], None).status == 200
    assert ask().status == 201


def test_other_addresses_need_a_token():
    with pytest.raises(livedec.LivedecError, match="needs a token"):
        livedec.open("whip://0.0.0.0:0")

from contextlib import suppress
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from livedec import LivedecError
from livedec.sources.urls import RtspUrl, parse_address, redact


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("rtp://127.0.0.1:5004", ("127.0.0.1", 5004)),
        ("udp://[::1]:5004?pkt_size=1316", ("::1", 5004)),
        ("udp://@:1234", ("", 1234)),
        ("rtp://@239.1.1.1:1234/", ("239.1.1.1", 1234)),
    ],
)
def test_addresses_as_ffmpeg_and_vlc_write_them(url, address):
    assert parse_address(url) == address


@pytest.mark.parametrize("url", ["rtp://host", "rtp://host:99999", "rtp://[::1", "rtp://"])
def test_a_bad_address_gets_an_example(url):
    with pytest.raises(LivedecError, match=r"as in rtp://127\.0\.0\.1:5004"):
        parse_address(url)


@given(st.text("ab1:@/?#&= !$", max_size=6), st.booleans())
def test_a_password_is_found_and_never_shown(middle, encoded):
    password = f"Zq{middle}Zq"
    url = f"rtsp://admin:{quote(password, safe='') if encoded else password}@cam:8554/live?x=1"
    parsed = RtspUrl.parse(url)
    assert parsed == (("cam", 8554), "rtsp://cam:8554/live?x=1", "admin", password)
    assert "Zq" not in redact(f"cannot open {url}") + repr(parsed)


def test_a_password_in_the_path_is_not_shown():
    assert "hunter2" not in redact("rtsp://cam/user=admin&password=hunter2&channel=1")
    assert redact("rtmp://host/live/hunter2") == "rtmp://host/***"


@given(st.text("a1:@/[]?%. \n", max_size=12))
def test_any_url_is_parsed_or_refused(rest):
    with suppress(LivedecError):
        assert 0 <= RtspUrl.parse(f"rtsp://{rest}").address[1] <= 0xFFFF
    with suppress(LivedecError):
        assert 0 <= parse_address(f"rtp://{rest}")[1] <= 0xFFFF

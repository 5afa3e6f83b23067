import struct

import pytest

from livedec.sources import feedback
from livedec.sources.feedback import ReturnPath
from livedec.sources.source import Datagram
from tests.sources.receiving import nack, rtp, sender_report

CAMERA, OTHER = ("192.0.2.1", 6970), ("192.0.2.66", 4000)


def hear(path, source=CAMERA, count=50, now=0.0, ssrc=7):
    for number in range(count):
        path.note_media_port(Datagram(now, rtp(number, ssrc), source))
    return path


def host_told(path, now=0.0):
    return path.route(nack(), now).address[0]


@pytest.mark.parametrize(
    ("settings", "port", "reporter", "route"),
    [
        ({}, None, None, (("192.0.2.1", 6971), False)),
        ({}, "rtcp", ("192.0.2.1", 999), (("192.0.2.1", 999), False)),
        ({}, "rtcp", OTHER, (("192.0.2.1", 6971), False)),
        ({}, "media", ("192.0.2.1", 999), (CAMERA, True)),
        ({}, "media", OTHER, (("192.0.2.1", 6971), False)),
        ({"muxed": True}, None, None, (CAMERA, True)),
        ({"rtcp_port": 99}, None, None, (("192.0.2.1", 99), False)),
        ({"target": OTHER}, "rtcp", ("192.0.2.1", 999), (OTHER, False)),
    ],
)
def test_the_choice_of_address(settings, port, reporter, route):
    path = ReturnPath(**settings)
    if port:
        getattr(path, f"note_{port}_port")(Datagram(0.0, sender_report(), reporter))
    assert hear(path).route(nack(), 0.0) == route


def test_feedback_goes_to_the_sender_of_the_stream_that_it_names():
    path = hear(hear(ReturnPath()), OTHER, 500, ssrc=8)
    full_intra_request = struct.pack(">BBH4I", 0x84, 206, 4, 1, 0, 7, 0)
    assert host_told(path) == path.route(full_intra_request, 0.0).address[0] == CAMERA[0]
    assert path.route(nack(9), 0.0) is None


def test_a_few_packets_from_elsewhere_do_not_redirect_it_but_a_restart_does():
    assert host_told(hear(hear(ReturnPath(), OTHER, 5), count=10)) == CAMERA[0]
    path = hear(ReturnPath())
    assert host_told(hear(path, OTHER, 5, now=60.0), 60.0) == CAMERA[0]
    assert host_told(hear(path, OTHER, 20, now=61.0), 61.0) == OTHER[0]


def test_many_other_streams_do_not_push_the_sender_out():
    path = hear(ReturnPath())
    for ssrc in range(100, 100 + 3 * feedback.MAX_SENDERS):
        hear(path, OTHER, 1, ssrc=ssrc)
    assert host_told(path) == CAMERA[0]
    assert path.route(nack(100), 0.0) is None


@pytest.mark.parametrize(
    "source", [("239.1.1.1", 9), ("255.255.255.255", 9), ("::ffff:224.0.0.1", 9), ("::1", 65535)]
)
def test_nothing_goes_to_a_group_or_to_no_port(source):
    assert hear(ReturnPath(), source).route(nack(), 0.0) is None


def test_less_is_sent_than_was_received_however_long_the_wait():
    path = hear(ReturnPath(), count=2)
    sent = [nack() for second in range(100) if path.route(nack(), second)]
    assert 0 < len(b"".join(sent)) < len(rtp())


def test_a_fast_stream_does_not_lift_the_rate_limit():
    path = ReturnPath()
    sent = sum(bool(hear(path, count=1).route(nack(), n / 5000)) for n in range(5000))
    assert 500 <= sent <= 600

"""The ports that a UDP source listens on and sends from, and whom it listens to."""

import os
import socket
import sys
import threading
import time
from contextlib import ExitStack, closing, suppress
from itertools import islice
from types import SimpleNamespace

import pytest

from livedec import LivedecError
from livedec.sources import multicast
from livedec.sources.live import steady_time
from livedec.sources.options import SourceOptions
from livedec.sources.polling import wait_readable
from livedec.sources.resolve import resolve
from livedec.sources.sockets import UdpSocket
from livedec.sources.source import Datagram
from tests.commands import eventually, listening, refusal
from tests.sources.receiving import TS_PACKET, nack, receiving, rtp, sender_report, udp_socket

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs all of 127.0.0.0/8")
HOST = "127.0.0.1"
VIDEO = rtp(payload=TS_PACKET * 2)
FEC = rtp(ssrc=0, payload=bytes.fromhex("0000 0000 a1000000 00000000 00050500") + bytes(376))


def is_free(port):
    with suppress(OSError), udp_socket(port=port):
        return True
    return False


@pytest.fixture
def port():
    """The first of six free ones, below the range from which the kernel hands ports out."""
    first = 20_000 + os.getpid() % 1000 * 10
    return next(p for p in range(first, 32_000, 10) if all(map(is_free, range(p, p + 6))))


@pytest.fixture
def sender():
    with udp_socket() as sock:
        yield sock


def sdp_file(folder, port, *lines, host=HOST):
    head = ["v=0", f"c=IN IP4 {host}", f"m=video {port} RTP/AVP 33"]
    (folder / "stream.sdp").write_text("\n".join([*head, *lines]))
    return folder / "stream.sdp"


def arrivals_are_stamped(sender):
    """Linux starts to do so a moment after it is asked to. Until then it stamps the reading."""
    with closing(UdpSocket((HOST, 0))) as probe:
        sender.sendto(VIDEO, probe.address)
        time.sleep(0.01)
        reading_s = steady_time()
        return [datagram.arrival < reading_s - 0.005 for datagram in probe.drain()] == [True]


def test_a_pause_between_reading_the_clocks_does_not_delay_an_arrival(sender, monkeypatch):
    pauses_s = [0.2]

    def interrupted_time():
        wall_s = time.time()
        if pauses_s:
            time.sleep(pauses_s.pop())
        return wall_s

    with closing(UdpSocket((HOST, 0))) as sock:
        eventually(lambda: arrivals_are_stamped(sender))
        sender.sendto(VIDEO, sock.address)
        wait_readable([sock], 10)
        arrived_by_s = steady_time()
        clocks = SimpleNamespace(time=interrupted_time, perf_counter=time.perf_counter)
        monkeypatch.setattr("livedec.sources.live.time", clocks)
        (datagram,) = sock.drain()
    assert not pauses_s
    assert datagram.arrival < arrived_by_s + 0.1


def test_rtcp_and_fec_are_merged_in_order_of_arrival(port, sender):
    sent = [(FEC, 4), (VIDEO, 0), (sender_report(), 1), (FEC, 2), (VIDEO, 0)]
    with resolve(f"rtp://{HOST}:{port}", SourceOptions(fec=True)) as source:
        source.start()
        eventually(lambda: arrivals_are_stamped(sender))
        for payload, offset in sent:
            sender.sendto(payload, (HOST, port + offset))
            time.sleep(0.002)
        datagrams = list(islice((e for e in source.events() if isinstance(e, Datagram)), 5))
    assert [(d.payload, d.destination[1] - port) for d in datagrams] == sent


def test_a_later_receiver_gets_a_borrowed_port_and_all_its_packets(port, sender):
    with listening(f"rtp://{HOST}:{port}", fec=True):
        for later in (port + 1, port + 4):
            assert not is_free(later)
            with receiving(f"udp://{HOST}:{later}") as receiver:
                sender.sendto(FEC, (HOST, later))
                receiver.take(1)


def test_an_earlier_receiver_keeps_its_port_and_another_streams_port_is_left(port, sender):
    with udp_socket(port=port + 1), receiving(f"rtp://{HOST}:{port}?fec=1") as receiver:
        sender.sendto(VIDEO, (HOST, port + 2))
        receiver.until(lambda: is_free(port + 2))
        assert receiver.datagrams == []


def test_rist_feedback_goes_from_the_rtcp_port_to_where_the_reports_come_from(port, sender):
    with receiving(f"rist://@{HOST}:{port}") as receiver, udp_socket() as control:
        control.sendto(sender_report(), (HOST, port + 1))
        sender.sendto(VIDEO, (HOST, port))
        receiver.take(2)
        receiver.source.send(nack())
        assert receiver.source.wants_feedback
        assert control.recvfrom(99) == (nack(), (HOST, port + 1))


@pytest.mark.parametrize("named_by", ["user", "sdp", "rtcp-mux"])
def test_feedback_goes_to_the_address_that_was_named(tmp_path, port, sender, named_by):
    with udp_socket("127.0.0.2") as target:
        number = target.getsockname()[1]
        line = "a=rtcp-mux" if named_by == "rtcp-mux" else f"a=rtcp:{number} IN IP4 127.0.0.2"
        options = {"feedback_to": f"127.0.0.2:{number}"} if named_by == "user" else {}
        with receiving(sdp_file(tmp_path, port, "" if options else line), **options) as receiver:
            sender.sendto(VIDEO, (HOST, port))
            receiver.take(1)
            receiver.source.send(nack())
            assert (sender if named_by == "rtcp-mux" else target).recv(99) == nack()


def test_the_sdp_names_the_port_on_which_reports_come(tmp_path, port, sender):
    with receiving(sdp_file(tmp_path, port, f"a=rtcp:{port + 5} IN IP4 {HOST}")) as receiver:
        sender.sendto(sender_report(), (HOST, port + 5))
        receiver.take(1)


@pytest.mark.parametrize(
    ("location", "interface"),
    [
        ("rtp://127.0.0.2@232.42.42.42:{port}", "lo"),
        ("udp://232.42.42.42:{port}?sources=127.0.0.4,127.0.0.2", HOST),
        ("udp://232.42.42.42:{port}?block=127.0.0.3", HOST),
        ("a=source-filter: incl IN IP4 232.42.42.42 127.0.0.2", "lo"),
        ("a=source-filter: excl IN IP4 * 127.0.0.3", "lo"),
    ],
)
def test_source_specific_multicast(tmp_path, port, location, interface):
    is_specific = "127.0.0.2" in location
    if location.startswith("a="):
        location = sdp_file(tmp_path, port, location, host="232.42.42.42")
    with receiving(str(location).format(port=port), interface=interface) as receiver:
        with open("/proc/net/mcfilter") as table:
            assert ("0xe82a2a2a 0x7f000002" in table.read()) or not is_specific
        for host in ("127.0.0.3", "127.0.0.2"):
            with udp_socket(host) as sock:
                sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(HOST))
                sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
                sock.sendto(rtp(), ("232.42.42.42", port))
        receiver.take(1)
    assert receiver.datagrams[0].source[0] == "127.0.0.2"


def test_an_ipv6_group_is_joined_for_one_sender():
    """Linux's loopback interface carries no IPv6 multicast, so the kernel's table is read."""
    url = "rtp://[ff31::4242]:0?sources=::1"
    with receiving(url, interface="lo"), open("/proc/net/mcfilter6") as table:
        assert f"ff31{'4242':0>28} {'1':0>32}" in table.read()


def test_windows_refuses_an_interfaces_name(monkeypatch):
    class Unbound:
        setsockopt = bind = staticmethod(lambda *_: None)

    with monkeypatch.context() as patch, pytest.raises(LivedecError, match="IPv4 address"):
        patch.setattr(sys, "platform", "win32")
        multicast.bind_and_join(Unbound(), multicast.IPv4Address("239.1.1.1"), 0, "Ethernet")


def test_a_query_is_honoured_or_refused(port, capfd):
    with receiving(f"rtp://{HOST}:1?localport={port}&pkt_size=1316") as receiver:
        assert receiver.port == port
    assert "'colour' is not supported" in refusal(capfd, "play", f"rtp://{HOST}:0?colour=red")
    assert "not a port number" in refusal(capfd, "play", f"rtp://{HOST}:0?localport=x")


def test_a_process_with_over_a_thousand_open_files(sender):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(4096, limits[1]), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1100):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        receiver = stack.enter_context(receiving(f"rtp://{HOST}:0"))
        threading.Timer(0.1, sender.sendto, [VIDEO, (HOST, receiver.port)]).start()
        receiver.take(1)

"""Real senders and real sockets, all on the loopback interface."""

import errno
import socket
import sys

import pytest

import livedec
from livedec.sources import live, sockets, udp
from livedec.sources.endpoint import Endpoint
from livedec.sources.options import SourceOptions
from livedec.sources.source import Datagram, Tick
from livedec.sources.udp import UdpSource
from tests.commands import listening, port_of, run, running, take, transmit, video_frames
from tests.lab.helpers import program, write_video
from tests.sources.wire import pieces
from tests.support import arrivals, send, wrong_frames

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's socket options")
ENCODERS = {
    "h264": ("libx264", {"preset": "veryfast"}),
    "hevc": ("libx265", {"preset": "ultrafast", "x265-params": "log-level=none"}),
    "mpeg2": ("mpeg2video", {"bf": "2"}),
}
SURE_FRAMES = 12  # of 20; the last few wait for the pictures that would follow them


def datagrams():
    return [data for _, data in arrivals(send().packets)]


@pytest.mark.parametrize(
    ("url", "host"),
    [
        ("rtp://127.0.0.1:0", "127.0.0.1"),
        ("udp://[::1]:0", "::1"),
        ("RTP://localhost:0", "127.0.0.1"),
    ],
)
def test_unicast(url, host):
    with listening(url) as stream:
        transmit(datagrams(), (host, port_of(stream)))
        assert wrong_frames(take(stream, 24), send().truth) == []


@linux
@pytest.mark.parametrize("interface", ["lo", "127.0.0.1"])
def test_two_receivers_share_a_multicast_group(interface):
    group = "239.255.42.42"
    with (
        listening(f"rtp://{group}:0", interface=interface) as one,
        listening(f"udp://{group}:{port_of(one)}?localaddr=127.0.0.1") as other,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        for packet in send().of(0, 1, 2):
            sender.sendto(packet.rtp.serialize(), (group, port_of(one)))
        for stream in (one, other):
            assert wrong_frames(take(stream, 3), send().truth[:3]) == []


@linux
def test_an_ipv6_group_is_joined():
    """Linux's loopback interface carries no IPv6 multicast, so the kernel's table is read."""
    with listening("rtp://[ff01::4242]:0", interface="lo"), open("/proc/net/igmp6") as table:
        assert ["lo", f"ff01{'4242':0>28}"] in [line.split()[1:3] for line in table]


def test_raw_annex_b_as_small_drones_send_it():
    sent = send(slices=1)
    with listening("udp://127.0.0.1:0") as stream:
        chunks = [piece for picture in sent.pictures for piece in pieces(picture, 1460)]
        transmit(chunks[2:], ("127.0.0.1", port_of(stream)))
        assert wrong_frames(take(stream, 13), sent.truth[10:23]) == []


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("videos")
    return {
        codec: write_video(folder / f"{codec}.ts", encoder, **options)
        for codec, (encoder, options) in ENCODERS.items()
    }


def assert_plays(stream, sender, video):
    with running(sender) as process:
        assert process.wait() == 0, process.stderr.read()
    frames = take(stream, SURE_FRAMES)
    assert wrong_frames(frames, video_frames(video)[:SURE_FRAMES]) == []
    assert not any(frame.stats.packets_lost or frame.stats.blocks_lost for frame in frames)


@pytest.mark.parametrize("muxer", ["rtp", "rtp_mpegts", "mpegts"])
@pytest.mark.parametrize("codec", ENCODERS)
def test_ffmpeg_as_the_sender(videos, codec, muxer):
    with listening() as stream:
        port = port_of(stream)
        target = f"udp://127.0.0.1:{port}"
        if muxer != "mpegts":
            target = f"rtp://127.0.0.1:{port}?rtcpport={port}"
        source = ["-nostdin", "-readrate", 4, "-i", videos[codec], "-c", "copy"]
        assert_plays(stream, [program("ffmpeg"), *source, "-f", muxer, target], videos[codec])


@pytest.mark.parametrize(
    ("codec", "elements"),
    [
        ("h264", "tsdemux ! h264parse ! rtph264pay"),
        ("h264", "tsdemux ! h264parse ! rtph264pay aggregate-mode=zero-latency config-interval=-1"),
        ("hevc", "tsdemux ! h265parse ! rtph265pay"),
        ("mpeg2", "tsdemux ! mpegvideoparse ! rtpmpvpay"),
        ("mpeg2", "tsparse ! rtpmp2tpay"),
    ],
)
def test_gstreamer_as_the_sender(videos, codec, elements):
    with listening() as stream:
        pipeline = f"{elements} ! udpsink host=127.0.0.1 port={port_of(stream)}".split()
        source = ["filesrc", f"location={videos[codec]}", "!"]
        assert_plays(stream, [program("gst-launch-1.0"), *source, *pipeline], videos[codec])


def test_a_port_in_use_is_named():
    with listening() as stream, pytest.raises(livedec.LivedecError, match=r"cannot listen.*in use"):
        livedec.open(stream.name, "copy")


def test_an_unknown_interface_is_named():
    with pytest.raises(livedec.LivedecError, match="no network interface 'nowhere'; there are: lo"):
        livedec.open("rtp://239.255.42.42:0", "copy", interface="nowhere")


def test_the_senders_address_is_explained_in_a_url_and_tolerated_in_an_sdp(monkeypatch):
    asked = []

    def bind(address, *_):
        asked.append(address[0])
        if address[0] != "0.0.0.0":
            raise OSError(errno.EADDRNOTAVAIL, "not here")
        return sockets.UdpSocket(("127.0.0.1", 0))

    monkeypatch.setattr(udp, "UdpSocket", bind)
    with pytest.raises(livedec.LivedecError, match=r"not an address of this machine.*0\.0\.0\.0"):
        UdpSource(Endpoint(("127.0.0.9", 5004)), SourceOptions()).start()
    with UdpSource(Endpoint(("127.0.0.9", 5004), "udp", True), SourceOptions()) as source:
        source.start()
    assert asked[1:] == ["127.0.0.9", "0.0.0.0"]


@pytest.fixture
def idle_source():
    def start():
        source.start()
        return source

    with UdpSource(Endpoint(("127.0.0.1", 0)), SourceOptions()) as source:
        yield start


def first_datagrams(source):
    found = []
    for event in source.events():
        if isinstance(event, Tick):
            return found
        found += [event.payload] if isinstance(event, Datagram) else []


@linux
def test_packets_that_the_kernel_dropped_are_reported(idle_source, monkeypatch, caplog):
    monkeypatch.setattr(sockets, "SOCKET_BUFFER_BYTES", 4096)
    source = idle_source()
    transmit([bytes(1200)] * 40, ("127.0.0.1", port_of(source)))
    dropped = 40 - len(first_datagrams(source))
    assert f"this machine, not the network, has dropped {dropped} packets" in caplog.text


def test_a_backlog_over_its_limit_is_dropped_to_stay_live(idle_source, monkeypatch, caplog):
    monkeypatch.setattr(live, "MAX_BACKLOG_BYTES", 10_000)
    source = idle_source()
    transmit([bytes(1200)] * 20, ("127.0.0.1", port_of(source)))
    assert first_datagrams(source) == []
    assert "cannot keep up" in caplog.text
    transmit([b"fresh"], ("127.0.0.1", port_of(source)))
    assert first_datagrams(source) == [b"fresh"]


def test_the_wait_for_the_first_frame_can_be_limited(capfd):
    with (
        listening(open_timeout=0.1) as stream,
        pytest.raises(livedec.LivedecError, match=r"0\.1 s"),
    ):
        next(stream)
    result = run(
        capfd, "play", "rtp://127.0.0.1:0", "--no-window", "--method", "copy", "--open-timeout", 0.1
    )
    assert result.status == 1
    assert "0.1 s" in result.err.splitlines()[-1]

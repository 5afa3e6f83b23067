"""Exact frames through real loss, from other programs' retransmissions and FEC."""

import base64
from contextlib import contextmanager

import pytest

from livedec.lab.demo.scene import scene
from tests.commands import listening, running, take, video_frames
from tests.lab.helpers import LIVEDEC, free_port, program, write_video
from tests.relay import HOST, free_ports, relay
from tests.support import wrong_frames

CHECKED_FRAMES = 60  # of 90; a sender may end before it has answered for the last ones
PAY = "h264parse ! rtph264pay mtu=400 config-interval=-1 pt=96"
PAY_TRANSPORT = "h264parse config-interval=-1 ! mpegtsmux alignment=3 ! rtpmp2tpay mtu=600"
# Paces a file as a camera would. Left to the sink, the wait for each packet's time holds the lock
# that a retransmission needs, and GStreamer then answers after 100 to 400 ms, or never.
PACE = "clocksync"


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    path = tmp_path_factory.mktemp("peers") / "video.mkv"
    return write_video(path, clip=scene(320, 192, 90), tune="zerolatency", crf="18")


@contextmanager
def lossy(scheme="rtp", **options):
    """A receiver that waits for recovery, and the relay to send to."""
    port = free_ports()
    with (
        relay(port, lambda number: 60 < number < 200 and number % 23 == 0) as link,
        listening(f"{scheme}://{HOST}:{port}", reorder_ms=2000, **options) as stream,
    ):
        yield stream, link


def gstreamer(video, pipeline):
    source = ["filesrc", f"location={video}", "!", "matroskademux", "!"]
    return running([program("gst-launch-1.0"), "-q", *source, *pipeline.split()])


def assert_recovers(stream, link, video, count=CHECKED_FRAMES):
    frames = take(stream, count)
    assert wrong_frames(frames, video_frames(video)[:count]) == []
    assert link.lost >= 3
    # FEC on its own ports can overtake a packet, and rebuild one that was not lost.
    assert sum(frame.stats.packets_recovered for frame in frames) >= 3
    return frames


def test_gstreamer_retransmissions(video):
    rtcp_port = free_port()
    with lossy(feedback_to=f"{HOST}:{rtcp_port}") as (stream, link):
        pipeline = f"""{PAY} ! {PACE}
            ! rtprtxsend payload-type-map=application/x-rtp-pt-map,96=(uint)97 max-size-packets=500
            ! rtp.send_rtp_sink_0 rtpbin name=rtp rtp-profile=avpf
            rtp.send_rtp_src_0 ! udpsink host={HOST} port={link.port}
            udpsrc address={HOST} port={rtcp_port} ! rtp.recv_rtcp_sink_0"""
        with gstreamer(video, pipeline):
            assert assert_recovers(stream, link, video)[-1].stats.round_trip_ms > 0


def test_gstreamer_rist(tmp_path):
    """Its first RTCP shows where to ask. That can take over a second, so losses wait for it."""
    video = write_video(tmp_path / "a.mkv", clip=scene(320, 192, 180), tune="zerolatency", crf="18")
    port = free_ports()
    with (
        relay(port, lambda n: link.has_heard_rtcp and link.lost < 6 and n % 23 == 0) as link,
        listening(f"rist://{HOST}:{port}", reorder_ms=2000) as stream,
        gstreamer(video, f"{PAY_TRANSPORT} ! {PACE} ! ristsink address={HOST} port={link.port}"),
    ):
        assert_recovers(stream, link, video, count=150)


@pytest.mark.parametrize("wrap", ["", "! rtpredenc pt=100 allow-no-red-blocks=true"])
def test_gstreamer_ulpfec(video, wrap):
    with lossy() as (stream, link):
        protect = f"rtpulpfecenc pt=122 percentage=100 {wrap}"
        with gstreamer(video, f"{PAY} ! {protect} ! udpsink host={HOST} port={link.port}"):
            frames = take(stream, CHECKED_FRAMES)
    assert wrong_frames(frames, video_frames(video)[:CHECKED_FRAMES]) == []
    assert sum(frame.stats.packets_recovered for frame in frames) > 0


def test_ffmpeg_pro_mpeg_fec(video):
    with lossy() as (stream, link):
        output = f"-c copy -f rtp_mpegts -fec prompeg=l=5:d=5 rtp://{HOST}:{link.port}?pkt_size=600"
        with running([program("ffmpeg"), "-nostdin", "-re", "-i", video, *output.split()]):
            assert_recovers(stream, link, video)


@pytest.mark.parametrize("protection", ["--rtt 40", "--fec 6", "--fec 4x4 --ts"])
def test_send_protects_its_stream(video, protection):
    with lossy(feedback=True) as (stream, link):
        options = f"rtp://{HOST}:{link.port} --copy --payload-bytes 400 {protection}"
        with running([*LIVEDEC, "send", video, *options.split()]):
            round_trip_ms = assert_recovers(stream, link, video)[-1].stats.round_trip_ms
    assert "--rtt" not in protection or round_trip_ms >= 40


def test_ffmpeg_srtp(video, tmp_path):
    key, suite, port = (
        base64.b64encode(bytes(range(30))).decode(),
        "AES_CM_128_HMAC_SHA1_80",
        free_port(),
    )
    (tmp_path / "a.sdp").write_text(
        f"v=0\nc=IN IP4 {HOST}\nm=video {port} RTP/SAVP 96\na=rtpmap:96 H264/90000\n"
        f"a=crypto:1 {suite} inline:{key}\n"
    )
    output = (
        f"-c copy -bsf h264_mp4toannexb -f rtp -srtp_out_suite {suite} -srtp_out_params {key}"
        f" srtp://{HOST}:{port}"
    )
    with (
        listening(tmp_path / "a.sdp") as stream,
        running([program("ffmpeg"), "-nostdin", "-re", "-i", video, *output.split()]),
    ):
        assert wrong_frames(take(stream, 20), video_frames(video)[:20]) == []

"""Transport streams, bare and in RTP."""

import io

import av
import pytest

from livedec.media.transport_stream import PACKET_BYTES
from tests.support import TruePixels, feed, planes_of, receive, scene_frames, send, wrong_frames

CODECS = ["h264", "hevc", "mpeg2"]


def transport(codec, **options):
    params = "temporal-mvp=0" if codec == "hevc" else ""
    return send(codec=codec, params=params, transport_stream=True, packet_bytes=376, **options)


def bare(packets):
    return [(packet.time, packet.rtp.payload) for packet in packets]


@pytest.mark.parametrize("codec", CODECS)
def test_in_rtp_and_in_bare_udp(codec):
    sent = transport(codec, bframes=2)
    assert wrong_frames(receive(sent.packets), sent.truth) == []
    assert wrong_frames(feed(bare(sent.packets)), sent.truth) == []


@pytest.mark.parametrize(
    "lost", [slice(1, 2), slice(0, 1), slice(None)], ids=["middle", "pes-header", "all"]
)
@pytest.mark.parametrize("codec", CODECS)
def test_loss_is_found_from_the_continuity_counter(codec, lost):
    sent = transport(codec)
    frames = feed(bare(sent.without(*sent.of(5)[lost])), TruePixels(sent.truth))
    assert wrong_frames(frames, sent.truth) == []
    assert [number for number, frame in enumerate(frames) if frame.lost.any()][-1] == 5


@pytest.mark.parametrize("codec", CODECS)
def test_a_file_that_starts_in_the_middle_of_a_packet(codec):
    sent = transport(codec)
    data = b"".join(packet.rtp.payload for packet in sent.packets if packet.picture > 2)
    assert wrong_frames(feed([(0.0, data[100:])], raw_file=True), sent.truth[10:]) == []


def test_audio_and_a_second_video_stream_are_left_out():
    file = io.BytesIO()
    with av.open(file, "w", format="mpegts") as container:
        audio = container.add_stream("mp2", rate=48_000)
        videos = [
            container.add_stream("mpeg2video", rate=25, width=w, height=96) for w in (128, 64)
        ]
        for number in range(12):
            for video in videos:
                container.mux(video.encode(scene_frames(video.codec_context.width, 96)[number]))
            silence = av.AudioFrame("s16", "stereo", 1920)
            silence.planes[0].update(bytes(silence.planes[0].buffer_size))
            silence.sample_rate = 48_000
            container.mux(audio.encode(silence))
        for stream in (*videos, audio):
            container.mux(stream.encode(None))
    data, size = file.getvalue(), 7 * PACKET_BYTES
    with av.open(io.BytesIO(data)) as container:
        truth = [planes_of(frame) for frame in container.decode(video=0)]
    frames = feed((0.0, data[at : at + size]) for at in range(0, len(data), size))
    assert wrong_frames(frames, truth) == []
    assert not any(frame.stats.packets_lost for frame in frames)

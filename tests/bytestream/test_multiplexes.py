"""Transport and program streams as other muxers write them."""

import io
import re

import pytest

import livedec
from tests.commands import refusal, run, video_frames
from tests.lab.helpers import output_of, program
from tests.sources import wire
from tests.support import edited, feed, receive, renumbered, send, wrong_frames

DATAGRAM_BYTES = 7 * 188


def ffmpeg(path, options, source="testsrc2=s=176x144:r=30:d=1"):
    output_of(program("ffmpeg"), "-f", "lavfi", "-i", source, *options.split(), path)
    return path


def played(data, **options):
    with livedec.open(io.BytesIO(data), "copy", **options) as stream:
        return list(stream)


def datagrams(data):
    return [data[at : at + DATAGRAM_BYTES] for at in range(0, len(data), DATAGRAM_BYTES)]


def over_udp(pieces):
    return feed((number * 0.002, piece) for number, piece in enumerate(pieces))


@pytest.fixture
def single(tmp_path):
    return ffmpeg(tmp_path / "single.ts", "-c:v libx264 -g 10 -bf 0")


@pytest.fixture
def multiplex(tmp_path):
    options = "-map 0 -map 0 -c:v:0 libx264 -c:v:1 mpeg2video -s:v:1 96x64"
    options += " -program program_num=7:st=0 -program program_num=9:st=1"
    return ffmpeg(tmp_path / "multiplex.ts", options)


@pytest.mark.parametrize(("number", "width"), [(7, 176), (9, 96)])
def test_a_programme_can_be_picked(multiplex, number, width):
    frames = played(multiplex.read_bytes(), program=number)
    assert [frame.width for frame in frames] == [width] * 30


def test_the_programmes_are_named(capfd, multiplex):
    for command in ("replay", "inspect"):
        result = run(capfd, command, multiplex)
        assert re.search(r"(?s)7\W+Service01.*9\W+Service02", result.out + result.err)
    assert "no programme 8" in refusal(capfd, "replay", multiplex, "--program", 8)


@pytest.mark.parametrize("habit", ["repeated", "swapped"])
def test_bare_datagrams_out_of_order_are_no_loss(single, habit):
    pieces = datagrams(single.read_bytes())
    for at in (8, 15, 22):
        if habit == "repeated":
            pieces.insert(at, pieces[at])
        else:
            pieces[at], pieces[at + 1] = pieces[at + 1], pieces[at]
    assert wrong_frames(over_udp(pieces), video_frames(single)) == []


@pytest.mark.parametrize(
    "second",
    ["-c:v libx264", "-c:v mpeg2video -s 96x64", "-c:v libx264 -mpegts_start_pid 500"],
    ids=["counters", "codec", "pid"],
)
def test_files_that_are_joined_play_one_after_the_other(tmp_path, single, second):
    other = ffmpeg(tmp_path / "other.ts", second)
    frames = played(single.read_bytes() + other.read_bytes())
    assert wrong_frames(frames, video_frames(single) + video_frames(other)) == []


@pytest.mark.parametrize("encoder", ["libx264", "mpeg2video"])
def test_a_program_stream_plays_from_a_file_and_from_rtp(tmp_path, encoder):
    path = ffmpeg(tmp_path / "video.ps", f"-c:v {encoder} -g 10 -bf 0 -f vob")
    data, truth = path.read_bytes(), video_frames(path)
    assert wrong_frames(played(data), truth) == []
    assert wrong_frames(played(data[3001:])[-10:], truth[-10:]) == []
    like = send().packets[0]
    packets = [
        edited(like, time=number * 0.002, payload=piece, marker=False, timestamp=number * 300)
        for number, piece in enumerate(datagrams(data))
    ]
    assert wrong_frames(receive(renumbered(packets)), truth) == []


@pytest.mark.parametrize("codec", ["hevc", "vp8"])
@pytest.mark.parametrize("ssrc", [None, 99])
def test_rtp_that_turns_to_another_codec(codec, ssrc):
    first, second = send(), send(codec=codec)
    later = [
        edited(
            packet,
            time=packet.time + 2,
            timestamp=packet.rtp.timestamp + 180_000,
            ssrc=ssrc or packet.rtp.ssrc,
        )
        for packet in second.packets
    ]
    frames = receive(renumbered(first.packets + later))
    assert wrong_frames(frames, first.truth + second.truth) == []


def test_a_constant_timestamp_still_gives_every_picture():
    sent = send()
    assert wrong_frames(receive([edited(p, timestamp=7) for p in sent.packets]), sent.truth) == []


def test_one_of_two_bare_streams_can_be_picked(capfd, tmp_path, single):
    small = ffmpeg(tmp_path / "small.ts", "-c:v libx264 -s 96x64")
    records = [
        (number * 0.002, wire.udp(piece, wire.CAMERA, ("10.0.0.2", port)))
        for port, path in ((5000, single), (6000, small))
        for number, piece in enumerate(datagrams(path.read_bytes()))
    ]
    capture = wire.saved(tmp_path, wire.pcap(wire.merged(records)))
    assert "--stream: 2" in run(capfd, "replay", capture).err
    assert {frame.width for frame in played(capture.read_bytes(), stream=2)} == {96}

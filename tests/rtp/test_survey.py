import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from livedec.rtp.packet import RtpPacket
from livedec.rtp.survey import MAX_SURVEYED_STREAMS, Survey
from tests.sources.wire import CAMERA, VIEWER
from tests.support import send


def streams_of(datagrams):
    survey = Survey()
    for index, data in enumerate(datagrams):
        survey.add(index / 100, data, CAMERA, VIEWER)
    return survey.streams()


def numbered(numbers, ssrc=1):
    payload = send().packets[0].rtp.payload
    return [RtpPacket(False, 96, number, 0, ssrc, payload).serialize() for number in numbers]


@given(st.lists(st.integers(0, 200), min_size=1, max_size=60), st.sampled_from([0, 65_450]))
def test_counts_for_any_order_of_arrival(numbers, first):
    (stream,) = streams_of(numbered(first + number for number in numbers))
    unique = list(dict.fromkeys(numbers))
    assert stream.lost == max(unique) - min(unique) + 1 - len(unique)
    assert stream.duplicates == len(numbers) - len(unique)
    assert stream.reordered == sum(n < max(unique[: at + 1]) for at, n in enumerate(unique))


def test_a_jump_in_the_sequence_is_not_loss():
    (stream,) = streams_of(numbered([*range(10), *range(30_000, 30_010), 30_011]))
    assert (stream.packets, stream.lost) == (21, 1)


def test_noise_neither_counts_as_a_stream_nor_crowds_one_out():
    noise = random.Random(0).randbytes
    junk = [b"\x80" + noise(40) for _ in range(3 * MAX_SURVEYED_STREAMS)]
    (stream,) = streams_of(numbered(range(5)) + junk + numbered(range(5, 10)))
    assert (stream.codec, stream.packets) == ("h264", 10)


def test_streams_past_the_limit_are_left_out_with_a_warning(caplog):
    many = [data for ssrc in range(MAX_SURVEYED_STREAMS + 5) for data in numbered([0, 1], ssrc)]
    assert len(streams_of(many)) == MAX_SURVEYED_STREAMS
    assert f"only the first {MAX_SURVEYED_STREAMS} streams" in caplog.text


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_retransmissions_are_not_taken_for_a_second_video(codec):
    packets = [packet.rtp for packet in send(codec=codec).packets]
    resent = [
        RtpPacket(p.marker, 97, n, p.timestamp, 2, p.sequence_number.to_bytes(2) + p.payload)
        for n, p in enumerate(packets[::5])
    ]
    streams = streams_of(packet.serialize() for packet in packets + resent)
    assert [stream.codec for stream in streams] == [codec, "rtx"]


@given(st.lists(st.tuples(st.sampled_from([b"\x80\x60\0", b"\xb1", b"G", b"\0\0\1"]), st.binary())))
def test_any_datagrams_can_be_surveyed(parts):
    streams = streams_of(head + rest for head, rest in parts)
    assert sum(stream.packets for stream in streams) <= len(parts)

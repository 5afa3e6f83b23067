"""No datagram stops a stream, and every buffer has a limit."""

import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from livedec import Decoder
from livedec.media import limits
from livedec.media.bits import BitWriter
from livedec.rtp.packet import RtpPacket
from tests.support import arrivals, edited, feed, receive, renumbered, send, wrong_frames

STREAMS = [
    {"bframes": 2},
    {"slices": 1, "params": "cabac=0"},
    {"codec": "hevc", "bframes": 2},
    {"codec": "mpeg2", "bframes": 2},
    {"codec": "mpeg2", "transport_stream": True, "packet_bytes": 376},
]


@given(st.binary(max_size=60))
def test_any_bytes_parse_or_are_refused(data):
    packet = RtpPacket.parse(data)
    assert packet is None or (data[0] >> 6 == 2 and packet.payload in data[12:])


@given(
    st.builds(
        RtpPacket, st.booleans(), st.integers(96, 127), *[st.integers(0, 65535)] * 3, st.binary()
    )
)
def test_a_packet_survives_a_round_trip(packet):
    assert RtpPacket.parse(packet.serialize()) == packet


@given(st.lists(st.tuples(st.integers(0, 60), st.binary(max_size=40)), max_size=20))
def test_foreign_datagrams_change_nothing(strays):
    sent = send(frames=4)
    datagrams = arrivals(sent.packets)
    for at, data in strays:
        datagrams.insert(at, (datagrams[min(at, len(datagrams) - 1)][0], data))
    assert wrong_frames(feed(datagrams), sent.truth) == []


@given(st.sampled_from(STREAMS), st.integers(0, 2**32), st.sampled_from([12, 18, 60, 300]))
def test_a_stream_recovers_from_corrupt_packets(options, seed, reach):
    sent, generator = send(frames=40, **options), random.Random(seed)
    datagrams = []
    for packet, (time, data) in zip(sent.packets, arrivals(sent.packets), strict=True):
        if packet.picture < 15 and generator.random() < 0.2:
            changed = bytearray(data)
            changed[generator.randrange(min(reach, len(data)))] = generator.randrange(256)
            data = bytes(changed[: generator.choice([None, None, generator.randrange(len(data))])])
        datagrams.append((time, data))
    assert wrong_frames(feed(datagrams)[-4:], sent.truth[-4:]) == []


def test_a_picture_over_the_size_limit_is_refused(caplog):
    sps = BitWriter()
    sps.bits(0x6742001E, 32)
    sps.unsigned(0, 0, 2, 1)
    sps.bits(0, 1)
    sps.unsigned(4000, 4000)
    sps.bits(0b1_1_0_0_1, 5)
    sent = send()
    packets = renumbered([edited(sent.packets[0], payload=sps.escaped()), *sent.packets])
    assert wrong_frames(receive(packets), sent.truth) == []
    assert "64016x64016 are over the size limit" in caplog.text


def flood(packets):
    """The most memory that the decoder holds for packets that follow a few good pictures."""
    sent, decoder = send(), Decoder("none")
    for time, data in arrivals(sent.of(0, 1)):
        decoder.feed(data, time)
    like = sent.of(2)[0]
    tracemalloc.start()
    try:
        for index, fields in enumerate(packets):
            fields = {"sequence_number": like.rtp.sequence_number + index, **fields}
            decoder.feed(edited(like, marker=False, **fields).rtp.serialize(), like.time)
        return tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()


def test_an_endless_fragmented_unit(caplog):
    body = b"\x55" * 60_000
    held = flood({"payload": (b"\x7c\x01" if n else b"\x7c\x81") + body} for n in range(1000))
    assert held < 1.5 * limits.MAX_UNIT_BYTES
    assert "NAL unit is over the size limit" in caplog.text


@pytest.mark.parametrize("header", [b"\x41\x40", b"\x06\x05"], ids=["slices", "sei"])
def test_an_endless_picture(header, caplog):
    held = flood({"payload": header + b"\x55" * 60_000} for _ in range(1500))
    assert held < 1.5 * limits.MAX_PICTURE_BYTES
    assert "picture is over the size limit" in caplog.text


def test_endless_packets_behind_a_gap(caplog):
    sent, decoder, shown = send(), Decoder("none"), []
    filler = edited(sent.of(1)[0], payload=b"\x0c\xff", marker=False)
    packets = renumbered([*sent.of(0), *[filler] * (limits.MAX_HELD_PACKETS + 2), *sent.of(1)])
    gap_at = len(sent.of(0))
    del packets[gap_at]
    for index, packet in enumerate(packets):
        # The clock stands still, so only the limit can end the wait.
        shown += decoder.feed(packet.rtp.serialize(), 0.0)
        is_waiting = gap_at <= index < gap_at + limits.MAX_HELD_PACKETS
        assert (decoder.deadline is not None) == is_waiting
    assert wrong_frames(shown + decoder.flush(), sent.truth[:2]) == []
    assert caplog.text.count("too many packets are waiting") == 1


def test_endless_streams(caplog):
    assert flood({"ssrc": n, "payload": b"\xff" * 1000} for n in range(5000)) < 200_000
    assert "too many RTP streams" in caplog.text

"""Whatever a capture wraps the packets in, they come out as they went in."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livedec.sources.capture.traffic import Dissector
from livedec.sources.limits import MAX_TUNNEL_DEPTH
from livedec.sources.source import Shortened
from tests.sources import wire
from tests.sources.receiving import TS_PACKET, rtp
from tests.sources.wire import FRAMINGS, TUNNELS, channel_data, in_udp, indication, padded

noise = random.Random(1).randbytes
RTP = [rtp(number, payload=noise(100 + 37 * number)) for number in range(30)]
TRANSPORT = [b"".join(b"\x47" + noise(187) for _ in range(1 + n % 7)) for n in range(30)]


def dissected(packets):
    return list(Dissector().read((0.0, wire.RAW_IP, packet) for packet in packets))


def payloads(packets):
    return [datagram.payload for datagram in dissected(packets)]


@pytest.mark.parametrize("tunnel", TUNNELS)
def test_a_tunnel_gives_the_inner_datagram_and_survives_any_cut(tunnel):
    packet = TUNNELS[tunnel](wire.udp(RTP[0]))
    assert dissected([packet]) == [(0.0, RTP[0], wire.CAMERA, wire.VIEWER)]
    for size in range(len(packet)):
        assert all(type(datagram) is Shortened for datagram in dissected([packet[:size]]))


def test_tunnels_nest_up_to_a_limit():
    packet = wire.udp(RTP[0])
    for wrap in list(TUNNELS.values())[-MAX_TUNNEL_DEPTH:]:
        packet = wrap(packet)
    assert payloads([packet]) == RTP[:1]
    assert payloads([wire.ip(4, packet)]) == []


def test_media_on_a_tunnels_port_is_left_alone():
    sent = [*RTP, b"\x88" + RTP[0][1:], *TRANSPORT]
    assert payloads(in_udp(4789, "", data) for data in sent) == sent


@pytest.mark.parametrize(
    "wrap",
    [channel_data, lambda d: padded(channel_data(d)), indication, lambda d: indication(d, 0x16)],
)
def test_turn_over_udp(wrap):
    assert payloads(wire.udp(wrap(data)) for data in RTP) == RTP


def test_a_bitstream_or_transport_packet_that_looks_like_channel_data_is_left_alone():
    sent = [b"\0\0\0\1\x67" + bytes(20), b"\x12" * 99, channel_data(RTP[0])]
    sent.append(b"\x47\0\0\xb8" + TS_PACKET[4:])
    assert payloads(map(wire.udp, sent)) == sent


def segments(data, size):
    return [wire.tcp(piece, n * size) for n, piece in enumerate(wire.pieces(data, size))]


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("sent", [RTP, TRANSPORT], ids=["rtp", "transport stream"])
@settings(max_examples=15)
@given(skipped=st.integers(0, 3000), size=st.integers(100, 1460))
def test_tcp_joined_anywhere_gives_every_whole_packet(framing, sent, skipped, size):
    frames = [FRAMINGS[framing](data) for data in sent]
    whole = [data for n, data in enumerate(sent) if sum(map(len, frames[:n])) >= skipped]
    got = payloads(segments(b"".join(frames)[skipped:], size))
    assert got[-len(whole) :] == whole
    assert got == sent[-len(got) :]


@pytest.mark.parametrize("framing", FRAMINGS)
def test_a_missing_segment_costs_only_its_own_packets(framing):
    parts = segments(b"".join(map(FRAMINGS[framing], RTP)), 100)
    got = payloads(parts[:70] + parts[71:])
    assert set(got) < set(RTP)
    assert len(got) >= len(RTP) - 2


def test_an_encrypted_connection_gives_nothing():
    assert payloads(segments(random.Random(2).randbytes(1 << 20), 1400)) == []

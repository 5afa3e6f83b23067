"""Redundant data (RFC 2198), with no SDP to declare it."""

import pytest

from livedec.rtp.recovery.red import RedundancyDetector
from tests.support import edited, receive, send, wrong_frames

RED_TYPE = 100


def wrapped(packets, distance=None):
    """Each packet in a RED envelope, after a copy of the one that was `distance` earlier."""
    envelopes = []
    for index, packet in enumerate(packets):
        header, copy = bytes([packet.rtp.payload_type]), b""
        if distance and index >= distance:
            earlier = packets[index - distance].rtp
            copy, age = earlier.payload, packet.rtp.timestamp - earlier.timestamp
            header = bytes([0x80 | header[0]]) + (age << 10 | len(copy)).to_bytes(3) + header
        payload = header + copy + packet.rtp.payload
        envelopes.append(edited(packet, payload_type=RED_TYPE, payload=payload))
    return envelopes


def verdict(packets):
    detector = RedundancyDetector()
    return [detector.judge(packet.rtp) for packet in packets][-1]


@pytest.mark.parametrize("codec", ["h264", "hevc"])
def test_an_envelope_is_told_from_plain_video(codec):
    packets = send(codec=codec).packets
    assert verdict(wrapped(packets)) is True
    assert verdict(packets) is False


def test_the_first_packet_of_a_transport_stream_settles_it():
    assert verdict(send(transport_stream=True, packet_bytes=376).packets[:1]) is False


@pytest.mark.parametrize("distance", [1, 2])
def test_a_copy_takes_the_place_of_a_lost_packet(distance):
    sent = send()
    packets = wrapped(sent.packets, distance)
    del packets[len(packets) // 2]
    frames = receive(packets)
    assert wrong_frames(frames, sent.truth) == []
    assert sum(frame.stats.packets_recovered for frame in frames) == 1

"""A picture whose header was lost is decoded with the header that the pattern foretells."""

import pytest

from livedec.codecs.mpeg2 import headers
from livedec.codecs.mpeg2.lost_headers import LostHeaders
from tests.support import TruePixels, feed, receive, send, wrong_frames

EACH_PLACE = range(31, 43)  # of a group, in decoding order


def stream(transport_stream=False):
    return send(
        320, 256, 60, 376, transport_stream, codec="mpeg2", keyint=12, bframes=2, bitrate=2_000_000
    )


def header_packet(sent, picture):
    return next(packet for packet in sent.of(picture) if b"\0\0\1\0" in packet.rtp.payload)


def most_lost(frames):
    return max(frame.lost.mean() for frame in frames)


@pytest.mark.parametrize("transport_stream", [False, True])
@pytest.mark.parametrize("picture", EACH_PLACE)
def test_the_slices_that_arrived_are_exact(picture, transport_stream):
    sent = stream(transport_stream)
    arrived = sent.without(header_packet(sent, picture))
    frames = receive(arrived, TruePixels(sent.truth, lost_only=True))
    assert 0 < most_lost(frames) < 0.8
    assert wrong_frames(frames, sent.truth) == []
    assert sum(frame.stats.packets_lost for frame in frames) == 1


def test_in_bare_udp_and_for_two_pictures_in_a_row():
    sent = stream(transport_stream=True)
    arrived = sent.without(header_packet(sent, 37), header_packet(sent, 38))
    datagrams = [(packet.time, packet.rtp.payload) for packet in arrived]
    frames = feed(datagrams, TruePixels(sent.truth, lost_only=True))
    assert 0 < most_lost(frames) < 0.8
    assert wrong_frames(frames, sent.truth) == []


def test_until_the_pattern_has_been_seen_to_repeat_the_picture_counts_as_lost():
    sent = stream()
    frames = receive(sent.without(header_packet(sent, 14)))
    assert len(frames) == 60
    assert most_lost(frames) == 1


def test_a_guess_of_the_wrong_kind_is_refused(monkeypatch):
    sent, foretell = stream(), LostHeaders._expected_after

    def as_intra(*arguments):
        return foretell(*arguments)._replace(kind=headers.INTRA)

    monkeypatch.setattr(LostHeaders, "_expected_after", as_intra)
    frames = receive(sent.without(header_packet(sent, 38)))
    assert len(frames) == 60
    assert most_lost(frames) == 1


def test_f_codes_are_written_and_read_with_no_other_change():
    extension = bytes.fromhex("b5811ff34180")
    changed = headers.with_f_codes(extension, (2, 3, 4, 5))
    assert changed.hex() == "b58234534180"
    assert headers.read_f_codes(changed) == (2, 3, 4, 5)
    assert headers.with_f_codes(changed + bytes(3), (1, 1, 15, 15)) == extension

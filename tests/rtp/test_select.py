import pytest

from livedec.errors import Warnings
from livedec.media.payload_format import PayloadFormat
from livedec.rtp.packet import RtpPacket
from livedec.rtp.select import StreamSelector

SPS, SLICE, AUDIO = b"\x67\x42\x00\x1e\xaa\xaa", b"\x41\x9a\xaa", b"\xfc\xff\xfe"


def every_100_ms(ssrc, start_ms, end_ms, payload=SPS):
    return [(at_ms, ssrc, payload) for at_ms in range(start_ms, end_ms + 1, 100)]


def choices(arrivals, wanted_ssrc=None, formats=()):
    """When each stream was chosen, its SSRC, and the packets in its backlog."""
    selector, playing, made = StreamSelector(wanted_ssrc, Warnings()), None, []
    selector.formats = formats
    for number, (at_ms, ssrc, payload) in enumerate(sorted(arrivals)):
        packet = RtpPacket(False, 96, number, 0, ssrc, payload, at_ms / 1e3)
        if ssrc != playing and (choice := selector.consider(packet)):
            playing = choice.ssrc
            made.append((at_ms, choice.ssrc, len(choice.backlog)))
        if ssrc == playing:
            selector.note_playing(packet.arrival_s)
    if choice := selector.successor():
        made.append(("end", choice.ssrc, len(choice.backlog)))
    return made


CASES = {
    "a sequence header is enough": ([(0, 1, SLICE), (1, 1, SPS)], [(1, 1, 2)]),
    "slices alone take twelve": (every_100_ms(1, 0, 1500, SLICE), [(1100, 1, 12)]),
    "audio is never chosen": (every_100_ms(1, 0, 3000, AUDIO), []),
    "a new SSRC takes over after a silence": (
        every_100_ms(1, 0, 500) + every_100_ms(2, 650, 950),
        [(0, 1, 1), (850, 2, 3)],
    ),
    "a slow camera is given longer": (
        [(0, 1, SPS), (1000, 1, SLICE), *every_100_ms(2, 1050, 3050)],
        [(0, 1, 1), (3050, 2, 21)],
    ),
    "a second camera does not interrupt a pause": (
        every_100_ms(1, 0, 1000) + every_100_ms(2, 50, 3950),
        [(0, 1, 1)],
    ),
    "a last few packets inherit the codec": (
        [(0, 1, SPS), (50, 2, SLICE)],
        [(0, 1, 1), ("end", 2, 1)],
    ),
    "but not if they do not fit it": ([(0, 1, SPS), (50, 2, AUDIO)], [(0, 1, 1)]),
}


@pytest.mark.parametrize(("arrivals", "expected"), CASES.values(), ids=CASES)
def test_which_stream_is_chosen_and_when(arrivals, expected):
    assert choices(arrivals) == expected


def test_only_the_wanted_ssrc_is_considered():
    assert choices([(0, 1, SPS), (1, 2, SPS), (9000, 1, SPS)], wanted_ssrc=2) == [(1, 2, 1)]


@pytest.mark.parametrize(
    ("declared", "payload", "expected"),
    [("h264", SLICE, [(0, 1, 1)]), ("h264", AUDIO, []), ("rtx", SPS, [])],
)
def test_an_sdp_is_believed_unless_the_payloads_belie_it(declared, payload, expected):
    assert choices([(0, 1, payload)], formats=[PayloadFormat(96, declared)]) == expected

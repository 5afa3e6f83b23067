import pytest

from livedec.bytestream.continuity import ContinuityLog
from livedec.bytestream.transport_reader import TransportReader
from livedec.errors import Warnings
from livedec.media.limits import MAX_MADE_UP_FRAMES
from livedec.media.units import HarmlessLoss, Loss, Unit, UnitBegins, UnitEnds, VideoBegins

SPS = b"\x67\x42\x00\x1e\xaa\xaa"
PES_HEADER = b"\0\0\1\xe0\0\0\x80\x80\x05" + b"\x39\x00\x01\x00\x0b"  # PTS 2**32 + 5


def cell(counter, payload, pid=256, flags=0, adaptation_flags=0):
    """A transport packet, filled out by its adaptation field."""
    starts = 0x4000 if payload.startswith(PES_HEADER) else 0
    adaptation = bytes([adaptation_flags]).ljust(183 - len(payload), b"\xff")
    header = b"\x47" + (flags | starts | pid).to_bytes(2) + bytes([0x30 | counter])
    return header + bytes([len(adaptation)]) + adaptation + payload


BEGINS = VideoBegins("h264", losses_are_known=False)
OPENING = cell(15, PES_HEADER + b"\0\0\1" + SPS + b"\0\0\1\x65ab")
OPENED = [BEGINS, Unit(SPS, 5), UnitBegins(b"\x65ab", None)]
WHOLE, CUT = UnitEnds(b"\x65abcd"), UnitEnds(b"\x65ab", is_cut=True)
NEXT = cell(0, b"cd")

# What follows the opening: bytes, or a number of lost datagrams.
CASES = {
    "the counter wraps": ([NEXT], [WHOLE]),
    "cut anywhere": ([NEXT[:100], NEXT[100:]], [WHOLE]),
    "junk between packets": ([b"junk" + NEXT], [WHOLE]),
    "a packet sent twice": ([NEXT + NEXT], [WHOLE]),
    "another PID": ([cell(9, b"xx", pid=257) + NEXT], [WHOLE]),
    "a second video": ([cell(0, PES_HEADER + b"\0\0\1" + SPS, pid=257) + NEXT], [WHOLE]),
    "a declared jump": ([cell(9, b"cd", adaptation_flags=0x80)], [WHOLE]),
    "the counter skips": ([cell(2, b"cd")], [CUT, Loss(2, MAX_MADE_UP_FRAMES)]),
    "flagged as corrupt": (
        [cell(0, b"cd", flags=0x8000) + cell(1, b"ef")],
        [CUT, Loss(1, MAX_MADE_UP_FRAMES)],
    ),
    "a lost datagram with video": ([1, cell(3, b"cd")], [CUT, Loss(1, 7)]),
    "a lost datagram with none": ([1, NEXT], [HarmlessLoss(1), WHOLE]),
    "enough lost to take the counter round": ([3, NEXT], [CUT, Loss(3, 21)]),
    "a loss at the end": ([2], [CUT, Loss(2, 0)]),
}


@pytest.mark.parametrize(("steps", "expected"), CASES.values(), ids=CASES)
def test_events(steps, expected):
    reader = TransportReader(Warnings())
    assert reader.read(OPENING) == OPENED
    events = []
    for step in steps:
        if isinstance(step, int):
            reader.lose(step)
        else:
            events += reader.read(step)
    assert events + reader.end() == expected


def test_nothing_is_told_before_a_sequence_header_which_may_follow_long_sei():
    reader = TransportReader(Warnings())
    assert reader.read(cell(0, PES_HEADER + b"\0\0\1\x41old")) == []
    assert reader.read(cell(1, PES_HEADER + b"\0\0\1\x06sei")) == []
    events = reader.read(cell(2, b"\0\0\1" + SPS))
    assert events == [BEGINS, Unit(b"\x06sei", 5), UnitBegins(SPS[:3], None)]


@pytest.mark.parametrize(
    ("counters", "pid", "lost"),
    [([14, 15, 0], 256, 0), ([1, 1, 2], 256, 0), ([14, 1], 256, 2), ([14, 1], 0x1FFF, 0)],
)
def test_counting_losses_in_datagrams_cut_anywhere(counters, pid, lost):
    log, data = ContinuityLog(), b"".join(cell(counter, b"x", pid) for counter in counters)
    log.add(data[:200])
    log.add(data[200:])
    assert log.lost_packets == lost

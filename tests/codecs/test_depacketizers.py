import pytest

from livedec.codecs.registry import CODECS
from livedec.errors import Warnings
from livedec.media.annexb import START_CODE
from livedec.media.units import HeadlessFragment, Loss, Marker, Unit, UnitBegins, UnitEnds
from livedec.rtp.packet import RtpPacket

LOST, MARKER, END = "lost", "marker", "end"
T = 7  # every packet's timestamp
ONE_LOST = Loss(1, 1)
FIRST, MIDDLE, LAST = b"\x7c\x85ab", b"\x7c\x05cd", b"\x7c\x45ef"  # FU-A, of an IDR slice
BEGINS = UnitBegins(b"\x65ab", T)
ROW_1, ROW_2 = START_CODE + b"\x01abc", START_CODE + b"\x02def"
PLAIN, ENDS_SLICE = bytes(4), b"\0\0\x08\0"  # RFC 2250 headers

H264 = {
    "a single unit": ([b"\x41ab\0\0", MARKER], [Unit(b"\x41ab", T), Marker()]),
    "only padding": ([b"\0\0"], []),
    "an aggregate": ([b"\x78\0\2\x67a\0\2\x68b"], [Unit(b"\x67a", T), Unit(b"\x68b", T)]),
    "an aggregate cut short": ([b"\x78\0\x09\x65a"], [Unit(b"\x65a", T, is_cut=True)]),
    "start codes inside": ([b"\0\0\0\1\x67a\0\0\1\x68b"], [Unit(b"\x67a", T), Unit(b"\x68b", T)]),
    "fragments": ([FIRST, MIDDLE, LAST], [BEGINS, UnitEnds(b"\x65abcdef")]),
    "start and end in one": ([b"\x7c\xc5ab"], [BEGINS, UnitEnds(b"\x65ab")]),
    "no end bit": ([FIRST, b"\x41x"], [BEGINS, UnitEnds(b"\x65ab"), Unit(b"\x41x", T)]),
    "a middle fragment lost": (
        [FIRST, LOST, LAST],
        [BEGINS, UnitEnds(b"\x65ab", is_cut=True), ONE_LOST, HeadlessFragment(b"\x65", T)],
    ),
    "a marker inside a unit": ([FIRST, MARKER, END], [BEGINS, UnitEnds(b"\x65ab", is_cut=True)]),
    "no FU header": ([b"\x7c"], []),
    "an encoder's output fragmented whole": (
        [b"\x7c\x87\0\0\0\1\x67ab\0\0\1\x65c", LOST],
        [UnitBegins(b"\x67ab", T), UnitEnds(b"\x67ab"), Unit(b"\x65c", T, is_cut=True), ONE_LOST],
    ),
}
HEVC = {
    "an aggregate": ([b"\x60\1\0\3\x40\1a"], [Unit(b"\x40\1a", T)]),
    "fragments": (
        [b"\x62\1\x93ab", b"\x62\1\x53cd"],
        [UnitBegins(b"\x26\1ab", T), UnitEnds(b"\x26\1abcd")],
    ),
    "the first fragment lost": (
        [LOST, b"\x62\1\x53cd"],
        [ONE_LOST, HeadlessFragment(b"\x26\1", T)],
    ),
}
MPEG2 = {
    "two slices in a packet": (
        [PLAIN + ROW_1 + ROW_2, MARKER],
        [UnitBegins(b"\x01ab", T), UnitEnds(b"\x01abc"), Unit(b"\x02def", None), Marker()],
    ),
    "a header extension": (
        [b"\x04\0\0\0\x3f\xff\xff\xfe" + ROW_1, PLAIN + b"more", END],
        [UnitBegins(b"\x01ab", T), UnitEnds(b"\x01abcmore")],
    ),
    "composite display information and further extensions": (
        [PLAIN + ROW_1, b"\x04\0\0\0\x40\0\0\1" + b"disp" + b"\2extends" + b"more", END],
        [UnitBegins(b"\x01ab", T), UnitEnds(b"\x01abcmore")],
    ),
    "a loss inside a slice": (
        [PLAIN + ROW_1, LOST, PLAIN + b"rest", END],
        [UnitBegins(b"\x01ab", T), UnitEnds(b"\x01abc", is_cut=True), ONE_LOST],
    ),
    "a loss after a slice": (
        [ENDS_SLICE + ROW_1, LOST],
        [UnitBegins(b"\x01ab", T), UnitEnds(b"\x01abc"), ONE_LOST],
    ),
}
CASES = {
    f"{codec}: {name}": (codec, *case)
    for codec, cases in {"h264": H264, "hevc": HEVC, "mpeg2": MPEG2}.items()
    for name, case in cases.items()
}


@pytest.mark.parametrize(("codec", "steps", "expected"), CASES.values(), ids=CASES)
def test_events(codec, steps, expected):
    depacketizer, events = CODECS[codec].rtp.depacketizer(Warnings()), []
    for step in steps:
        if step is LOST:
            events += depacketizer.lose(1)
        elif step is MARKER:
            events += depacketizer.read_marker()
        elif step is END:
            events += depacketizer.end()
        else:
            events += depacketizer.read(RtpPacket(False, 96, 0, T, 1, step))
    assert events == expected

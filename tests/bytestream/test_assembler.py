import pytest

from livedec.bytestream.assembler import Assembler, EndQuestion
from livedec.errors import Warnings
from livedec.media.payload_format import PayloadFormat
from livedec.media.units import HarmlessLoss, HeadlessFragment, Loss, Marker, Unit, VideoBegins

UNITS = {"A": b"\x41\x80", "b": b"\x41\x40", "sei": b"\x06\x05", "aud": b"\x09\xf0", "eos": b"\x0a"}
NAMES = {unit: name for name, unit in UNITS.items()}


def events_of(script):
    """A is a first slice and b a later one. "b~" is cut, "-3" is a loss, "|" a marker, "?" a
    headless fragment, and "@2" sets the time in frame periods."""
    timestamp = 0
    for word in script.split():
        if word[0] == "@":
            timestamp = 3000 * int(word[1:])
        elif word[0] == "-":
            yield Loss(int(word[1:]), int(word[1:]))
        elif word == "|":
            yield Marker()
        elif word == "?":
            yield HeadlessFragment(b"\x41", timestamp)
        else:
            yield Unit(UNITS[word.rstrip("~")], timestamp, is_cut=word.endswith("~"))


def started(script=""):
    assembler = Assembler(Warnings())
    assembler.read([VideoBegins("h264"), *events_of(script)])
    return assembler


def told(unit):
    """Its units, with "(n)" at a gap that could hold n pictures; then its losses, if any."""
    words = []
    for index, data in enumerate([*unit.units, None]):
        words += [f"({unit.gaps[index]})"] if index in unit.gaps else []
        words += [NAMES[data] + "~" * (index in unit.cut_units)] if data else []
    words += ["headless"] * (unit.headless_slice is not None)
    _, own, before, *_ = unit.reception
    return " ".join(words + [f"own={own}"] * bool(own) + [f"before={before}"] * bool(before))


CASES = {
    "a first slice opens a picture, whatever the timestamp": ("A b A b", ["A b", "A b"]),
    "a new timestamp alone does not": ("A @1 b", ["A b"]),
    "a delimiter does": ("A aud A", ["A", "aud A"]),
    "a prefix goes with the next picture": ("A sei A", ["A", "sei A"]),
    "unless a slice shows that it stood inside": ("A sei b", ["A sei b"]),
    "a suffix stays with its picture": ("A eos A", ["A eos", "A"]),
    "a cut slice is kept": ("A b~ -1 b", ["A b~ (0) b own=1"]),
    "a cut prefix is not": ("sei~ -1 A", ["(1) A before=1"]),
    "a loss inside a picture is its own": ("A -3 b", ["A (0) b own=3"]),
    "a loss after a marker is not": ("A b | -3 @4 A b |", ["A b", "(3) A b before=3"]),
    "a lost first slice": ("A b | -3 @4 b |", ["A b", "(2) b own=1 before=2"]),
    "a lost first fragment": ("A b | -1 @1 ? |", ["A b", "(0) headless own=1"]),
    "with no markers, the tail is only suspected": ("A -2 @3 A", ["A (0)", "(2) A before=2"]),
    "a missing marker costs one packet": (
        "A b | @1 A b | @2 A -5 @5 A b |",
        ["A b", "A b", "A (0) own=1", "(4) A b before=4"],
    ),
    "or all, if no picture fits between": (
        "A b | @1 A b | @2 A -5 @3 A b |",
        ["A b", "A b", "A (0) own=5", "(4) A b"],
    ),
    "a picture left open by a marking sender": ("A b | @1 A", ["A b", "A (0)"]),
    "a marker caught lying is never believed again": (
        "A b | b @1 A b | b @2 A",
        ["A b", "A b b", "A (0)"],
    ),
}


@pytest.mark.parametrize(("script", "expected"), CASES.values(), ids=CASES)
def test_pictures_and_their_holes(script, expected):
    assembler = started(script)
    assembler.flush()
    assert list(map(told, assembler.take(0.0))) == expected


@pytest.mark.parametrize("reaches_end", [True, False])
def test_a_doubtful_marker_is_put_as_a_question(reaches_end):
    assembler = started()
    assembler.describe([PayloadFormat(96, "h264", (b"ours",)), PayloadFormat(97, "hevc", (b"x",))])
    assembler.read(events_of("A |"))
    assert assembler.question == EndQuestion("h264", (UNITS["A"],), (b"ours",))
    assembler.answer(reaches_end)
    assert (len(assembler.take(0.0)), assembler.is_picture_open) == (reaches_end, not reaches_end)


def test_reception_counts_the_packets_that_ended_in_the_picture():
    assembler = started()
    for script, arrival_s, wait_s in ("sei", 2.0, 0.0), ("A", 1.0, 0.04), ("b", 3.0, 0.01):
        assembler.begin_packet(wait_s)
        assembler.read(events_of(script))
        assembler.count_packet(arrival_s)
    assembler.read([HarmlessLoss(2), Marker()])
    (unit,) = assembler.take(5.0)
    assert (unit.reception, unit.ready_at_s, unit.gaps) == ((3, 2, 0, 1.0, 0.04, 0), 5.0, {})

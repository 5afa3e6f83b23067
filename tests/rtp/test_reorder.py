import logging

import pytest

from livedec.errors import Warnings
from livedec.rtp.packet import RtpPacket
from livedec.rtp.reorder import ReorderBuffer
from livedec.rtp.window import ReorderWindow


def packet(number, at_ms=0, ticks=0, payload=b"key"):
    return RtpPacket(False, 96, number, ticks, 1, payload, at_ms / 1e3)


def new_buffer(window_s=None):
    return ReorderBuffer(window_s, lambda payload: payload == b"key", Warnings())


def told(releases):
    """As in "3@40", after "lost 1" or "restart" if so: the sequence number, and when in ms."""
    words = []
    for released in releases:
        words += ["restart"] * released.restarted
        words += [f"lost {released.packets_lost_before}"] * bool(released.packets_lost_before)
        words.append(f"{released.packet.sequence_number}@{released.released_at_s * 1e3:.0f}")
    return " ".join(words)


def play(arrivals, window_s=None):
    buffer, releases = new_buffer(window_s), []
    for arrival in (packet(*fields) for fields in arrivals):
        releases += buffer.expire(arrival.arrival_s) + buffer.push(arrival)
    return told(releases + buffer.expire(1e6))


# Each arrival is a sequence number, its time in ms, and perhaps its timestamp and payload.
CASES = {
    "in order": ([(1, 0), (2, 5)], "1@0 2@5"),
    "wrapping": ([(65535, 0), (0, 5), (2, 6), (1, 7)], "65535@0 0@5 1@7 2@7"),
    "late but in time": ([(1, 0), (3, 10), (2, 30)], "1@0 2@30 3@30"),
    "lost": ([(1, 0), (4, 10), (5, 20)], "1@0 lost 2 4@50 5@50"),
    "each gap has its own wait": ([(1, 0), (3, 10), (5, 30)], "1@0 lost 1 3@50 lost 1 5@70"),
    "duplicates": ([(1, 0), (1, 1), (3, 2), (3, 3), (2, 4)], "1@0 2@4 3@4"),
    "too late, which widens the window": (
        [(1, 0), (3, 10), (2, 70), (5, 100)],
        "1@0 lost 1 3@50 lost 1 5@220",
    ),
    "hopelessly late, which does not": (
        [(1, 0), (3, 10), (2, 400), (5, 500)],
        "1@0 lost 1 3@50 lost 1 5@540",
    ),
    "the first packet is overtaken": ([(2, 0, 0, b"slice"), (1, 90)], "1@90 2@90"),
    "joined in the middle": ([(2, 0, 0, b"slice")], "2@200"),
    "one corrupt number": ([(1, 0), (9000, 1), (2, 2)], "1@0 2@2"),
    "a long outage that the clocks bear out": (
        [(1, 0), (200, 3000, 270_000), (201, 3001, 270_000)],
        "1@0 lost 198 200@3040 201@3040",
    ),
    "a jump that they do not": (
        [(1, 0), (9000, 30, 3000), (9001, 31, 3000)],
        "1@0 restart 9000@70 9001@70",
    ),
    "the same numbers with new timestamps": (
        [(1, 0), (2, 1), (1, 30, 500_000), (2, 31, 500_000)],
        "1@0 2@1 restart 1@30 2@31",
    ),
}


@pytest.mark.parametrize(("arrivals", "expected"), CASES.values(), ids=CASES)
def test_what_is_released_and_when(arrivals, expected):
    assert play(arrivals) == expected


def test_a_fixed_window_does_not_widen():
    arrivals = [(1, 0), (3, 10), (2, 70), (5, 100)]
    assert play(arrivals, window_s=0.02) == "1@0 lost 1 3@30 lost 1 5@120"


@pytest.mark.parametrize(("now_s", "width_s"), [(0, 0.1), (30, 0.05), (60, 0.04)])
def test_a_widened_window_narrows_again(now_s, width_s):
    window = ReorderWindow(None)
    window.note_lateness(0.05, 0.0)
    assert window.width_s(now_s) == pytest.approx(width_s)


def test_held_packets_can_be_seen_without_releasing_them():
    buffer = new_buffer()
    for number, at_ms in (1, 0), (7, 1), (4, 2), (3, 3):
        buffer.push(packet(number, at_ms))
    assert told(buffer.held()) == "lost 1 3@3 4@2 lost 2 7@1"
    assert [number for number in range(9) if buffer.is_waiting_for(number)] == [2, 5, 6]
    assert told(buffer.push(packet(2, 9))) == "2@9 3@9 4@9"
    assert told(buffer.held()) == "lost 2 7@1"


def test_only_decisions_are_logged(caplog):
    caplog.set_level(logging.DEBUG, "livedec")
    play([(20537, 0), (20538, 1), (20540, 2)])
    assert caplog.messages == ["seq 20539: given up as lost after 40 ms"]

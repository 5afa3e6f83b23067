import pytest

from livedec.rtp.arrivals import MAX_DROPOUT, ArrivalLog, by_place
from livedec.rtp.packet import RtpPacket

# Sequence numbers; what each is; then lost, reordered, duplicates and the highest extended number.
CASES = {
    "in order": ([5, 6, 7], "NEXT NEXT NEXT", (0, 0, 0, 7)),
    "wrapping": ([65535, 0, 1], "NEXT NEXT NEXT", (0, 0, 0, 65537)),
    "a gap": ([5, 8], "NEXT AFTER_GAP", (2, 0, 0, 8)),
    "a gap across the wrap": ([65534, 1], "NEXT AFTER_GAP", (2, 0, 0, 65537)),
    "a gap filled late": ([5, 7, 6], "NEXT AFTER_GAP REORDERED", (0, 1, 0, 7)),
    "filled twice": ([5, 7, 6, 6], "NEXT AFTER_GAP REORDERED DUPLICATE", (0, 1, 1, 7)),
    "earlier than the first": ([5, 2], "NEXT REORDERED", (2, 1, 0, 5)),
    "one corrupt number": ([5, 30000, 6], "NEXT STRAY NEXT", (0, 0, 0, 6)),
    "two strays far apart": ([5, 30000, 20000], "NEXT STRAY STRAY", (0, 0, 0, 5)),
    "a restart": ([5, 30000, 30001, 30002], "NEXT STRAY RESTART NEXT", (0, 0, 0, 30002)),
}


@pytest.mark.parametrize(("numbers", "kinds", "counts"), CASES.values(), ids=CASES)
def test_what_each_arrival_is(numbers, kinds, counts):
    log = ArrivalLog()
    assert [log.add(number, 0, 0.0).name for number in numbers] == kinds.split()
    assert (log.lost, log.reordered, log.duplicates, log.highest) == counts
    assert (log.received, len(log.missing)) == (len(numbers), log.lost)


@pytest.mark.parametrize(("delay_s", "jitter_s"), [(0, 0), (0.016, 0.001), (-0.016, 0.001)])
def test_jitter_moves_a_sixteenth_of_the_way(delay_s, jitter_s):
    log = ArrivalLog()
    log.add(0, 2**32 - 4500, 7.0)
    log.add(1, 4500, 7.1 + delay_s)
    assert log.jitter_s == pytest.approx(jitter_s, abs=1e-9)


def test_endless_loss_is_counted_but_not_kept():
    log = ArrivalLog()
    for index in range(101):
        log.add(index * 1000 % 2**16, 0, 0.0)
    assert log.lost == 99_900
    assert len(log.missing) <= 3 * MAX_DROPOUT


@pytest.mark.parametrize(
    ("numbers", "places"),
    [
        ([7, 9, 8, 9], {7: 7, 8: 8, 9: 9}),
        ([65535, 1], {65535: 65535, 65537: 1}),
        ([7, 30000, 8], {7: 7, 8: 8}),
        ([7, 9, 30000, 30001, 30003], {7: 7, 9: 9, 10: 30000, 11: 30001, 13: 30003}),
    ],
    ids=["shuffled", "wrapping", "a stray", "a restart"],
)
def test_places_in_the_sending_order(numbers, places):
    placed = by_place(RtpPacket(False, 96, number, 0, 1, b"") for number in numbers)
    assert [(at, packet.sequence_number) for at, packet in placed.items()] == list(places.items())

from itertools import groupby, islice
from statistics import fmean

import pytest

from livedec import LivedecError
from livedec.lab.sender.network import MAX_PLACES_LATE, Network
from livedec.lab.sender.packetize import SentPacket
from livedec.rtp.packet import RtpPacket

SENT = [SentPacket(n / 100, n // 10, RtpPacket(False, 96, n, 0, 1, b"x")) for n in range(2000)]


def arrived(network, **options):
    return [RtpPacket.parse(d.payload).sequence_number for d in network.deliver(SENT, **options)]


@pytest.mark.parametrize(("burst", "mean_run"), [(1, 1 / 0.9), (5, 5)])
def test_rate_and_length_of_runs(burst, mean_run):
    losses = list(islice(Network(0.1, burst).losses(), 100_000))
    runs = [len(list(run)) for lost, run in groupby(losses) if lost]
    assert fmean(losses) == pytest.approx(0.1, rel=0.1)
    assert fmean(runs) == pytest.approx(mean_run, rel=0.05)


def test_impossible_bursts_are_refused():
    with pytest.raises(LivedecError, match="bursts"):
        Network(0.9, burst=2)


def test_the_seed_alone_decides_what_is_lost():
    lost_only = arrived(Network(0.1, seed=4))
    rough = Network(0.1, reorder=0.2, duplicate=0.2, jitter_ms=30, seed=4)
    assert set(arrived(rough)) == set(lost_only)
    assert list(rough.deliver(SENT)) == list(rough.deliver(SENT))
    assert arrived(Network(0.1, seed=5)) != lost_only


def test_spared_pictures_lose_nothing():
    assert arrived(Network(1.0), spare={0, 2}) == [*range(10), *range(20, 30)]


def test_a_pattern_repeats():
    assert arrived(Network(pattern=(False, True)), spare=()) == list(range(0, 2000, 2))


def test_reordered_packets_come_a_little_late():
    numbers = arrived(Network(reorder=0.1))
    lateness = [place - number for place, number in enumerate(numbers)]
    assert sorted(numbers) == list(range(2000))
    assert max(lateness) == MAX_PLACES_LATE
    assert fmean(late > 0 for late in lateness) == pytest.approx(0.1, abs=0.03)


def test_duplicates():
    assert len(arrived(Network(duplicate=0.25))) == pytest.approx(2500, abs=60)


def test_jitter_delays_without_reordering():
    network = Network(jitter_ms=25)
    delays = [d.arrival - sent.time for d, sent in zip(network.deliver(SENT), SENT, strict=True)]
    assert min(delays) >= 0
    assert 0.024 < max(delays) <= 0.025
    assert arrived(network) == list(range(2000))

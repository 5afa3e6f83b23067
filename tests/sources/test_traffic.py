import tracemalloc

from hypothesis import given
from hypothesis import strategies as st

from livedec.sources.capture.link import IP_OFFSETS
from livedec.sources.capture.traffic import Dissector
from tests.sources import wire


def payloads(packets, step=0.0):
    records = ((n * step, wire.RAW_IP, packet) for n, packet in enumerate(packets))
    return [item.payload for item in Dissector().read(records)]


@given(st.sampled_from(sorted(IP_OFFSETS)), st.binary(max_size=60), st.binary(max_size=80))
def test_any_frame_is_survived_and_spoils_nothing_after_it(link_type, before, after):
    frames = [before + version + after for version in (b"\x08\0\x45", b"\x86\xdd\x60", b"\x45")]
    records = [(0, link_type, frame) for frame in frames] + [(0, wire.RAW_IP, wire.udp(b"last"))]
    assert list(Dissector().read(records))[-1].payload == b"last"


@given(st.binary(min_size=1, max_size=400), st.integers(1, 20), st.randoms())
def test_fragments_in_any_order_give_the_datagram(payload, eighths, random):
    pieces = wire.fragments(payload, 8 * eighths, 7)
    random.shuffle(pieces)
    assert payloads(pieces) == [payload]


def test_an_old_fragment_does_not_join_a_later_datagram_with_its_identity():
    old, new = wire.fragments(b"a" * 24, 16, 7), wire.fragments(b"b" * 24, 16, 7)
    assert payloads([old[1], new[0]], step=60) == []


def test_ipv6_extension_headers_are_skipped():
    ends = wire.CAMERA_V6, wire.VIEWER_V6
    hop_by_hop = bytes([wire.UDP, 0]) + bytes(6)
    assert payloads([wire.ip(0, hop_by_hop + wire.udp_segment(b"x"), *ends)]) == [b"x"]


def test_unfinished_datagrams_and_connections_take_bounded_memory():
    def packets():
        for n in range(4000):
            yield wire.fragments(bytes(2000), 1400, n)[0]
            yield wire.tcp(b"$\0\xff\xff\x80" + bytes(1400), 0, ("10.0.0.1", n + 1))

    tracemalloc.start()
    payloads(packets())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 << 20  # of 11 MB

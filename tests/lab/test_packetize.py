import pytest

from tests.lab.helpers import CODECS, sent_packets


@pytest.mark.parametrize("codec", CODECS)
def test_size_markers_and_wrapping_counters(codec):
    sent = sent_packets(codec, bframes=2)
    assert max(len(packet.rtp.payload) for packet in sent) <= 400
    assert [packet.picture for packet in sent if packet.rtp.marker] == list(range(20))
    assert [p.rtp.sequence_number for p in sent] == [(65_500 + n) % 2**16 for n in range(len(sent))]
    stamps = [(packet.rtp.timestamp + 9000) % 2**32 for packet in sent if packet.rtp.marker]
    assert stamps != sorted(stamps) == list(range(0, 60_000, 3000))
    assert [packet.time for packet in sent] == sorted(packet.time for packet in sent)


def test_h264_slices_fit_their_packets_by_default():
    def fragments(packets):
        return [p for p in packets if p.rtp.payload[0] & 31 == 28 and p.picture > 0]

    assert not fragments(sent_packets())
    assert fragments(sent_packets(slices=1))


def test_mpeg2_headers_describe_their_payloads():
    headers = [(p.rtp.payload[:4], p.rtp.payload[4:]) for p in sent_packets("mpeg2", bframes=2)]
    assert {header[2] & 7 for header, _ in headers} == {1, 2, 3}
    assert {int.from_bytes(header[:2]) for header, _ in headers} == set(range(20))
    for header, video in headers:
        assert bool(header[2] & 0x20) == video.startswith(b"\0\0\1\xb3")
        assert bool(header[2] & 0x10) == video.startswith(b"\0\0\1")

import pytest

from livedec import LivedecError
from livedec.lab.sender.loss_pattern import loss_pattern
from livedec.lab.sender.network import Network
from livedec.sinks.pcap import PcapWriter
from tests.lab.helpers import sent_packets, write_video


def test_pattern_survives_reordering_duplicates_and_wrapping(tmp_path):
    sent = sent_packets()
    pattern = tuple(n % 7 in (3, 4) and n < len(sent) - 1 for n in range(len(sent)))
    with PcapWriter(tmp_path / "a.pcap") as capture:
        for datagram in Network(reorder=0.2, duplicate=0.2, pattern=pattern).deliver(sent, ()):
            capture.write(datagram)
    assert loss_pattern(tmp_path / "a.pcap") == pattern


def test_a_bitstream_has_no_pattern(tmp_path):
    with pytest.raises(LivedecError, match="no RTP stream"):
        loss_pattern(write_video(tmp_path / "a.h264"))

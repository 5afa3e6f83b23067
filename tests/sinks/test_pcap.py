from livedec.sinks.pcap import PcapWriter
from livedec.sources.source import Datagram
from tests.lab.helpers import output_of, program
from tests.sources.wire import CAMERA, CAMERA_V6, VIEWER, VIEWER_V6


def test_tshark_reads_the_times_addresses_payloads_and_checksums(tmp_path):
    with PcapWriter(tmp_path / "a.pcap") as writer:
        writer.write(Datagram(1.000002, b"odd", CAMERA, VIEWER))
        writer.write(Datagram(2.5, b"odd", CAMERA_V6, VIEWER_V6))
    fields = "frame.time_epoch ip.dst ip.checksum.status ipv6.src udp.checksum.status udp.payload"
    options = ["-n", "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-Tfields"]
    options += [f"-e{field}" for field in fields.split()]
    lines = output_of(program("tshark"), "-r", tmp_path / "a.pcap", *options).splitlines()
    good, absent = "1", "3"
    assert [line.split() for line in lines] == [
        ["1.000002000", "10.0.0.2", good, absent, "6f6464"],
        ["2.500000000", "fd00::1", good, "6f6464"],
    ]

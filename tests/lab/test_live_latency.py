"""The live figures, against a clock outside the player. Every bound follows from cause and effect,
so a loaded machine cannot break it."""

import sys
from pathlib import Path

from livedec.lab.sender.network import Network
from tests.lab.helpers import output_of, page_data, sent_packets
from tools.check_latency import measure

CAPTURE = Path(__file__).parents[2] / "streams" / "h264_lossy.pcap"


def test_reported_latency_lies_between_the_wait_and_the_outside_figure(tmp_path):
    sent = sent_packets()
    lost = next(packet for packet in sent if packet.picture == 5)
    datagrams = list(Network(pattern=tuple(packet is lost for packet in sent)).deliver(sent))
    options = ["--method", "copy", "--reorder-ms", "120", "--report", str(tmp_path / "a.html")]
    timings = measure(datagrams, *options)
    assert len(timings) == 20
    for outside_ms, stats in timings:
        assert 0 < stats["decode_ms"] <= stats["latency_ms"] <= outside_ms + 1
    assert timings[5].stats["latency_ms"] >= timings[5].stats["wait_ms"] >= 119
    page = page_data(tmp_path / "a.html")
    assert (page["simulated"], page["frames"], page["packets_lost"]) == (False, 20, 1)
    assert abs(page["columns"]["latency_ms"][5] - timings[5].stats["latency_ms"]) < 0.01


def test_playing_imports_nothing_of_the_lab(tmp_path):
    script = (
        "import sys; from livedec.cli.main import main;"
        "assert main(sys.argv[1:]) == 0; print(*sys.modules)"
    )
    arguments = ["play", CAPTURE, "--no-window", "--stats", tmp_path / "a.csv"]
    modules = output_of(sys.executable, "-c", script, *arguments).split()
    assert "livedec.decode.decoder" in modules
    assert not [name for name in modules if name.startswith(("livedec.lab", "tqdm", "distributed"))]

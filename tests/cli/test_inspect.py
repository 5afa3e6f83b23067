import json
import re

import pytest

from tests.commands import refusal, run
from tests.lab.helpers import output_of, program
from tests.sources import wire
from tests.support import edited, send


def inspect(capfd, capture):
    status, out, _ = run(capfd, "inspect", capture, "--json")
    assert status == 0
    return json.loads(out)


def counts_of(streams):
    return sorted((stream["ssrc"], stream["packets"], stream["lost"]) for stream in streams)


def tsharks_counts(capture):
    options = [
        "-n",
        "-q",
        "-o",
        "rtp.heuristic_rtp:TRUE",
        "-d",
        "udp.port==6970,rtp",
        "-z",
        "rtp,streams",
    ]
    table = output_of(program("tshark"), "-r", capture, *options)
    rows = re.findall(r"0x([0-9A-F]{8}) .*? (\d+) +(-?\d+) \(", table)
    return sorted((ssrc.lower(), int(packets), int(lost)) for ssrc, packets, lost in rows)


def test_streams_are_listed_with_their_damage(capfd, tmp_path):
    video = [edited(packet, ssrc=0xAB) for packet in send(codec="hevc").packets]
    video[20:26] = video[21], video[20], video[21], video[25]
    audio = [edited(packet, payload_type=8, payload=bytes(20)) for packet in send().packets[:30]]
    records = wire.records(video) + wire.records(audio, wire.CAMERA_V6, wire.VIEWER_V6)
    capture = wire.saved(tmp_path, wire.pcap(records))
    names = "ssrc", "destination", "codec", "packets", "lost", "reordered", "duplicates"
    assert [[stream[name] for name in names] for stream in inspect(capfd, capture)] == [
        ["000000ab", "10.0.0.2:5004", "hevc", len(video), 3, 1, 1],
        ["11fedec0", "[fd00::2]:5004", "pcma", 30, 0, 0, 0],
    ]
    heading, first, _ = run(capfd, "inspect", capture).out.splitlines()
    row = dict(zip(heading.split(), first.split(), strict=True))
    assert (row["ssrc"], row["lost"], float(row["jitter_ms"]) > 0) == ("000000ab", "3", True)


def test_loss_across_the_wrap_agrees_with_tshark(capfd, tmp_path):
    packets = [edited(p, sequence_number=65_500 + n) for n, p in enumerate(send().packets)]
    kept = packets[:10] + packets[11:34] + packets[39:]
    capture = wire.saved(tmp_path, wire.pcap(wire.records(kept)))
    assert counts_of(inspect(capfd, capture)) == tsharks_counts(capture)
    assert tsharks_counts(capture) == [("11fedec0", len(kept), 6)]


@pytest.mark.parametrize("name", ["h264_membrane_av", "h264_str0m_webrtc", "h265_str0m_webrtc"])
def test_real_captures_agree_with_tshark(capfd, corpus, name):
    capture = corpus / "captures" / f"{name}.pcap"
    assert counts_of(inspect(capfd, capture)) == tsharks_counts(capture)


@pytest.mark.parametrize(("size", "lost"), [(1316, {7}), (1472, {8, 9})])
def test_a_bare_transport_stream_counts_its_own_packets(capfd, tmp_path, size, lost):
    cells = b"".join(b"\x47\1\0" + bytes([0x10 | n % 16]) + bytes(184) for n in range(200))
    records = [(n / 100, wire.udp(piece)) for n, piece in enumerate(wire.pieces(cells, size))]
    (stream,) = inspect(capfd, wire.saved(tmp_path, wire.pcap(records[:5] + records[6:])))
    assert (stream["ssrc"], stream["codec"]) == (None, "mpegts")
    assert stream["lost"] in lost


def test_a_capture_with_no_streams(capfd, tmp_path):
    capture = wire.saved(tmp_path, wire.pcap([(0, wire.udp(b"hello"))]))
    assert inspect(capfd, capture) == []
    assert "holds no RTP" in run(capfd, "inspect", capture).err


def test_a_bitstream_has_no_packets_to_list(capfd, tmp_path):
    assert "raw h264" in refusal(capfd, "inspect", wire.saved(tmp_path, send().pictures[0]))

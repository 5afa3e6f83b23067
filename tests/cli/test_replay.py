import csv
import gzip
import os
import re
import signal
import subprocess
import sys

import pytest

from tests.commands import refusal, run, running, statistics, video_frames
from tests.lab.helpers import LIVEDEC, page_data
from tests.sources import wire
from tests.support import edited, receive, send, wrong_frames

FIELDS = {"frame", "rtp_timestamp", "packets", "packets_lost", "blocks_lost", "wait_ms"}
FIELDS |= {"decode_ms", "conceal_ms", "process_ms", "latency_ms"}
COPY = ["--method", "copy"]


def lossy_packets():
    return send().without(send().of(4)[1], *send().of(15))


@pytest.fixture
def capture(tmp_path):
    return wire.saved(tmp_path, wire.pcap(wire.records(lossy_packets())))


def repeated(times):
    """The small stream over and over, with a packet lost in each round."""
    sent = send(64, 48, packet_bytes=150)
    for turn in range(times):
        for packet in sent.without(sent.of(4)[1]):
            number = packet.rtp.sequence_number + turn * len(sent.packets)
            timestamp = packet.rtp.timestamp + turn * 24 * 3000
            yield edited(
                packet, packet.time + turn * 0.8, sequence_number=number, timestamp=timestamp
            )


def test_video_statistics_report_and_summary_agree(capfd, capture, tmp_path):
    video, stats, page = (tmp_path / name for name in ("out.y4m", "stats.jsonl", "report.html"))
    status, out, err = run(
        capfd, "replay", capture, *COPY, "-o", video, "--stats", stats, "--report", page
    )
    rows, lost = statistics(stats), 1 + len(send().of(15))
    assert (status, err) == (0, "")
    assert wrong_frames(receive(lossy_packets()), video_frames(video)) == []
    assert all(row.keys() >= FIELDS for row in rows)
    assert [row["frame"] for row in rows if row["blocks_lost"]] == [4, 15]
    assert out.startswith(f"24 frames, {lost} packets lost")
    assert f"{sum(row['blocks_lost'] for row in rows)} blocks concealed" in out
    assert re.search(r"p50 [\d.]+ ms, p95 [\d.]+ ms, p99 [\d.]+ ms, max [\d.]+ ms", out)
    assert sorted(picture["frame"] for picture in page_data(page)["pictures"]) == [4, 15]


def test_statistics_as_csv(capfd, capture, tmp_path):
    run(capfd, "replay", capture, *COPY, "--stats", tmp_path / "stats.CSV")
    rows = list(csv.DictReader((tmp_path / "stats.CSV").read_text().splitlines()))
    numbers = [{name: float(value) for name, value in row.items()} for row in rows]
    assert rows[0].keys() >= FIELDS
    assert [row["rtp_timestamp"] for row in numbers] == [3000 * n for n in range(24)]


def test_reorder_ms_bounds_the_wait(capfd, capture, tmp_path):
    run(capfd, "replay", capture, *COPY, "--reorder-ms", 7, "--stats", tmp_path / "s")
    assert max(row["wait_ms"] for row in statistics(tmp_path / "s")) == pytest.approx(7)


def test_gzip_on_standard_input_to_y4m_on_standard_output(capture, tmp_path):
    with running(
        [*LIVEDEC, "replay", "-", *COPY, "-o", "-"], stdin=subprocess.PIPE, text=False
    ) as p:
        out, err = p.communicate(gzip.compress(capture.read_bytes()))
    assert (p.returncode, err[:9]) == (0, b"24 frames")
    written = video_frames(wire.saved(tmp_path, out, "out.y4m"))
    assert wrong_frames(receive(lossy_packets()), written) == []


def test_outputs_are_complete_after_ctrl_c(tmp_path):
    capture = wire.saved(tmp_path, wire.pcap(wire.records(repeated(100))))
    video, page = tmp_path / "out.mp4", tmp_path / "report.html"
    command = [*LIVEDEC, "replay", capture, *COPY, "-o", video, "--report", page, "--stats", "-"]
    with running(command) as process:
        first = process.stdout.readline()  # and the unread pipe keeps it from finishing
        process.send_signal(signal.SIGINT)
        count, err = len([first, *process.stdout]), process.stderr.read()
        assert process.wait() == 130
    assert 0 < count < 2400
    assert f"{count} frames, " in err
    assert len(video_frames(video)) == count
    assert page_data(page)["simulated"]


def test_a_reader_that_leaves_ends_it_quietly(capture):
    with running([*LIVEDEC, "replay", capture, *COPY, "-o", "-"], text=False) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_a_terminal_gets_a_progress_bar(capfd, capture, monkeypatch):
    monkeypatch.setattr("livedec.cli.replay._PROGRESS_DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert re.search(r"\d+% .*\[\d\d:\d\d<", run(capfd, "replay", capture, *COPY).err)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_flat_over_a_capture_ten_times_as_long(tmp_path):
    script = """if True:
        import sys
        from livedec.cli.main import main
        for capture in sys.argv[1:]:
            main(["replay", capture, "--method", "copy", "-o", "/dev/null", "--stats", "/dev/null"])
            print(open("/proc/self/status").read())"""
    paths = [wire.saved(tmp_path, wire.pcap(wire.records(repeated(n))), f"{n}") for n in (12, 120)]
    with running([sys.executable, "-c", script, *paths]) as process:
        out, err = process.communicate()
    assert re.findall(r"(\d+) frames, ", out) == ["288", "2880"], err
    short, long = map(int, re.findall(r"VmHWM:\s*(\d+) kB", out))
    assert long - short < 4000  # the pictures alone come to 13,000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.pcap", "missing.pcap: No such file"),
        (".", "Is a directory"),
        ("notes.txt", "notes.txt is not a capture"),
        ("rtp://127.0.0.1:0", "use `livedec play`"),
        ("capture.pcap -o capture.pcap", "is also the input"),
        ("capture.pcap --stats link.pcap", "is also the input"),
        ("capture.pcap --sdp notes.txt --report notes.txt", "is also the input"),
        ("capture.pcap -o old.y4m --stats ./old.y4m", "both write to"),
        ("capture.pcap -o nowhere/out.y4m", "there is no folder nowhere"),
        ("capture.pcap -o out.docx --stats old.y4m", "cannot write video of that type"),
        ("capture.pcap -o old.y4m --sdp notes.txt", "notes.txt is not an SDP"),
        ("capture.pcap -o old.y4m --ssrc 1", "no stream with SSRC 00000001"),
    ],
)
def test_bad_input_gets_one_line_and_loses_nothing(capfd, capture, monkeypatch, arguments, cause):
    monkeypatch.chdir(capture.parent)
    os.symlink(capture, "link.pcap")
    for name in ("notes.txt", "old.y4m"):
        wire.saved(capture.parent, b"precious", name)
    before = {path: path.read_bytes() for path in capture.parent.iterdir()}
    assert cause in refusal(capfd, "replay", *COPY, *arguments.split())
    assert {path: path.read_bytes() for path in capture.parent.iterdir()} == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("flag", ["-o", "--stats", "--report"])
def test_a_full_disk_is_named(capfd, capture, flag):
    assert "No space left" in refusal(capfd, "replay", capture, *COPY, flag, "/dev/full")


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("h264_libjingle.rtpdump", "252 frames, 0 packets lost"),
        ("h264_membrane_av.pcap", "142 frames, 0 packets lost"),
        ("h264_membrane_before_sr.pcap", "72 frames, 6 packets lost"),
        ("h264_rtsp_udp_icmp.pcapng", "178 frames, 0 packets lost"),
        ("h264_str0m_webrtc.pcap", "268 frames, 3 packets lost"),
        ("h265_str0m_webrtc.pcap", "145 frames, 0 packets lost"),
    ],
)
def test_real_capture_with_no_flags(capfd, corpus, name, counts):
    status, out, _ = run(capfd, "replay", corpus / "captures" / name)
    assert status == 0
    assert re.match(counts, out)


def test_real_vp8_capture(capfd, corpus):
    status, out, _ = run(capfd, "replay", corpus / "captures/vp8_jitsi.rtpdump")
    assert status == 0
    assert int(out.split()[0]) > 100

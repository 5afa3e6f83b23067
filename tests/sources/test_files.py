import gzip
import lzma
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import livedec
from livedec.sources.capture.source import Capture
from tests.sources import wire
from tests.support import arrivals, send, wrong_frames


def frames_of(folder, data):
    with livedec.open(wire.saved(folder, data, "no suffix"), "copy") as stream:
        return list(stream)


@pytest.mark.parametrize("codec", ["h264", "hevc", "mpeg2"])
def test_raw_bitstream(tmp_path, codec):
    sent = send(codec=codec)
    assert wrong_frames(frames_of(tmp_path, b"".join(sent.pictures)), sent.truth) == []


@pytest.mark.parametrize("codec", ["h264", "hevc", "mpeg2"])
def test_transport_stream_file(tmp_path, codec):
    sent = send(codec=codec, transport_stream=True)
    data = b"".join(packet.rtp.payload for packet in sent.packets)
    assert wrong_frames(frames_of(tmp_path, data), sent.truth) == []


@pytest.mark.parametrize(("before", "after"), [(4, 0), (0, 16)], ids=["m2ts", "dvb"])
def test_transport_stream_file_with_padded_packets(tmp_path, before, after):
    sent = send(transport_stream=True)
    cells = wire.pieces(b"".join(packet.rtp.payload for packet in sent.packets), 188)
    data = b"".join(b"G" * before + cell + bytes(after) for cell in cells)
    assert wrong_frames(frames_of(tmp_path, data), sent.truth) == []


@pytest.mark.parametrize("transport_stream", [False, True])
def test_a_file_that_starts_in_mid_stream_plays_from_a_key_frame(tmp_path, transport_stream):
    sent = send(transport_stream=transport_stream)
    parts = [packet.rtp.payload for packet in sent.packets] if transport_stream else sent.pictures
    frames = frames_of(tmp_path, b"".join(parts)[1001:])
    assert wrong_frames(frames[-14:], sent.truth[-14:]) == []


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"Dear diary\n" * 1000, "is not a capture"),
        (gzip.compress(b"Dear diary"), "is not a capture"),
        (b"\x1f\x8b" + bytes(50), "damaged gzip"),
        (b"\0\0\0\x20ftypisom" + bytes(50), "an MP4 that was cut short"),
        (b"\x1a\x45\xdf\xa3" + bytes(50), "cannot be opened"),
        (lzma.compress(wire.pcap([])), "xz archive; unpack"),
        (b"snoop" + bytes(50), "editcap"),
    ],
    ids=range(8),
)
def test_a_file_of_another_kind_is_named(tmp_path, data, cause):
    with pytest.raises(livedec.LivedecError, match=cause):
        frames_of(tmp_path, data)


def samples():
    packets = send().packets[:6]
    sent = arrivals(packets)
    parts = wire.records(packets, wire.CAMERA_V6, wire.VIEWER_V6)
    parts += [(1, piece) for piece in wire.fragments(sent[0][1], 16, 1)]
    parts.append(
        (1, wire.tcp(b"RTSP/1.0 200 OK\r\nContent-Length: 19\r\n\r\nv=0\nm=video 0 x 96\n", 1))
    )
    parts.append((1, wire.tcp(b"$\0" + len(sent[1][1]).to_bytes(2) + sent[1][1], 59)))
    link_type, wrap = wire.LINKS["vlan"]
    return [
        wire.pcap([(time, wrap(packet)) for time, packet in parts], link_type),
        wire.pcapng([(time, 0, packet) for time, packet in parts], [(wire.RAW_IP, 9)]),
        wire.rtpdump(sent),
        gzip.compress(wire.pcap(parts), mtime=0),
    ]


@pytest.mark.parametrize("kind", range(4), ids=["pcap", "pcapng", "rtpdump", "gzip"])
@given(
    changes=st.lists(st.tuples(st.integers(0, 4000), st.integers(0, 255)), max_size=30),
    size=st.integers(0, 4000),
)
def test_a_corrupt_capture_is_read_or_refused(tmp_path_factory, kind, changes, size):
    data = bytearray(samples()[kind])
    for at, value in changes:
        data[at % len(data)] = value
    path = wire.saved(tmp_path_factory.getbasetemp(), data[: len(data) - size % len(data)])
    with suppress(livedec.LivedecError), Capture(path) as capture:
        times = [event.arrival for event in capture.events() if hasattr(event, "arrival")]
        assert times == sorted(times)

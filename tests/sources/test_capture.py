"""Whatever wraps the packets, a capture gives the frames that were sent."""

import gzip
import random

import pytest

import livedec
from livedec.rtp.packet import RtpPacket
from livedec.sources.capture.source import Capture
from tests.sources import wire
from tests.sources.descriptions import described_stream
from tests.sources.wire import CAMERA, CAMERA_V6, LINKS, VIEWER, VIEWER_V6, merged, pcap, records
from tests.support import arrivals, edited, send, wrong_frames

RTSP_SERVER, RTSP_CLIENT = (CAMERA[0], 554), (VIEWER[0], 41000)


@pytest.fixture
def replay(tmp_path):
    def frames(data, **options):
        with livedec.open(wire.saved(tmp_path, data), "copy", **options) as stream:
            return list(stream)

    return frames


def assert_clean(frames, truth=None):
    assert wrong_frames(frames, truth or send().truth) == []
    assert sum(frame.stats.packets_lost for frame in frames) == 0


def read_back(folder, data):
    with Capture(wire.saved(folder, data)) as capture:
        return [(event.arrival - wire.EPOCH, event.payload) for event in capture.events()]


def assert_same_packets(found, seconds=1e-6):
    times, payloads = zip(*arrivals(send().packets), strict=True)
    assert tuple(payload for _, payload in found) == payloads
    assert [time for time, _ in found] == pytest.approx(times, abs=seconds)


@pytest.mark.parametrize("ends", [(CAMERA, VIEWER), (CAMERA_V6, VIEWER_V6)], ids=["v4", "v6"])
@pytest.mark.parametrize("link", LINKS)
def test_link_type(tmp_path, link, ends):
    link_type, wrap = LINKS[link]
    wrapped = [(time, wrap(packet)) for time, packet in records(send().packets, *ends)]
    assert_same_packets(read_back(tmp_path, pcap(wrapped, link_type)))


@pytest.mark.parametrize("nano", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_pcap_byte_order_and_nanosecond_stamps(tmp_path, order, nano):
    assert_same_packets(read_back(tmp_path, pcap(records(send().packets), order=order, nano=nano)))


def spread_over_interfaces(packets, order):
    links = [LINKS[name] for name in ("ethernet", "cooked_v2", "raw_ip")]
    spread = [(t, n % 3, links[n % 3][1](p)) for n, (t, p) in enumerate(records(packets))]
    interfaces = [(links[0][0], 6), (links[1][0], 9), (links[2][0], 7), (220, 6)]
    return wire.pcapng([(0, 3, b"a USB transfer"), *spread], interfaces, order)


def test_pcapng_with_several_link_types_and_sections_in_both_byte_orders(tmp_path):
    packets = send().packets
    data = spread_over_interfaces(packets[:40], "<") + spread_over_interfaces(packets[40:], ">")
    assert_same_packets(read_back(tmp_path, data))


def test_rtpdump(tmp_path):
    assert_same_packets(read_back(tmp_path, wire.rtpdump(arrivals(send().packets))), 1e-3)


def test_gzip(replay):
    assert_clean(replay(gzip.compress(pcap(records(send().packets)))))


@pytest.mark.parametrize("ends", [(CAMERA, VIEWER), (CAMERA_V6, VIEWER_V6)], ids=["v4", "v6"])
def test_fragmented_ip_in_any_order(tmp_path, ends):
    shuffle, parts = random.Random(1).sample, []
    for identity, (time, payload) in enumerate(arrivals(send().packets)):
        pieces = wire.fragments(payload, 96, identity, *ends)
        parts += [(time, piece) for piece in shuffle(pieces, len(pieces))]
    assert_same_packets(read_back(tmp_path, pcap(parts)))


def test_a_lost_ip_fragment_is_one_lost_packet(replay):
    parts = [
        (time, piece)
        for identity, (time, payload) in enumerate(arrivals(send().packets))
        for piece in wire.fragments(payload, 96, identity)
    ]
    del parts[len(parts) // 2]
    frames = replay(pcap(parts))
    assert (len(frames), sum(frame.stats.packets_lost for frame in frames)) == (24, 1)


def test_audio_rtcp_stun_icmp_quotes_and_noise_are_ignored(replay, caplog):
    video, noise = records(send().packets), random.Random(2).randbytes
    others = []
    for n, (time, packet) in enumerate(video):
        others += [
            (time, wire.udp(RtpPacket(False, 0, n, 160 * n, 1, noise(900)).serialize())),
            (time, wire.udp(RtpPacket(False, 111, n, 960 * n, 2, b"\x78" + noise(80)).serialize())),
            (time, wire.udp(b"\x80\xc8\0\6" + send().packets[0].rtp.ssrc.to_bytes(4) + noise(20))),
            (time, wire.udp(b"\0\1\0\0\x21\x12\xa4\x42" + noise(12))),
            (time, wire.ip(wire.ICMP, b"\3\3" + bytes(6) + packet, VIEWER, CAMERA)),
            (time, wire.udp(noise(600), ("10.0.0.9", 443), VIEWER)),
            (time, wire.tcp(noise(600), 600 * n, ("10.0.0.9", 443), VIEWER)),
        ]
    assert_clean(replay(pcap(merged(others, video))))
    assert caplog.text == ""


def describe_response(sdp):
    body = sdp.encode()
    return b"RTSP/1.0 200 OK\r\nCSeq: 2\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)


def segments(data, size=500, first=2**32 - 3000):
    return [
        (n / 100, wire.tcp(piece, first + n * size, RTSP_SERVER, RTSP_CLIENT))
        for n, piece in enumerate(wire.pieces(data, size))
    ]


def test_rtsp_interleaved_in_tcp_with_repeated_and_swapped_segments(replay):
    sdp, sent, truth = described_stream(port=0)
    parts = segments(describe_response(sdp) + wire.interleaved(data for _, data in sent))
    parts[10:12] = parts[11], parts[10], parts[11], parts[9]
    assert_clean(replay(pcap(parts)), truth)


def test_interleaved_stream_joined_late_and_with_a_segment_missing(replay):
    data = wire.interleaved(data for _, data in arrivals(send().packets))
    parts = segments(b"the end of an earlier packet $" + data)
    del parts[len(parts) // 2]
    frames = replay(pcap(parts))
    assert len(frames) == 24
    assert 1 <= sum(frame.stats.packets_lost for frame in frames) <= 5


@pytest.mark.parametrize("exchange", ["rtsp", "sip"])
def test_sdp_inside_a_captured_exchange_is_used(replay, exchange):
    sdp, sent, truth = described_stream()
    invite = b"INVITE sip:viewer@10.0.0.2 SIP/2.0\r\nContent-Type: application/sdp\r\n\r\n"
    signalling = {
        "rtsp": segments(describe_response(sdp), 100),
        "sip": [(0, wire.udp(invite + sdp.encode(), (CAMERA[0], 5060), (VIEWER[0], 5060)))],
    }[exchange]
    assert_clean(replay(pcap(signalling + [(t, wire.udp(data)) for t, data in sent])), truth)


def test_parameter_sets_in_an_sdp_file_are_asked_for_and_used(replay, tmp_path):
    sdp, sent, truth = described_stream()
    capture = pcap((time, wire.udp(data)) for time, data in sent)
    with pytest.raises(livedec.LivedecError, match="--sdp"):
        replay(capture)
    assert_clean(replay(capture, sdp=wire.saved(tmp_path, sdp.encode(), "a.sdp")), truth)


@pytest.mark.parametrize("destination", [VIEWER, (VIEWER[0], 5006)], ids=["one port", "two ports"])
def test_largest_of_several_video_streams_plays_and_another_can_be_picked(
    replay, caplog, destination
):
    small = send(64, 48)
    rival = records([edited(packet, ssrc=0xBEEF) for packet in small.packets], CAMERA, destination)
    capture = pcap(merged(rival, records(send().packets)))
    assert_clean(replay(capture))
    assert "--ssrc: 0000beef" in caplog.text
    assert_clean(replay(capture, ssrc=0xBEEF), small.truth)
    with pytest.raises(livedec.LivedecError, match=r"no stream with SSRC 00000007.*0000beef"):
        replay(capture, ssrc=7)


def test_a_sender_that_restarts_with_a_new_ssrc_and_port_is_followed(replay):
    again = [edited(packet, packet.time + 1, ssrc=5) for packet in send().packets]
    capture = pcap(records(send().packets) + records(again, (CAMERA[0], 7000), VIEWER))
    assert_clean(replay(capture), send().truth * 2)


def test_the_capturing_clock_being_set_back(replay):
    parts = [(t - 3600 * (n > 50), p) for n, (t, p) in enumerate(records(send().packets))]
    assert_clean(replay(pcap(parts)))


@pytest.mark.parametrize("size", [1316, 1472], ids=["whole cells", "split cells"])
def test_transport_stream_in_bare_udp(replay, size):
    sent = send(transport_stream=True)
    pieces = wire.pieces(b"".join(packet.rtp.payload for packet in sent.packets), size)
    assert_clean(replay(pcap((n / 50, wire.udp(p)) for n, p in enumerate(pieces))), sent.truth)


def test_raw_annex_b_in_bare_udp(replay):
    pieces = [piece for picture in send().pictures for piece in wire.pieces(picture, 1460)]
    assert_clean(replay(pcap((n / 50, wire.udp(p)) for n, p in enumerate(pieces))))


@pytest.mark.parametrize("kind", ["pcap", "pcapng", "rtpdump"])
def test_cut_off_mid_packet_gives_the_frames_before_the_cut(replay, caplog, kind):
    packets = send().of(*range(12)) + send().of(12)[:1]
    data = {
        "pcap": pcap(records(packets)),
        "pcapng": spread_over_interfaces(packets, "<"),
        "rtpdump": wire.rtpdump(arrivals(packets)),
    }[kind]
    assert_clean(replay(data[:-9]), send().truth[:12])
    assert caplog.text.count("cut off in the middle of a packet") == 1


def test_gzip_cut_off(replay, caplog):
    data = gzip.compress(pcap(records(send().packets)))
    frames = replay(data[: len(data) * 3 // 4])[:-1]
    assert len(frames) > 10
    assert_clean(frames, send().truth[: len(frames)])
    assert "cut off" in caplog.text


def test_a_few_packets_over_the_snap_length_count_as_lost(replay, caplog):
    parts = records(send().packets)
    parts[60] = parts[60][0], wire.udp(send().packets[60].rtp.serialize() + bytes(600))
    frames = replay(pcap(parts, snap=500))
    assert (len(frames), sum(frame.stats.packets_lost for frame in frames)) == (24, 1)
    assert "snap length" in caplog.text


def encrypted(packet):
    return edited(packet, payload=random.Random(packet.rtp.sequence_number).randbytes(200))


def vp8(packet):
    return edited(packet, payload=b"\x10\x50\x42\0\x9d\x01\x2a\xb0\0\x90\0")


UNPLAYABLE = {
    "snap length": lambda packets: pcap(records(packets), snap=68),
    "packets were shortened": lambda packets: pcap(records(packets), snap=30),
    "SRTP": lambda packets: pcap(records(map(encrypted, packets))),
    "VP8": lambda packets: pcap(records(map(vp8, packets))),
    "pcma": lambda packets: pcap(records(edited(p, payload_type=8) for p in packets)),
    "link type 220": lambda packets: pcap(records(packets), 220),
    "no video found": lambda packets: pcap([]),
    "before any video": lambda packets: pcap(records(packets))[:50],
}


@pytest.mark.parametrize("cause", UNPLAYABLE)
def test_a_capture_that_cannot_be_played_names_the_cause(replay, cause):
    with pytest.raises(livedec.LivedecError, match=cause):
        replay(UNPLAYABLE[cause](send().packets))

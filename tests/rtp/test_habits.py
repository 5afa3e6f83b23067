"""Real senders' habits. With nothing lost, each gives a clean stream's frames and no loss."""

import random
from itertools import pairwise

import pytest

from livedec import Decoder
from livedec.media.annexb import split_units
from livedec.media.payload_format import PayloadFormat
from tests.support import (
    arrivals,
    edited,
    feed,
    receive,
    renumbered,
    repacked,
    send,
    wrong_frames,
)

START_CODE = b"\0\0\0\1"
SLICE, IDR, SPS, PPS, FU_A = 1, 5, 7, 8, 28


@pytest.fixture(params=[{}, {"slices": 1}, {"bframes": 2}], ids=["slices", "fragments", "bframes"])
def sent(request):
    return send(**request.param)


def kind(packet):
    return packet.rtp.payload[0] & 31


def assert_clean(frames, truth):
    assert wrong_frames(frames, truth) == []
    assert not any(frame.stats.packets_lost or frame.stats.blocks_lost for frame in frames)
    assert all(a.time < b.time for a, b in pairwise(frames))


def fragments(unit, size=200):
    parts = [unit[at : at + size] for at in range(1, len(unit), size)]
    flags = [(index == 0) << 7 | (index == len(parts) - 1) << 6 for index in range(len(parts))]
    return [
        bytes([unit[0] & 0xE0 | FU_A, flag | unit[0] & 31]) + part
        for flag, part in zip(flags, parts, strict=True)
    ]


def restarted(sent, sequence=0, timestamp=0, ssrc=0, pause=0.0):
    """The stream sent twice, the second time with its counters shifted from where they were."""
    count = len(sent.truth)
    again = [
        edited(
            packet,
            time=packet.time + count / 30 + pause,
            sequence_number=packet.rtp.sequence_number + len(sent.packets) + sequence,
            timestamp=packet.rtp.timestamp + count * 3000 + timestamp,
            ssrc=packet.rtp.ssrc + ssrc,
        )
        for packet in sent.packets
    ]
    return sent.packets + again


def test_marker_never_set(sent):
    assert_clean(receive([edited(p, marker=False) for p in sent.packets]), sent.truth)


@pytest.mark.parametrize("options", [{}, {"slices": 3}, {"packet_bytes": 1200}])
def test_marker_on_every_slice(options):
    sent = send(**options)
    ends_slice = [kind(p) in (SLICE, IDR) or p.rtp.payload[1] & 0x40 for p in sent.packets]
    packets = [
        edited(p, marker=bool(ends)) for p, ends in zip(sent.packets, ends_slice, strict=True)
    ]
    assert_clean(receive(packets), sent.truth)


def test_marker_on_the_sps(sent):
    packets = repacked(sent, split_units)
    packets = [edited(p, marker=p.rtp.marker or kind(p) in (SPS, PPS)) for p in packets]
    assert_clean(receive(packets), sent.truth)


def test_fragment_with_both_start_and_end_bits(sent):
    def pack(picture):
        return [part for unit in split_units(picture) for part in fragments(unit, 60_000)]

    assert_clean(receive(repacked(sent, pack)), sent.truth)


def test_start_code_before_each_payload(sent):
    packets = repacked(sent, lambda picture: [START_CODE + u for u in split_units(picture)])
    assert_clean(receive(packets), sent.truth)


def test_start_codes_inside_a_payload(sent):
    packets = repacked(sent, lambda picture: [START_CODE.join(split_units(picture))])
    assert_clean(receive(packets), sent.truth)


def test_several_nals_in_one_fragmented_unit(sent):
    packets = repacked(sent, lambda picture: fragments(START_CODE.join(split_units(picture))))
    assert_clean(receive(packets), sent.truth)


def test_padding_only_packets(sent):
    packets = renumbered([copy for p in sent.packets for copy in (p, edited(p, payload=b""))])
    datagrams = [
        (time, data if len(data) > 12 else b"\xa0" + data[1:] + b"\0\0\0\4")
        for time, data in arrivals(packets)
    ]
    assert_clean(feed(datagrams), sent.truth)


def test_another_payload_type_takes_sequence_numbers(sent):
    packets = []
    for index, packet in enumerate(sent.packets):
        packets += [packet] + [edited(packet, payload_type=117, payload=b"\xff" * 40)] * (index % 2)
    assert_clean(receive(renumbered(packets)), sent.truth)


def test_duplicates(sent):
    packets = []
    for index, packet in enumerate(sent.packets):
        packets += [packet, packet, edited(sent.packets[max(0, index - 25)], time=packet.time)]
    assert_clean(receive(packets), sent.truth)


@pytest.mark.parametrize("seed", range(3))
def test_reordering_within_the_window(sent, seed):
    delay = random.Random(seed).uniform
    packets = sorted(
        (edited(p, time=p.time + delay(0, 0.035)) for p in sent.packets), key=lambda p: p.time
    )
    assert_clean(receive(packets), sent.truth)


def test_parameter_sets_only_in_the_sdp(sent):
    sets = tuple(unit for unit in split_units(sent.pictures[0]) if unit[0] & 31 in (SPS, PPS))
    packets = repacked(sent, lambda picture: [u for u in split_units(picture) if u not in sets])
    assert_clean(receive(packets, formats=[PayloadFormat(96, "h264", sets)]), sent.truth)


def test_parameter_sets_only_in_the_stream(sent):
    assert_clean(receive(sent.packets, formats=[PayloadFormat(96, "h264")]), sent.truth)


def test_parameter_sets_in_the_sdp_are_out_of_date(sent):
    stale = tuple(split_units(send(width=128).pictures[0])[:2])
    assert_clean(receive(sent.packets, formats=[PayloadFormat(96, "h264", stale)]), sent.truth)


@pytest.mark.parametrize("marked", [False, True])
def test_parameter_sets_under_their_own_timestamp(sent, marked):
    packets = [
        edited(p, timestamp=p.rtp.timestamp - 1500, marker=marked) if kind(p) in (SPS, PPS) else p
        for p in repacked(sent, split_units)
    ]
    assert_clean(receive(packets), sent.truth)


@pytest.mark.parametrize("pause", [0, 2])
def test_ssrc_changes(sent, pause):
    packets = restarted(sent, ssrc=1, sequence=12_345, timestamp=987_654_321, pause=pause)
    assert_clean(receive(packets), sent.truth * 2)


@pytest.mark.parametrize("jump", [-20_000, -100, 3000, 30_000])
def test_sequence_number_jumps(sent, jump):
    assert_clean(receive(restarted(sent, sequence=jump)), sent.truth * 2)


@pytest.mark.parametrize("picture", [13, 22])
@pytest.mark.parametrize("field", ["sequence_number", "timestamp", "ssrc"])
@pytest.mark.parametrize("jump", [-1000, 300, 1_000_000])
def test_a_counter_jumps_between_two_predicted_pictures(sent, field, jump, picture):
    packets = [
        edited(p, **{field: getattr(p.rtp, field) + jump}) if p.picture >= picture else p
        for p in sent.packets
    ]
    assert_clean(receive(packets), sent.truth)


@pytest.mark.parametrize("jump", [-(2**30), -72_000, 90_000, 2**30])
def test_timestamp_jumps(sent, jump):
    assert_clean(receive(restarted(sent, timestamp=jump)), sent.truth * 2)


@pytest.mark.parametrize("pause", [0, 1, 10])
def test_both_counters_start_again(sent, pause):
    back = {"sequence": -len(sent.packets), "timestamp": -3000 * len(sent.truth) + 12_345}
    assert_clean(receive(restarted(sent, **back, pause=pause)), sent.truth * 2)


def test_both_counters_wrap(sent):
    packets = [edited(p, timestamp=p.rtp.timestamp - 30_000) for p in sent.packets]
    assert_clean(receive(renumbered(packets, first=65_500)), sent.truth)


def test_variable_frame_rate():
    sent, choose = send(), random.Random(0).choice
    times = [0.0]
    for _ in sent.truth:
        times.append(times[-1] + choose([1, 1, 2, 3, 7]) / 30)
    packets = [
        edited(p, time=times[p.picture], timestamp=round(times[p.picture] * 90_000))
        for p in sent.packets
    ]
    frames = receive(packets)
    assert_clean(frames, sent.truth)
    assert [frame.time for frame in frames] == pytest.approx(times[:-1])


def test_pause(sent):
    packets = [
        edited(p, time=p.time + 5, timestamp=p.rtp.timestamp + 450_000) if p.picture >= 14 else p
        for p in sent.packets
    ]
    assert_clean(receive(packets), sent.truth)


def test_timestamp_never_changes():
    sent = send()
    assert_clean(receive([edited(p, timestamp=7) for p in sent.packets]), sent.truth)


def test_picture_size_changes(sent):
    other = send(width=208, height=96)
    later = restarted(other)[len(other.packets) :]
    assert_clean(receive(renumbered(sent.packets + later)), sent.truth + other.truth)


def test_a_sender_comes_back_with_other_parameter_sets_in_its_sdp():
    decoder, frames, truth = Decoder("copy"), [], []
    for number, sent in enumerate([send(), send(width=208, height=96)]):
        sets = tuple(split_units(sent.pictures[0])[:2])
        decoder.describe([PayloadFormat(96, "h264", sets)])
        for packet in repacked(sent, split_units):
            if kind(packet) in (SPS, PPS):
                packet = edited(packet, payload=b"")
            frames += decoder.feed(
                edited(packet, ssrc=number).rtp.serialize(), packet.time + 5 * number
            )
        truth += sent.truth
    assert_clean(frames + decoder.flush(), truth)


def test_csrcs_and_header_extension(sent):
    extras = bytes(8) + b"\xbe\xde\0\2" + b"\x10\xff" * 4
    datagrams = [
        (t, b"\x92" + data[1:12] + extras + data[12:]) for t, data in arrivals(sent.packets)
    ]
    assert_clean(feed(datagrams), sent.truth)


@pytest.mark.parametrize("declared", [False, True])
def test_retransmission_fills_its_gap(sent, declared):
    lost = sent.packets[40::30]
    resent = [
        edited(
            packet,
            time=packet.time + 0.02,
            ssrc=99,
            payload_type=97,
            sequence_number=index,
            payload=packet.rtp.sequence_number.to_bytes(2) + packet.rtp.payload,
        )
        for index, packet in enumerate(lost)
    ]
    formats = [PayloadFormat(96, "h264"), PayloadFormat(97, "rtx", repairs=96)] * declared
    packets = sorted(sent.without(*lost) + resent, key=lambda packet: packet.time)
    assert_clean(receive(packets, formats=formats), sent.truth)


def test_audio_on_the_same_port_is_ignored(sent):
    noise = random.Random(0).randbytes
    audio = [
        edited(
            sent.packets[0],
            time=index / 50 - 1,
            ssrc=5,
            payload_type=111,
            sequence_number=index,
            payload=b"\x68" + noise(60),
        )
        for index in range(90)
    ]
    assert_clean(receive(sorted(audio + sent.packets, key=lambda p: p.time)), sent.truth)


def test_joining_before_a_key_frame_starts_there(sent):
    frames = receive([packet for packet in sent.packets if packet.picture >= 4])
    assert_clean(frames, sent.truth[10:])


def test_joining_an_intra_refresh_stream_shows_pictures_at_once():
    sent = send(intra_refresh=True, frames=40)
    sets = tuple(split_units(sent.pictures[0])[:2])
    decoder = Decoder("copy", formats=[PayloadFormat(96, "h264", sets)])
    late = [packet for packet in sent.packets if packet.picture >= 4]
    frames = [frame for time, data in arrivals(late) for frame in decoder.feed(data, time)]
    assert len(frames) == 36
    assert wrong_frames(frames[-15:], sent.truth[-15:]) == []

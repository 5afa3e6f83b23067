import pytest

from livedec.bytestream.assembler import EndQuestion
from livedec.errors import Warnings
from livedec.rtp.reorder import Released
from livedec.rtp.unpack import Unpacker
from tests.support import edited, send

STREAMS = {
    "slices": ("h264", {}),
    "fragments": ("h264", {"slices": 1}),
    "hevc": ("hevc", {"codec": "hevc", "bframes": 2}),
    "mpeg2": ("mpeg2", {"codec": "mpeg2", "bframes": 2}),
    "mpegts": ("mpegts", {"codec": "mpeg2", "transport_stream": True, "packet_bytes": 376}),
}


def begun(format_name):
    unpacker = Unpacker(Warnings())
    unpacker.begin(format_name)
    return unpacker


def unpack(unpacker, packets, lost_before=0):
    units = []
    for index, packet in enumerate(packets):
        outputs = unpacker.read(Released(packet.rtp, 0.0, 0 if index else lost_before), 0.0)
        is_question = outputs and isinstance(outputs[0], EndQuestion)
        units += unpacker.answer(True, 0.0) if is_question else outputs
    return units


def finish(unpacker, packets, lost_before=0):
    return unpack(unpacker, packets, lost_before) + unpacker.end(0.0)


@pytest.mark.parametrize(("format_name", "options"), STREAMS.values(), ids=STREAMS)
def test_a_fork_and_its_original_live_different_futures(format_name, options):
    packets = send(**options).of(0, 1, 2, 3)
    whole, original, units = finish(begun(format_name), packets), begun(format_name), []
    for index, packet in enumerate(packets[:-1]):
        unforked = begun(format_name)
        unpack(unforked, packets[:index])
        after_loss = finish(unforked, packets[index + 1 :], lost_before=1)
        earlier_fork = original.fork()
        assert finish(original.fork(), packets[index + 1 :], lost_before=1) == after_loss
        units += unpack(original, [packet])
        assert finish(earlier_fork, packets[index + 1 :], lost_before=1) == after_loss
    assert units + finish(original, packets[-1:]) == whole
    assert len(whole) == 4


def test_a_picture_is_open_from_its_first_fragment_to_its_marker():
    unpacker, packets, states = begun("h264"), send(slices=1).of(0, 1), []
    for packet in packets:
        unpack(unpacker, [packet])
        states.append(unpacker.is_picture_open)
    is_key_slice = [p.rtp.payload[0] & 31 == 28 and p.rtp.payload[1] & 31 == 5 for p in packets]
    first = is_key_slice.index(True)
    assert not any(states[:first])
    assert states[first:] == [not packet.rtp.marker for packet in packets[first:]]


def test_timestamps_run_on_through_a_wrap_and_a_new_stream():
    unpacker, units = Unpacker(Warnings()), []
    for timestamp in 2**32 - 3000, 0:
        unpacker.begin("h264")
        packets = [edited(packet, timestamp=timestamp) for packet in send().of(0)]
        units += finish(unpacker, packets)
    assert [(unit.timestamp, unit.restarted) for unit in units] == [
        (2**32 - 3000, False),
        (2**32, True),
    ]


def test_a_fork_that_sees_wild_timestamps_leaves_the_original_on_its_line():
    original = begun("h264")
    unpack(original, send().of(0))
    fork = original.fork()
    for timestamp in 2**31 - 1, 2**32 - 2:
        unpack(fork, [edited(packet, timestamp=timestamp) for packet in send().of(0)])
    assert [unit.timestamp for unit in finish(original, send().of(1))] == [3000]

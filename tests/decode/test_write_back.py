"""Repair happens in the loop: true pixels written back make every later picture exact."""

import pytest

from livedec.media.annexb import split_units
from tests.support import TruePixels, receive, repacked, send, wrong_frames

NO_TEMPORAL_VECTORS = {"codec": "hevc", "params": "temporal-mvp=0"}
STREAMS = {
    "h264-slices": {},
    "h264-fragments": {"slices": 1},
    "h264-three-references": {"slices": 3, "refs": 3},
    "h264-cavlc": {"slices": 2, "params": "cabac=0"},
    "h264-intra-refresh": {"intra_refresh": True},
    "h264-mbaff": {"height": 160, "params": "interlaced=1"},
    "h264-b-pictures": {"bframes": 2, "refs": 2, "params": "direct=none"},
    "h264-transport-stream": {"slices": 2, "transport_stream": True, "packet_bytes": 376},
    "hevc-slices": NO_TEMPORAL_VECTORS,
    "hevc-b-pictures": {**NO_TEMPORAL_VECTORS, "bframes": 2, "refs": 2, "slices": 1},
    "hevc-transport-stream": {**NO_TEMPORAL_VECTORS, "transport_stream": True, "packet_bytes": 376},
    "mpeg2": {"codec": "mpeg2", "bframes": 2, "packet_bytes": 600},
    "mpeg2-transport-stream": {"codec": "mpeg2", "transport_stream": True, "packet_bytes": 376},
}
# In decoding order, picture 4 is predicted in every stream, and picture 10 opens a group.
DAMAGE = {
    "middle": lambda sent: sent.of(4)[1:2],
    "first-packet": lambda sent: sent.of(4)[:1],
    "last-packet": lambda sent: sent.of(4)[-1:],
    "part-of-key-frame": lambda sent: sent.of(10)[3:5],
    "parameter-sets": lambda sent: sent.of(10)[:1],
    "whole-key-frame": lambda sent: sent.of(10),
    "whole-picture": lambda sent: sent.of(4),
    "several-pictures": lambda sent: sent.of(4, 5, 6),
    "pictures-around-key-frame": lambda sent: sent.of(8, 9, 10, 11),
    "across-two-pictures": lambda sent: sent.of(4)[1:] + sent.of(5)[:-1],
    "part-of-first-picture": lambda sent: sent.of(0)[5:7],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("stream", STREAMS)
def test_true_pixels_make_every_picture_exact(stream, damage):
    sent = send(**STREAMS[stream])
    lost = DAMAGE[damage](sent)
    frames = receive(sent.without(*lost), TruePixels(sent.truth))
    assert wrong_frames(frames, sent.truth) == []
    assert sum(frame.stats.packets_lost for frame in frames) == len(lost) > 0


@pytest.mark.parametrize("stream", STREAMS)
def test_without_repair_the_damage_spreads(stream):
    sent = send(**STREAMS[stream])
    frames = receive(sent.without(*DAMAGE["middle"](sent)), "none")
    damaged = [number for number, frame in enumerate(frames) if frame.stats.blocks_lost]
    assert set(wrong_frames(frames, sent.truth)) > set(damaged)


@pytest.mark.parametrize("nal_type", [7, 8], ids=["sps", "pps"])
def test_a_lost_parameter_set_is_replaced_by_the_earlier_one(nal_type):
    sent = send()
    packets = repacked(sent, split_units)
    kept = [p for p in packets if p.picture == 0 or p.rtp.payload[0] & 31 != nal_type]
    frames = receive(kept, "none")
    assert wrong_frames(frames, sent.truth) == []
    assert sum(frame.stats.packets_lost for frame in frames) == 2


@pytest.mark.parametrize("count", [15, 16, 17, 32, 40])
@pytest.mark.parametrize("options", [{}, {"bframes": 2, "params": "direct=none"}], ids=["p", "b"])
def test_an_outage_that_takes_the_counters_round(options, count):
    sent = send(frames=64, keyint=100, slices=1, **options)
    frames = receive(sent.without(*sent.of(*range(10, 10 + count))), TruePixels(sent.truth))
    assert wrong_frames(frames, sent.truth) == []

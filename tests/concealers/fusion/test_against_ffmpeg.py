"""The promise of the project: on the same packets, fusion beats FFmpeg's own concealment."""

import numpy as np
import pytest

from livedec.lab.demo.scene import scene
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.scoring.metrics import psnr
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import Packing, packetize

PAYLOAD = 400


@pytest.fixture(scope="module")
def clip():
    return scene(320, 192, 45)


@pytest.mark.parametrize(
    ("settings", "network", "least_gain"),
    [
        ({}, Network(0.04), 2),
        ({}, Network(0.2), 2),
        ({"slices": 1}, Network(0.03), 2),
        ({"slices": 4, "refs": 3}, Network(0.06, burst=4), 1.5),
        ({"bframes": 2}, Network(0.04), 1),
        ({"codec": "hevc"}, Network(0.03), 3),
        ({"codec": "mpeg2", "bframes": 2, "keyint": 12}, Network(0.02), 1),
    ],
    ids=["slices", "heavy", "fragments", "bursts", "bframes", "hevc", "mpeg2"],
)
def test_fusion_beats_ffmpeg_in_luma_and_chroma(clip, settings, network, least_gain):
    encoding = Encoding(payload_bytes=PAYLOAD, **settings)
    sent = list(packetize(encode(clip, encoding), Packing(payload_bytes=PAYLOAD)))
    reception = Reception.over(network, clip, encoding.codec, sent)

    def scores(shown):
        parts = np.s_[: clip.height], np.s_[clip.height :]
        pairs = zip(shown, clip.pictures, strict=True)
        return np.mean([[psnr(a.picture[part], b[part]) for part in parts] for a, b in pairs], 0)

    intact = scores(Reception.over(Network(), clip, encoding.codec, sent).ffmpeg())
    theirs, ours = scores(reception.ffmpeg()), scores(reception.livedec("fusion"))
    assert ours[0] > theirs[0] + least_gain
    # Chroma has less to lose, so its gain is set against what FFmpeg loses.
    assert ours[1] - theirs[1] > (intact[1] - theirs[1]) / 4

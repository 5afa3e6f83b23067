"""What FFmpeg saved of a lossy stream, with no sequence numbers to show what is missing."""

from itertools import groupby

import numpy as np
import pytest

import livedec
from livedec.lab.scoring.metrics import psnr
from livedec.lab.sender.network import Network
from livedec.rtp.formats import RTP_FORMATS
from tests.lab.helpers import output_of, program
from tests.support import receive, send


def score(frames, truth):
    pairs = zip(frames, truth, strict=True)
    return np.mean([min(45, psnr(frame.planes[0], true[0])) for frame, true in pairs])


@pytest.mark.parametrize("suffix", ["h264", "mkv", "mp4", "flv", "ts"])
@pytest.mark.parametrize("first_loss", [2, 14])
def test_it_is_repaired_as_well_as_the_capture(tmp_path, suffix, first_loss):
    sent = send(320, 192, 40, keyint=20)
    draws = zip(sent.packets, Network(0.04, seed=2).losses(), strict=False)
    packets = [p for p, lost in draws if not (lost and first_loss <= p.picture < 38)]
    pictures = (group for _, group in groupby((p.rtp for p in packets), lambda p: p.timestamp))
    data = [RTP_FORMATS["h264"].join_plainly(picture, "truncate") for picture in pictures]
    raw, recording = tmp_path / "raw.h264", tmp_path / f"saved.{suffix}"
    raw.write_bytes(b"".join(b"\0\0\0\1\x09\xf0" + picture for picture in data))
    times = ["-bsf", "setts=ts=N/TB/30"]
    output_of(program("ffmpeg"), "-i", raw, "-c", "copy", *times, recording)
    with livedec.open(recording) as stream:
        repaired = score(list(stream), sent.truth)
    assert repaired > score(receive(packets, "fusion"), sent.truth) - 0.5

"""`frame.damaged` follows damage from picture to picture."""

import numpy as np
import pytest

from tests.support import receive, send

STREAMS = {
    "h264-slices": {},
    "h264-references": {"slices": 4, "refs": 3},
    "h264-b": {"bframes": 2},
    "hevc": {"codec": "hevc"},
    "mpeg2": {"codec": "mpeg2", "bframes": 2},
}


def errors(frames, truth):
    return np.array(
        [abs(f.planes[0] - t[0].astype(int)) for f, t in zip(frames, truth, strict=True)]
    )


@pytest.mark.parametrize("method", ["fusion", "copy"])
@pytest.mark.parametrize("name", STREAMS)
def test_it_covers_what_is_wrong_and_not_much_else(name, method):
    sent = send(320, 192, 40, keyint=20, **STREAMS[name])
    lost = [sent.of(picture)[len(sent.of(picture)) // 2] for picture in (4, 10, 25)]
    frames = receive(sent.without(*lost), method)
    error, damaged = errors(frames, sent.truth), np.array([frame.damaged for frame in frames])
    assert np.array([frame.lost for frame in frames])[error > 8].mean() < 0.5
    # Where vectors are predicted from a lost block's, the damage can only be estimated.
    least_cover, least_share_wrong = (0.97, 0.3) if "bframes" in STREAMS[name] else (0.98, 0.5)
    assert damaged[error > 8].mean() >= least_cover
    assert (error[damaged] > 0).mean() >= least_share_wrong
    # A block that is predicted from a repair may be exact all the same; in B pictures a few are.
    assert damaged[~error.any(axis=(1, 2))].mean() <= (0.01 if name == "h264-b" else 0)
    assert [f.stats.blocks_damaged for f in frames] == [f.damaged_blocks.sum() for f in frames]


def test_an_intra_refresh_clears_it():
    sent = send(320, 192, 40, intra_refresh=True)
    frames = receive(sent.without(sent.of(5)[1]), "fusion")
    assert frames[7].damaged.any()
    assert not errors(frames, sent.truth)[32:].any()
    assert not any(frame.damaged.any() for frame in frames[32:])

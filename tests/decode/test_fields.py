"""Pictures that are coded as two fields. No encoder at hand makes them, so a sample does."""

from fractions import Fraction

import av
import numpy as np
import pytest

from livedec.lab.sender.coded import AccessUnit, CodedVideo
from tests.support import TruePixels, receive, send_video, wrong_frames

SHOWN_AT = [0, 0, 3, 3, 1, 1, 2, 6, 4, 5, 5, 9, 7, 8]  # each field or frame, in decoding order


@pytest.fixture(scope="module")
def sent(corpus):
    with av.open(corpus / "bitstreams/HCAFF1_HHI.264") as container:
        coded = [bytes(packet) for packet in container.demux(video=0) if packet.size]
    units = [
        AccessUnit(data, 3000 * shown, 2000 * number, not number)
        for number, (data, shown) in enumerate(zip(coded, SHOWN_AT, strict=True))
    ]
    return send_video(CodedVideo("h264", 352, 288, Fraction(30), units), payload_bytes=300)


PARTS = pytest.mark.parametrize(
    "part", [slice(1), slice(-1, None), slice(None)], ids=["head", "tail", "all"]
)


@PARTS
@pytest.mark.parametrize("field", [1, 4, 5, 9, 10])
def test_a_damaged_field_is_repaired_in_the_loop(sent, field, part):
    frames = receive(sent.without(*sent.of(field)[part]), TruePixels(sent.truth))
    assert [number for number, frame in enumerate(frames) if frame.lost.any()] == [SHOWN_AT[field]]
    assert wrong_frames(frames, sent.truth) == []


@PARTS
def test_the_first_field_is_kept_and_guides_the_second(sent, part):
    frame, true = receive(sent.without(*sent.of(1)[part]), "none")[0], sent.truth[0][0]
    assert np.array_equal(frame.planes[0][::2], true[::2])
    error, grey_error = (
        np.abs(true.astype(int) - luma)[frame.lost].mean() for luma in (frame.planes[0], 128)
    )
    assert error < grey_error / 2

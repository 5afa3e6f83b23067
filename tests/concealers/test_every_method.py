"""What all the methods promise, whatever the damage."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import livedec
from livedec.concealers.protocol import GREY
from livedec.lab.clip import Clip
from livedec.lab.sender.encode import Encoding, encode
from tests.concealers.situations import (
    METHODS,
    PATCH_METHODS,
    VECTOR_METHODS,
    blocks_at,
    concealed,
    error,
    pan,
    panned,
    picture_of,
    same,
    texture,
)
from tests.support import receive, send_video

STREAMS = Path(__file__).parents[2] / "streams"
TEMPORAL = [name for name in PATCH_METHODS + VECTOR_METHODS if name != "criminisi"]
SHAPE = (37, 51)
DAMAGE = {
    "block": blocks_at((2, 2)),
    "rows": blocks_at(np.s_[1:3]),
    "corners": blocks_at((0, 0), (4, 4), (0, 4), (4, 0)),
}


def masks():
    rows, columns = np.indices(SHAPE)
    yield (rows == 0) & (columns == 0)
    yield (rows == 36) | (columns == 50)
    yield np.hypot(rows - 20, columns - 22) < 9
    yield np.random.default_rng(1).random(SHAPE) < 0.5
    yield (rows > 0) | (columns > 0)
    yield rows > 15


@pytest.mark.parametrize("earlier", [0, 2])
@pytest.mark.parametrize("method", METHODS)
def test_any_hole_is_filled_whatever_lay_under_it(method, earlier):
    image, *previous = (texture((*SHAPE, 3), seed) // 2 + 20 for seed in range(earlier + 1))
    for lost in masks():
        dark, bright = (np.where(lost[..., None], np.uint8(level), image) for level in (0, 255))
        repaired = livedec.conceal(dark, lost, previous, method)
        assert np.array_equal(repaired, livedec.conceal(bright, lost, previous, method))
        assert np.array_equal(repaired[~lost], image[~lost])
        assert repaired.min() > 0 and repaired.max() < GREY


@pytest.mark.parametrize("method", METHODS)
def test_a_single_pixel_is_an_image(method):
    pixel, lost = np.full((1, 1), 40, np.uint8), np.ones((1, 1), bool)
    assert livedec.conceal(pixel, lost, method=method) == GREY
    from_the_past = method in (*TEMPORAL, "copy", "fusion")
    assert livedec.conceal(pixel, lost, [pixel], method) == (40 if from_the_past else GREY)


@pytest.mark.parametrize("method", TEMPORAL)
def test_a_wholly_lost_picture_carries_the_motion_on(method):
    picture, truth = pan((4, -2), ~blocks_at())
    inner = np.s_[4:-4, 4:-4]
    assert same([plane[inner] for plane in concealed(method, picture)], [p[inner] for p in truth])


@pytest.mark.parametrize("with_vectors", [True, False], ids=["coded", "estimated"])
@pytest.mark.parametrize("method", [name for name in TEMPORAL if name not in ("mve-bo", "bma")])
def test_a_pan_is_recovered_exactly_in_every_plane(method, with_vectors):
    picture, truth = pan((4, -2), blocks_at((2, 1), (2, 2)), with_vectors)
    assert same(concealed(method, picture), truth)


@pytest.mark.parametrize("method", METHODS)
def test_hostile_vectors_do_no_harm(method):
    wild = np.float32([np.nan, np.inf, -np.inf, 3e38, -1e9, 32767, -511.75, 0.3])
    random = np.random.default_rng(0)
    for lost_blocks in (*DAMAGE.values(), ~blocks_at()):
        picture, truth = pan((2, 2), lost_blocks)
        for each in (picture, *picture.history):
            each.motion.vectors[:] = random.choice(wild, each.motion.vectors.shape)
        luma = concealed(method, picture)[0]
        assert np.array_equal(luma[~picture.lost], truth[0][~picture.lost])
        assert luma.max() < GREY or (lost_blocks.all() and method in ("spatial", "criminisi"))


@pytest.mark.parametrize("chroma", [None, (1, 2), (1, 1)], ids=["grey", "422", "444"])
@pytest.mark.parametrize("method", METHODS)
def test_padded_rows_and_any_chroma_give_the_same_as_plain_ones(method, chroma):
    def planes(time):
        luma = panned((2, 2), time)[0]
        return (luma, *[luma[:: chroma[0], :: chroma[1]]] * 2) if chroma else (luma,)

    def padded(picture):
        wide = [np.pad(plane, ((0, 0), (0, 24)), constant_values=255) for plane in picture.planes]
        return replace(picture, planes=tuple(plane[:, :-24] for plane in wide))

    def damaged():
        history = [picture_of(planes(0))]
        return picture_of(planes(1), DAMAGE["corners"], (2, 2), history=history, time=1)

    strided = padded(damaged())
    strided.history = [padded(past) for past in strided.history]
    assert same(concealed(method, strided), concealed(method, damaged()))
    assert all(plane.max() < GREY for plane in strided.planes)
    assert all((plane.base[:, -24:] == 255).all() for plane in strided.planes)


@pytest.mark.parametrize("method", METHODS)
def test_earlier_pictures_are_left_alone(method):
    picture, untouched = (pan((2, 0), DAMAGE["block"])[0] for _ in range(2))
    concealed(method, picture)
    for past, original in zip(picture.history, untouched.history, strict=True):
        assert same(
            (*past.planes, past.motion.vectors), (*original.planes, original.motion.vectors)
        )


@cache
def lossy_pan(codec):
    """Slices are missing from predicted pictures and from a key frame."""
    side = 192
    pictures = [np.concatenate(panned((4, 2), time, side), axis=None) for time in range(12)]
    clip = Clip(side, side, Fraction(30), [picture.reshape(-1, side) for picture in pictures])
    # With HEVC's temporal vector prediction, no repair could make later pictures right.
    options = {"h264": {}, "hevc": {"params": "temporal-mvp=0"}, "mpeg2": {"bframes": 2}}[codec]
    sent = send_video(encode(clip, Encoding(codec, keyint=9, **options)), payload_bytes=200)
    return sent.truth, sent.without(*(sent.of(n)[len(sent.of(n)) * 2 // 3] for n in (1, 4, 9)))


@cache
def loop_error(method, codec):
    truth, packets = lossy_pan(codec)
    pairs = zip(receive(packets, method), truth, strict=True)
    return sum(error(frame.planes[0], planes[0], ...) for frame, planes in pairs)


@pytest.mark.parametrize("codec", ["h264", "hevc", "mpeg2"])
@pytest.mark.parametrize("method", METHODS)
def test_in_the_loop_it_beats_a_simpler_method(method, codec, caplog):
    simpler = "copy" if method in (*TEMPORAL, "fusion") else "none"
    assert loop_error(method, codec) < loop_error(simpler, codec)
    assert "failed" not in caplog.text


@pytest.mark.parametrize("method", METHODS)
def test_a_lossy_capture_plays(method, caplog):
    with livedec.open(STREAMS / "h264_lossy.pcap", method) as stream:
        frame = next(frame for frame in stream if frame.stats.blocks_lost)
    assert np.mean(frame.planes[0][frame.lost] == GREY) < 0.1
    assert "failed" not in caplog.text

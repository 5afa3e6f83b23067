"""With nothing lost, the frames are FFmpeg's."""

import av
import numpy as np
import pytest

import livedec
from tests.support import (
    TruePixels,
    feed,
    planes_of,
    receive,
    scene_frames,
    send,
    send_frames,
    wrong_frames,
)

SHAPES = [
    ("h264", 16, 16, "yuv420p"),
    ("h264", 170, 138, "yuv420p"),
    ("h264", 176, 144, "yuvj420p"),
    ("h264", 170, 139, "yuv422p"),
    ("h264", 171, 139, "yuv444p"),
    ("h264", 176, 144, "gray"),
    ("h264", 176, 144, "yuv420p10le"),
    ("hevc", 170, 138, "yuv420p"),
    ("hevc", 168, 136, "yuv420p10le"),
    ("hevc", 176, 144, "yuv444p"),
    ("hevc", 176, 144, "gray"),
]
BITSTREAMS = """
    BA1_FT_C.264 BASQP1_Sony_C.jsv BA_MW_D.264 CVFC1_Sony_C.jsv FRExt4_Panasonic.avc Freh1_B.264
    Cisco_Men_whisper_640x320_CABAC_Bframe_9.264 HCAFF1_HHI.264 HCAFR2_HHI.264 MPS_MW_A.264
    MR2_TANDBERG_E.264 NRF_MW_E.264 QCIF_2P_I_allIPCM.264 SVA_FM1_E.264 hevc_bear.h265
    hevc_caminandes.hevc jm_1080p_allslice.264 mpeg2_sample_h262.ts test_cif_P_CABAC_slice.264
""".split()  # noqa: SIM905


@pytest.mark.parametrize(("codec", "width", "height", "format"), SHAPES)
def test_any_size_and_format(codec, width, height, format):
    sent = send_frames(scene_frames(width, height, format), codec)
    assert wrong_frames(receive(sent.packets), sent.truth) == []


@pytest.mark.parametrize("method", ["copy", "bma", "fusion"])
@pytest.mark.parametrize(("codec", "width", "height", "format"), SHAPES[1:])
def test_any_size_and_format_is_repaired(codec, width, height, format, method, caplog):
    params = "temporal-mvp=0" * (codec == "hevc")
    sent = send_frames(scene_frames(width, height, format), codec, params, packet_bytes=100)
    lost = sent.of(6)[1:]
    grey, repaired = (receive(sent.without(*lost), m)[-1].planes[0] for m in ("none", method))
    errors = [np.abs(luma.astype(int) - sent.truth[-1][0]).mean() for luma in (grey, repaired)]
    assert errors[1] < errors[0] / 2
    assert "failed" not in caplog.text


def test_ten_bit_repair_is_right_to_eight_bits_and_leaves_the_rest_alone():
    sent = send_frames(scene_frames(format="yuv420p10le"), "hevc", "no-sao=1:no-deblock=1:ctu=16")
    narrow = [[(plane >> 2).astype(np.uint8) for plane in planes] for planes in sent.truth]
    frame = receive(sent.without(sent.of(5)[-1]), TruePixels(narrow, lost_only=True))[5]
    error = np.abs(frame.planes[0].astype(int) - sent.truth[5][0])
    assert 0 < error[frame.lost].max() < 8
    assert not error[~frame.lost].any()


def test_full_range_is_reported():
    frames = receive(send_frames(scene_frames(format="yuvj420p")).packets)
    assert frames[0].format.full_range
    assert not receive(send().packets)[0].format.full_range


@pytest.mark.parametrize("piece", [7, 188, 1460])
@pytest.mark.parametrize("codec", ["h264", "hevc", "mpeg2"])
def test_a_raw_bitstream_in_pieces(codec, piece):
    sent = send(codec=codec, bframes=2)
    data = b"".join(sent.pictures)
    pieces = [data[:100]] + [data[at : at + piece] for at in range(100, len(data), piece)]
    assert wrong_frames(feed((0.0, part) for part in pieces), sent.truth) == []


@pytest.mark.parametrize("name", BITSTREAMS)
def test_conformance_and_sample_streams(corpus, name):
    path = corpus / "bitstreams" / name
    with av.open(path) as container, livedec.open(path, method="copy") as stream:
        for ours, theirs in zip(stream, container.decode(video=0), strict=True):
            assert all(map(np.array_equal, ours.planes, planes_of(theirs)))
            assert not ours.stats.blocks_lost


def test_a_picture_missing_from_a_bitstream_is_found_by_frame_num(corpus):
    with livedec.open(corpus / "bitstreams/BA_MW_D_P_LOST.264", method="copy") as stream:
        wholly_lost = [frame.lost.all() for frame in stream]
    assert (len(wholly_lost), sum(wholly_lost)) == (100, 1)

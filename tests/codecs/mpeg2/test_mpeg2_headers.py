from dataclasses import replace

import numpy as np
import pytest

from livedec.codecs.mpeg2 import headers
from livedec.codecs.mpeg2.headers import INTRA, B, P, PictureHeader
from livedec.codecs.planning.layout import Layout
from livedec.media.bits import BadSyntaxError
from tests.codecs.bitstreams import packed, traced, u
from tests.support import receive, send, wrong_frames

LAYOUT = Layout(176, 144, reordering=1)
FRAME_EXTENSION = bytes.fromhex("b58ffff34180")


def sequence(width, height):
    return b"\xb3" + packed(u(12, width), u(12, height))


def sequence_extension(high_bits="00 00", low_delay="0"):
    return b"\xb5" + packed(
        "0001", u(8, 0x48), "1 01", high_bits, u(12, 0), "1", u(8, 0), low_delay
    )


@pytest.mark.parametrize(
    ("extension", "expected"),
    [
        (None, LAYOUT),
        (sequence_extension(), LAYOUT),
        (sequence_extension(low_delay="1"), replace(LAYOUT, reordering=0)),
        (sequence_extension("01 00"), replace(LAYOUT, width=4096 + 176)),
        (sequence_extension("00 01"), replace(LAYOUT, height=4096 + 144)),
    ],
)
def test_layouts(extension, expected):
    assert headers.read_layout(sequence(176, 144), extension) == expected


def test_pictures_are_read_as_ffmpeg_reads_them():
    stream = b"".join(send(codec="mpeg2", bframes=2).pictures)
    units = [unit for unit in stream.split(b"\0\0\1")[1:] if unit[0] == 0]
    read = [headers.read_picture(unit, LAYOUT) for unit in units]
    assert [(each.temporal_reference, each.kind) for each in read] == [
        (true["temporal_reference"], true["picture_coding_type"])
        for true in traced(stream, "mpegvideo", "Picture Header")
    ]


@pytest.mark.parametrize("parity", [None, 0, 1])
@pytest.mark.parametrize("kind", [INTRA, P, B])
def test_a_stand_in_reads_back(kind, parity):
    meant = PictureHeader(LAYOUT, -1, kind, parity, FRAME_EXTENSION)
    picture, extension, first_slice = headers.write_stand_in(meant)
    read = headers.with_coding_extension(headers.read_picture(picture, LAYOUT), extension)
    assert (read.temporal_reference, read.kind, read.parity) == (1023, kind, parity)
    assert extension[4:] == FRAME_EXTENSION[4:]
    assert headers.slice_row(first_slice, LAYOUT) == 0


@pytest.mark.parametrize(
    ("height", "is_mpeg1", "row"), [(2800, False, 4), (2816, False, 132), (2816, True, 4)]
)
def test_only_tall_pictures_extend_the_row(height, is_mpeg1, row):
    assert headers.slice_row(b"\x05" + packed("001 01000"), Layout(16, height), is_mpeg1) == row


def test_a_picture_of_over_2800_lines_plays_and_its_loss_is_placed():
    sent = send(64, 2880, frames=4, codec="mpeg2")
    assert wrong_frames(receive(sent.packets), sent.truth) == []
    frames = receive(sent.without(sent.of(0)[-2]))
    lost_lines = np.flatnonzero(frames[0].lost.any(axis=1))
    assert lost_lines.min() > 2400
    assert np.array_equal(frames[0].planes[0][:2400], sent.truth[0][0][:2400])
    assert len(receive(sent.without(*sent.of(2)))) == 4


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: headers.read_layout(sequence(0, 144), None), "horizontal_size is 0"),
        (lambda: headers.read_layout(sequence(176, 144)[:3], None), "vertical_size_value"),
        (lambda: headers.read_picture(b"\0" + packed(u(13, 4), "1" * 16), LAYOUT), "type is 4"),
        (lambda: headers.with_coding_extension(None, b"\xb5\x8f\xff\xf0\0\0"), "structure is 0"),
        (lambda: headers.with_coding_extension(None, FRAME_EXTENSION[:5]), "ends before"),
    ],
)
def test_an_error_names_its_element(attempt, message):
    with pytest.raises(BadSyntaxError, match=message):
        attempt()

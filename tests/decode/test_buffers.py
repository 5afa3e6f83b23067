"""The facts about FFmpeg's buffers that the lost mask rests on."""

import numpy as np
import pytest

from livedec.decode.ffmpeg.buffers import Background, BufferPool
from livedec.decode.ffmpeg.context import decode_packet, open_decoder
from tests.support import send


def decode_all(sent, kept_for, hold=None):
    """Each picture's background, and whether it came out right."""
    context, pool, results = open_decoder("h264", {}), BufferPool(uses_stamps=True), []
    for picture, true in zip(sent.pictures, sent.truth, strict=True):
        pool.prepare(expects_loss=True, wipe=True)
        buffer = pool.adopt(decode_packet(context, picture)[0], kept_for)
        results.append((buffer.background, np.array_equal(buffer.planes[0], true[0])))
        if hold is not None:
            hold.append(buffer.planes[0][4:])
    return results


def test_the_stamped_buffer_is_the_one_that_is_used_next():
    results = decode_all(send(), kept_for=1)
    assert set(results[:2]) == {(Background.ZEROS, True)}
    assert set(results[8:]) == {(Background.STAMPS, True)}


def test_a_buffer_is_not_used_again_while_any_view_of_it_lives():
    sent, held = send(), []
    assert set(decode_all(sent, kept_for=1, hold=held)) == {(Background.ZEROS, True)}
    assert all(
        np.array_equal(view, true[0][4:]) for view, true in zip(held, sent.truth, strict=True)
    )


@pytest.mark.parametrize("kept_for", [0, 1])
def test_a_reference_that_the_decoder_keeps_longer_than_expected_is_left_alone(kept_for):
    results = decode_all(send(refs=8, keyint=100), kept_for)
    assert all(is_right for _, is_right in results)

"""HEVC's vectors are predicted from an earlier picture's, which a loss takes away."""

import numpy as np
import pytest

from livedec.codecs.hevc.collocated import CollocatedPictures
from livedec.lab.scoring.metrics import psnr
from tests.support import TruePixels, receive, send, wrong_frames


def stream(params=""):
    return send(320, 256, 30, 8000, codec="hevc", refs=2, keyint=15, slices=2, params=params)


@pytest.mark.parametrize("params", ["", "weightp=0:no-sao=1", "deblock=1,1:cbqpoffs=2:ref=3"])
def test_pictures_after_a_damaged_key_picture_are_exact(params):
    sent = stream(params)
    frames = receive(sent.without(sent.of(15)[-1]), TruePixels(sent.truth))
    assert frames[15].lost.any()
    assert wrong_frames(frames, sent.truth) == []


def test_motion_of_the_picture_before_stands_in_for_lost_motion(monkeypatch):
    sent = stream()

    def score():
        runs = [
            receive(sent.without(sent.of(lost)[-1]), TruePixels(sent.truth))[lost + 3].planes[0]
            for lost in range(3, 11)
        ]
        return psnr(np.vstack(runs), np.vstack([planes[0] for planes in sent.truth[6:14]]))

    redirected = score()
    monkeypatch.setattr(CollocatedPictures, "avoid_loss", lambda _, draft: draft)
    assert redirected > score() + 1


@pytest.mark.parametrize("params", ["", "ctu=32:no-wpp=1", "ctu=16:no-sao=1:weightp=0"])
def test_with_one_reference_made_up_slices_carry_the_motion_on(params, monkeypatch):
    sent = send(328, 248, 15, 8000, codec="hevc", refs=1, keyint=15, slices=1, params=params)

    def score():
        runs = [
            receive(sent.without(*sent.of(lost)), TruePixels(sent.truth))[lost + 3].planes[0]
            for lost in range(3, 11)
        ]
        return psnr(np.vstack(runs), np.vstack([planes[0] for planes in sent.truth[6:14]]))

    filled = score()
    monkeypatch.setattr(CollocatedPictures, "fill_holes", lambda _, draft: draft)
    assert filled > score() + 1

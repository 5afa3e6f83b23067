import numpy as np
import pytest

from livedec.lab.scoring.metrics import psnr
from tests.concealers.situations import panned, texture
from tools.papers.experiments import Experiment, experiments
from tools.papers.report import table, updated
from tools.papers.score import Score
from tools.papers.sequence import Transmission, lose_slices, quantised


def test_a_step_of_eight_gives_the_noise_of_a_uniform_quantiser():
    plane = texture(blur=0.3)
    assert psnr(quantised((plane,), 8)[0], plane) == pytest.approx(40.9, abs=0.3)


def test_slices_run_on_from_row_to_row():
    slices = lose_slices((288, 352), 18, 0.5, seed=0)[::16, ::16].reshape(22, 18)
    assert np.bincount(slices.sum(axis=1))[[0, 18]].tolist() == [11, 11]


def test_block_loss_is_scored_against_the_original():
    transmission = Transmission.of([panned((2, 0), time) for time in range(3)])
    mask = np.zeros((80, 80), bool)
    mask[32:40, 32:40] = True
    none, median = (transmission.conceal(name, {2: mask}).psnr_db for name in ("none", "median"))
    assert none < 40 and median == 100


def test_new_rows_replace_their_own_and_keep_the_rest():
    experiment = Experiment(["bma", "tensor"], {"Bus": None}, {"tensor": [2.5]})
    first = table(experiment, {"bma": [Score(30, 1)], "tensor": [Score(31, 9)]})
    second = table(experiment, {"bma": [Score(30, 1)], "fusion": [Score(33, 2)]})
    page = "<!-- t -->\n\nText.\n"
    for lines in first, second, second:
        page = updated(page, "t", lines)
    assert page.splitlines()[3:] == [
        "| `bma` | baseline: 30.0 | 1.0 |",
        "| `tensor` | +1.0 (paper: +2.5) | 9.0 |",
        "| `fusion` | +3.0 | 2.0 |",
        "",
        "Text.",
    ]


def test_following_the_motion_lowers_the_field_error(corpus):
    mobile = experiments(corpus)["mvri"].conditions["Mobile"]
    still, moved = mobile("copy"), mobile("mvri-coding-mode")
    assert moved.field_error_px < 0.6 * still.field_error_px
    assert moved.psnr_db > still.psnr_db + 2

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from livedec.lab.scoring.metrics import MAX_PSNR, psnr, ssim
from tests.lab.helpers import small_clip


def test_psnr_of_a_known_error():
    flat = np.full((16, 16), 100, np.uint8)
    assert psnr(flat + 5, flat) == pytest.approx(34.151, abs=1e-3)
    assert psnr(flat, flat) == MAX_PSNR


def test_ssim_follows_its_definition():
    first, second = (luma[60:100, :50] for luma in small_clip().lumas()[:2])
    bell = np.exp(-(np.arange(-5, 6) ** 2) / (2 * 1.5**2))
    weights = np.outer(bell, bell) / bell.sum() ** 2

    def mean(windows):
        return (windows * weights).sum(axis=(2, 3), keepdims=True)

    x, y = (sliding_window_view(luma.astype(float), (11, 11)) for luma in (first, second))
    dx, dy = x - mean(x), y - mean(y)
    luminance = (2 * mean(x) * mean(y) + 6.5025) / (mean(x) ** 2 + mean(y) ** 2 + 6.5025)
    structure = (2 * mean(dx * dy) + 58.5225) / (mean(dx * dx) + mean(dy * dy) + 58.5225)
    assert ssim(first, second) == pytest.approx((luminance * structure).mean(), abs=1e-4)
    assert ssim(first, second) < 0.9

"""How close a picture is to the original. Both measures take 8-bit planes of one size."""

from math import log10

import cv2
import numpy as np

MAX_PSNR = 100.0  # given to identical pictures, so that means stay finite


def psnr(picture: np.ndarray, original: np.ndarray) -> float:
    """Peak signal-to-noise ratio, in dB."""
    error = cv2.norm(picture, original, cv2.NORM_L2SQR) / picture.size
    return min(MAX_PSNR, 10 * log10(255**2 / error)) if error else MAX_PSNR


def ssim(picture: np.ndarray, original: np.ndarray) -> float:
    """Structural similarity (Wang et al., 2004), with an 11x11 Gaussian window of sigma 1.5."""

    def local_mean(values: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(values, (11, 11), 1.5)[5:-5, 5:-5]

    x, y = picture.astype(np.float32), original.astype(np.float32)
    mean_x, mean_y = local_mean(x), local_mean(y)
    product, squares = mean_x * mean_y, mean_x * mean_x + mean_y * mean_y
    covariance, variances = local_mean(x * y) - product, local_mean(x * x + y * y) - squares
    c1, c2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2
    similarity = (2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2))
    return float(similarity.mean())

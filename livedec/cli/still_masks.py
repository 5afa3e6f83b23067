"""Read the mask of `livedec inpaint`, in the ways that image editors save one."""

from enum import StrEnum
from pathlib import Path

import cv2
import numpy as np

from livedec.cli.stills import read_image, size_text
from livedec.concealers.protocol import Mask
from livedec.errors import LivedecError

# Shares of midtones. A mask has them only at its soft edges, and a photo nearly everywhere.
_PHOTO_MIDTONES = 0.5
_SOME_MIDTONES = 0.1
_NO_MIDTONES = 0.01
#: Pixels that are missing at random lie this near to known ones, however many are missing.
_SCATTERED_DEPTH_PIXELS = 3


class Fill(StrEnum):
    """Which part of a mask is the hole."""

    WHITE = "white"
    BLACK = "black"


def read_mask(path: Path, image: np.ndarray, fill: Fill | None) -> Mask:
    """True where the image is to be filled. Given `fill`, a mask that looks wrong is used too."""
    channels = np.atleast_3d(read_image(path))
    if channels.shape[:2] != image.shape[:2]:
        raise LivedecError(f"{path} is {size_text(channels)}, but the image is {size_text(image)}")
    levels = _levels(channels)
    white = np.asarray(levels > levels.max() // 2)
    if fill is None:
        _check_is_a_mask(path, levels, image)
        _check_not_inverted(path, white)
    lost = ~white if fill is Fill.BLACK else white
    if lost.all():
        raise LivedecError(f"{path} covers the whole image, so there is nothing to fill it from")
    return lost


def _levels(channels: np.ndarray) -> np.ndarray:
    """The mask as one channel that is bright where it is marked."""
    # Paint of any colour is bright on black. On white, only its darkest channel shows it.
    colours = channels[..., :3]
    levels = colours.max(axis=2) if colours.max(axis=2).min() < colours.max() else colours.min(2)
    if channels.shape[2] < 4:
        return np.asarray(levels)
    alpha = channels[..., 3]
    opaque = alpha > alpha.max() // 2
    if opaque.all():
        return np.asarray(levels)
    if opaque.mean() <= 0.5:  # strokes on a transparent layer, in any colour
        return np.asarray(opaque, np.uint8)
    paint = levels[opaque]
    is_painted_white = paint.max() > np.iinfo(paint.dtype).max // 2
    if is_painted_white and _midtone_share(paint) < _SOME_MIDTONES:
        return np.asarray(levels * opaque)
    return np.asarray(~opaque, np.uint8)  # a hole erased from a black layer, or from the photo


def _midtone_share(levels: np.ndarray) -> float:
    """The share of pixels that are not within an eighth of the darkest or the brightest."""
    darkest, brightest = float(levels.min()), float(levels.max())
    margin = (brightest - darkest) / 8
    return float(np.mean((levels > darkest + margin) & (levels < brightest - margin)))


def _check_is_a_mask(path: Path, levels: np.ndarray, image: np.ndarray) -> None:
    midtones = _midtone_share(levels)
    if midtones <= _SOME_MIDTONES:
        return
    if _midtone_share(_levels(np.atleast_3d(image))) < _NO_MIDTONES:
        advice = "the image must come first, and its mask second"
    elif midtones > _PHOTO_MIDTONES:
        advice = "a mask is white where to fill, and black elsewhere"
    else:
        return
    raise LivedecError(f"{path} looks like a photo: {advice} (--fill white uses it anyway)")


def _check_not_inverted(path: Path, white: Mask) -> None:
    if white.all() or white.mean() <= 0.5:
        return
    depths = cv2.distanceTransform(white.view(np.uint8), cv2.DIST_L2, 3)
    if np.median(depths[white]) > _SCATTERED_DEPTH_PIXELS:
        raise LivedecError(
            f"{path} looks inverted, since it would fill {int(100 * white.mean())}% of the image: "
            "say --fill black to fill its black part, or --fill white if that is meant"
        )

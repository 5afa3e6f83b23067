"""Fill the holes of a still image: a method for each hole, and 16-bit samples for 8-bit methods."""

import cv2
import numpy as np

from livedec.api.arrays import conceal
from livedec.concealers.masks import bounds, grown
from livedec.concealers.protocol import Mask
from livedec.concealers.spatial import membrane
from livedec.errors import log

#: Each method, and the depth that a hole must exceed to get it: how far its middle is from a known
#: pixel. A smooth fill hides a scratch but smears anything wider. `tensor` carries edges across a
#: spot, but leaves streaks and a seam in place of a person. `criminisi` keeps texture sharp.
_METHODS_BY_DEPTH_PIXELS = (("criminisi", 12), ("tensor", 3), ("spatial", 0))

_SOURCE_REACH_PIXELS = 100  # the patch methods copy from no further than about this
_OUTLIER_PERCENT = 0.1  # so that a few hot pixels do not set a 16-bit image's range


def inpainted(image: np.ndarray, lost: Mask, method: str | None) -> np.ndarray:
    """A copy with its holes filled. With no `method`, each hole gets what suits its size."""
    result = np.atleast_3d(image).copy()
    if not lost.any():
        return result.reshape(image.shape)
    colours, alpha = result[..., :3], result[..., 3:]
    if method is None:
        _fill_by_depth(colours, lost)
    else:
        _fill(colours, lost, method)
    _fill(alpha, lost, "spatial")
    return result.reshape(image.shape)


def _fill_by_depth(channels: np.ndarray, lost: Mask) -> None:
    """Each method fills all that is left, and the next one does the shallower holes again.

    So no method ever sees what lay under the mask.
    """
    depths = cv2.distanceTransform(lost.view(np.uint8), cv2.DIST_L2, 3)
    _, hole_numbers = cv2.connectedComponents(lost.view(np.uint8))
    for method, least_depth in _METHODS_BY_DEPTH_PIXELS:
        deep_holes = np.unique(hole_numbers[lost & (depths > least_depth)])
        if deep_holes.size:
            log.debug("%s fills %d of the holes", method, deep_holes.size)
            _fill(channels, lost, method)
            lost = lost & ~np.isin(hole_numbers, deep_holes)


def _fill(channels: np.ndarray, lost: Mask, method: str) -> None:
    """Fill (H, W, C) in place."""
    if method == "spatial":
        _fill_smoothly(channels, lost)
    elif channels.dtype == np.uint8:
        channels[:] = _concealed(channels, lost, method)
    else:
        _fill_sixteen_bits(channels, lost, method)


def _concealed(channels: np.ndarray, lost: Mask, method: str) -> np.ndarray:
    image = channels[..., 0] if channels.shape[2] == 1 else channels
    return np.atleast_3d(conceal(image, lost, method=method))


def _fill_smoothly(channels: np.ndarray, lost: Mask) -> None:
    """`spatial` works in floats, so it keeps every bit."""
    area = bounds(lost, margin=2)
    for channel in np.moveaxis(channels[area], 2, 0):
        filled = membrane(channel.astype(np.float32, order="C"), lost[area])
        channel[lost[area]] = np.rint(filled[lost[area]])


def _fill_sixteen_bits(channels: np.ndarray, lost: Mask, method: str) -> None:
    """Spend a method's 256 levels on the range around the holes.

    A thermal image from 29,000 to 29,500 is filled in steps of 2, where its top 8 bits alone would
    give steps of 257.
    """
    sources = channels[grown(lost, _SOURCE_REACH_PIXELS) & ~lost]
    percents = _OUTLIER_PERCENT, 100 - _OUTLIER_PERCENT
    low, high = np.percentile(sources, percents, axis=0, method="nearest").astype(np.float32)
    step = max(float((high - low).max()) / 255, 1.0)  # one for all, to keep their weights
    levels = np.rint((channels - low) / step).clip(0, 255).astype(np.uint8)
    filled = _concealed(levels, lost, method)[lost] * np.float32(step) + low
    channels[lost] = np.rint(filled).clip(0, np.iinfo(channels.dtype).max)

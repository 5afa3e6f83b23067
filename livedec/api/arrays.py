"""Concealment on plain arrays, with no bitstream."""

from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from livedec import defaults
from livedec.concealers import registry
from livedec.concealers.masks import resized
from livedec.concealers.protocol import (
    BLOCK,
    GREY,
    MAX_HISTORY,
    Concealer,
    DamagedPicture,
    Mask,
    MotionField,
)

Image = NDArray[np.uint8]
MAX_SIDE = 16384


def conceal(
    image: Image,
    lost: Mask,
    previous: Iterable[Image] | None = (),
    method: str | Concealer = defaults.METHOD,
) -> Image:
    """Return a copy of `image` with its lost pixels filled. No argument is changed.

    `image`: uint8 (H, W) or (H, W, 3), RGB or BGR. What it holds under the mask is never read.
    `lost`: bool (H, W), True where a pixel is lost. Any shape of hole will do.
    `previous`: earlier images like it, oldest first; the last eight are used. Motion is estimated
    from the received pixels. With none, a method that needs one gives way to `spatial`.
    `method`: a name from `livedec methods`, or a `Concealer`.

    Raises ValueError for a wrong type, shape or name.
    """
    earlier = _checked(image, lost, previous)
    if method == "ffmpeg":
        raise ValueError("method 'ffmpeg' is the decoder's own concealment, and needs a bitstream")
    concealer = registry.create(method)
    if not earlier and method == "copy":
        concealer = registry.create("spatial")
    repaired = np.array(image, order="C")
    if not lost.any():
        return repaired

    order = _plane_order(image, lost)
    picture = _picture(image, order, len(earlier))
    picture.history = [_picture(past, order, time) for time, past in enumerate(earlier)]
    mask = _padded(lost != 0)
    picture.lost_blocks = resized(mask, picture.lost_blocks.shape)
    if np.count_nonzero(picture.lost_blocks) * BLOCK**2 != np.count_nonzero(mask):
        picture.exact_mask = mask
    for plane in picture.planes:
        np.copyto(plane, GREY, where=mask)
    concealer.conceal(picture)

    height, width = lost.shape
    for index, plane in zip(order, picture.planes, strict=True):
        np.copyto(np.atleast_3d(repaired)[..., index], plane[:height, :width], where=lost)
    return repaired


def _checked(image: Image, lost: Mask, previous: Iterable[Image] | None) -> list[Image]:
    if not _is_array(image, np.uint8) or image.ndim < 2 or image.shape[2:] not in ((), (3,)):
        raise ValueError(f"image must be a uint8 array (H, W) or (H, W, 3), not {_kind(image)}")
    if not all(0 < side <= MAX_SIDE for side in image.shape):
        raise ValueError(f"image must have sides of 1 to {MAX_SIDE} pixels, not {image.shape}")
    if not _is_array(lost, np.bool_) or lost.shape != image.shape[:2]:
        raise ValueError(f"lost must be a bool array of shape {image.shape[:2]}, not {_kind(lost)}")
    if previous is None:
        return []
    lone = isinstance(previous, np.ndarray) and previous.shape[1:] != image.shape
    if lone or not isinstance(previous, Iterable):
        raise ValueError(f"previous must be a list of images, oldest first, not {_kind(previous)}")
    earlier = list(previous)
    for index, past in enumerate(earlier):
        if not _is_array(past, np.uint8) or past.shape != image.shape:
            raise ValueError(
                f"previous[{index}] must be a uint8 array of shape {image.shape}, not {_kind(past)}"
            )
    return earlier[-MAX_HISTORY:]


def _is_array(value: object, dtype: type) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == dtype


def _kind(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"a {value.dtype} array of shape {value.shape}"
    return type(value).__name__


def _plane_order(image: Image, lost: Mask) -> list[int]:
    """The channels, led by the one that stands in for luma: green, unless it is nearly blank.

    A conversion to YUV would round, and then even a copied pixel would not be exact.
    """
    if image.ndim == 2:
        return [0]
    step = max(min(lost.shape) // 64, 1)
    received = image[::step, ::step][~lost[::step, ::step]]
    contrast = received.std(axis=0) * (1, 3, 1) if received.size else np.zeros(3)
    return sorted((1, 0, 2), key=lambda channel: -contrast[channel])


def _picture(image: Image, order: list[int], time: int) -> DamagedPicture:
    channels = cv2.split(_padded(image))
    planes = tuple(np.asarray(channels[index], np.uint8) for index in order)
    height, width = planes[0].shape
    blocks = np.zeros((height // BLOCK, width // BLOCK), np.bool_)
    motion = MotionField.empty(height, width)
    return DamagedPicture(planes, blocks, motion, time=float(time), provisional=True)


def _padded(array: NDArray[Any]) -> NDArray[Any]:
    """In whole blocks, with the last row and column repeated."""
    below, right = (-side % BLOCK for side in array.shape[:2])
    if below or right:
        array = np.pad(array, [(0, below), (0, right), (0, 0)][: array.ndim], mode="edge")
    return np.ascontiguousarray(array)

"""Let pictures of an earlier size or codec serve as the history of the first new one."""

from collections.abc import Sequence

import cv2
import numpy as np

from livedec.concealers.protocol import GREY
from livedec.decode.ffmpeg.decoded import Decoded, visible_part
from livedec.decode.pictures import HeldPicture, Neighbours


def rescaled_history(earlier: Sequence[HeldPicture], like: Decoded, time: float) -> Neighbours:
    """The earlier pictures at the new one's size, one frame period apart and ending before it."""
    history: list[HeldPicture] = []
    for age, picture in zip(range(len(earlier), 0, -1), earlier, strict=True):
        planes = tuple(np.full(plane.shape, GREY, np.uint8) for plane in like.planes)
        old_planes = visible_part(picture.planes, picture.decoded.format)
        # A grey stream has fewer planes than a coloured one.
        for old, new in zip(old_planes, visible_part(planes, like.format), strict=False):
            shrinks = new.size < old.size
            interpolation = cv2.INTER_AREA if shrinks else cv2.INTER_CUBIC
            new[:] = cv2.resize(old, new.shape[::-1], interpolation=interpolation)
        decoded = Decoded(planes, np.zeros_like(like.lost_blocks), like.format, extra_bits=0)
        history.append(HeldPicture(decoded, time - age, Neighbours(history, None)))
    return Neighbours(history, None)

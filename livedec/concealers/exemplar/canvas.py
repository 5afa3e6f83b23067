"""A picture as a stack of full-size channels, on which a patch is a plain square."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from livedec.concealers.masks import lost_on, resized, widened
from livedec.concealers.protocol import DamagedPicture, Mask, Picture, Plane
from livedec.concealers.spatial import fill_smoothly

Channels = NDArray[np.uint8]  # (C, H, W): the planes, then any channels that a method adds


def references(picture: DamagedPicture) -> Sequence[Picture]:
    """The pictures to borrow from, oldest first."""
    if not picture.history and picture.following is not None:
        return [picture.following]
    return picture.history


def enlarge(small: np.ndarray, out: Plane) -> None:
    """Repeat the samples of a chroma plane or a grid of cells to fill a channel."""
    wide = widened(small, out.shape[1] // small.shape[1])
    out.reshape(small.shape[0], -1, out.shape[1])[:] = wide[:, None]


def stack(pictures: Sequence[Picture], extra: int = 0) -> NDArray[np.uint8]:
    """(N, C, H, W), with `extra` channels left for the caller to fill."""
    planes = pictures[0].planes
    out = np.empty((len(pictures), len(planes) + extra, *planes[0].shape), np.uint8)
    for channels, picture in zip(out, pictures, strict=True):
        for channel, plane in zip(channels, picture.planes, strict=False):
            enlarge(plane, channel)
    return out


class Canvas:
    def __init__(self, picture: DamagedPicture, extra: int = 0) -> None:
        self.picture = picture
        self.colours = len(picture.planes)
        self.pixels: Channels = stack([picture], extra)[0]
        # A luma pixel is of no use in a match if its chroma sample is lost.
        self.lost = resized(lost_on(picture, picture.planes[-1].shape), self.pixels.shape[1:])
        self.unknown = self.lost.copy()
        self.confidence = (~self.lost).view(np.uint8).astype(np.float32)

    def intact(self, size: int) -> Mask:
        """The top left corners of the squares that hold received pixels only."""
        received, square = (~self.lost).view(np.uint8), np.ones((size, size), np.uint8)
        corners = cv2.erode(
            received, square, anchor=(0, 0), borderType=cv2.BORDER_CONSTANT, borderValue=0
        )
        return corners.view(np.bool_)

    def finish(self) -> None:
        """Fill smoothly whatever found no exemplar, and write the repair into the picture."""
        for channel, plane in zip(self.pixels, self.picture.planes, strict=False):
            fill_smoothly(channel, self.unknown)
            repair: np.ndarray = channel
            if plane.shape != channel.shape:
                repair = cv2.resize(channel, plane.shape[::-1], interpolation=cv2.INTER_AREA)
            cv2.copyTo(repair, lost_on(self.picture, plane.shape).view(np.uint8), plane)

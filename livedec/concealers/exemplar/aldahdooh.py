"""Aldahdooh, Barkowsky, Bull and Le Callet, "Inpainting-based error concealment for low-delay
video communication", ICASSP 2017.
"""

import cv2
import numpy as np

from livedec.concealers.exemplar.canvas import Canvas, references
from livedec.concealers.exemplar.engine import fill_spatially
from livedec.concealers.exemplar.fallback import concealed_without_patches
from livedec.concealers.exemplar.front import PATCH
from livedec.concealers.exemplar.motion_map import camera_map, change_map
from livedec.concealers.exemplar.stages import VideoCanvas
from livedec.concealers.kernels import Floats
from livedec.concealers.masks import grown, resized, tiles
from livedec.concealers.protocol import CELL, DamagedPicture
from livedec.concealers.spatial import membrane
from livedec.concealers.vectors.compensate import compensate

MOVING_VECTOR = 1.0  # pixels
MIN_RADIUS, MAX_RADIUS = 2, 16  # of the temporal window
SURROUND = 5  # side, in cells, of the area whose longest vector sets that window
BLEND_THRESHOLD = 2.0
CANNY_THRESHOLDS = (50, 150)


class Aldahdooh:
    """Moving objects, then background, then the rest, led by a motion map of three parts."""

    def conceal(self, picture: DamagedPicture) -> None:
        if concealed_without_patches(picture):
            return
        canvas = self._fill_temporally(picture) if references(picture) else Canvas(picture)
        if canvas.unknown.any():
            fill_spatially(canvas, spatial_radii(canvas))
        self._finish(canvas)

    def _fill_temporally(self, picture: DamagedPicture) -> Canvas:
        canvas = VideoCanvas(picture, depth=1, threshold=MOVING_VECTOR)
        near = np.argwhere(canvas.near)
        canvas.mark_moving(
            near, change_map(canvas.history, near) | camera_map(canvas.history, near)
        )
        windows = canvas.windows(temporal_radii(canvas.vectors))
        canvas.fill_moving(windows, neighbours=1, whole_patches=True)
        canvas.fill_background()
        # Moving pixels that lost background had enclosed can be reached only now.
        canvas.fill_moving(windows, neighbours=1, whole_patches=True)
        return canvas

    def _finish(self, canvas: Canvas) -> None:
        canvas.finish()


class AldahdoohBlend(Aldahdooh):
    """The same, then Poisson blending where the picture is far from an edge for its speed."""

    def _finish(self, canvas: Canvas) -> None:
        if isinstance(canvas, VideoCanvas) and not canvas.unknown.any():
            blend(canvas)
        canvas.finish()


def temporal_radii(vectors: Floats) -> Floats:
    """For each cell. The window's side is twice the largest vector component around it."""
    largest = np.maximum(np.abs(vectors[..., 0]), np.abs(vectors[..., 1]))
    around = cv2.dilate(largest, np.ones((SURROUND, SURROUND), np.uint8))
    return np.asarray(np.clip(np.ceil(around), MIN_RADIUS, MAX_RADIUS), np.float32)


def spatial_radii(canvas: Canvas) -> Floats:
    """For each pixel. The window grows with the pixel's depth, and with that of the deepest."""
    depth = cv2.distanceTransform(canvas.unknown.view(np.uint8), cv2.DIST_L2, 3)
    smallest, largest = 2 * PATCH, 2 * float(depth.max())
    return np.asarray(np.maximum(smallest, depth * (largest / smallest)), np.float32)


def blend(canvas: VideoCanvas) -> None:
    """Inside the mask, keep the motion-compensated picture's gradients; at its rim, the repair."""
    blocks, shape = canvas.blocks, canvas.lost.shape
    # In the repair itself, the seam that is to be hidden would count as an edge.
    smooth = cv2.bitwise_not(cv2.Canny(canvas.sources[0, 0], *CANNY_THRESHOLDS))
    to_edge = tiles(cv2.distanceTransform(smooth, cv2.DIST_L2, 3), canvas.grid)[*blocks.T]
    speed = np.hypot(canvas.dense[..., 0], canvas.dense[..., 1])
    mask = np.zeros(shape, np.bool_)
    tiles(mask, canvas.grid)[*blocks.T] = to_edge > BLEND_THRESHOLD * speed
    mask &= canvas.lost
    # The prediction is needed on the rim of the mask too, which may lie in a received block.
    rim = np.ascontiguousarray(np.argwhere(grown(resized(mask, canvas.vectors.shape), 1)))
    rim_vectors = canvas.vectors[*rim.T][:, None, None]
    for channel, source in zip(canvas.pixels[: canvas.colours], canvas.sources[0], strict=False):
        predicted = channel.copy()
        tiles(predicted, canvas.vectors.shape)[*rim.T] = compensate(
            source, shape, rim, CELL, rim_vectors
        )
        tiles(predicted, canvas.grid)[*blocks.T] = compensate(
            source, shape, blocks, canvas.side, canvas.dense
        )
        correction = membrane(channel.astype(np.float32) - predicted, mask)
        channel[mask] = np.clip(np.rint(predicted[mask] + correction[mask]), 0, 255)

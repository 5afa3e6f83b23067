"""The stages of video inpainting that Ebdelli's and Aldahdooh's methods share."""

from functools import partial

import numpy as np

from livedec.concealers.exemplar.canvas import Canvas, enlarge, references, stack
from livedec.concealers.exemplar.engine import fill
from livedec.concealers.exemplar.front import OUTLINES, PATCH, open_front
from livedec.concealers.exemplar.motion_map import past_vectors, vector_map
from livedec.concealers.exemplar.search import Windows, new_search
from livedec.concealers.kernels import Floats, Indices
from livedec.concealers.masks import block_pixels, grown, lost_on, marked, put, tiles
from livedec.concealers.protocol import BLOCK, CELL, DamagedPicture, Mask, Picture, Plane
from livedec.concealers.vectors.bilinear import bilinear_vectors
from livedec.concealers.vectors.estimate import received_motion

MAP = -1  # the channel after the colours: the motion map, 255 where a pixel moves
VECTOR_WEIGHT = 500.0  # squared levels, for each pixel by which a match departs from its vector


class VideoCanvas(Canvas):
    """A canvas with a vector for every pixel, BMFI's in the holes, and a map of what moves."""

    def __init__(self, picture: DamagedPicture, depth: int, threshold: float) -> None:
        """Patches come from the last `depth` pictures. A vector above `threshold` is motion."""
        super().__init__(picture, extra=1)
        self.history = references(picture)
        self._moves = partial(vector_map, threshold=threshold)
        motion = received_motion(picture, picture.motion, self.history[-1].planes[0])
        self.side = BLOCK if picture.exact_mask is None else CELL
        self.grid = (self.lost.shape[0] // self.side, self.lost.shape[1] // self.side)
        self.blocks = np.ascontiguousarray(np.argwhere(lost_on(picture, self.grid)))
        #: For each of `blocks`, a vector for each pixel.
        self.dense = bilinear_vectors(motion, self.blocks, self.side, self.side)
        #: A vector for each cell of the picture.
        self.vectors = motion.vectors
        estimates = bilinear_vectors(motion, self.blocks, self.side, self.side // CELL)
        for vectors in self.vectors, picture.motion.vectors:
            tiles(vectors, self.grid)[*self.blocks.T] = estimates
        tiles(picture.motion.inter, self.grid)[*self.blocks.T] = True

        enlarge(_levels(self._moves(self.vectors)), self.pixels[MAP])
        tiles(self.pixels[MAP], self.grid)[*self.blocks.T] = _levels(self._moves(self.dense))
        recent = range(len(self.history))[::-1][:depth]
        self.sources = stack([self.history[index] for index in recent], extra=1)
        #: The 16x16 blocks in and next to the holes.
        self.near = grown(picture.lost_blocks, 1)
        self._past_vectors = {i: past_vectors(self.history, i, self.near) for i in recent}
        for source, vectors in zip(self.sources, self._past_vectors.values(), strict=True):
            enlarge(_levels(self._moves(vectors)), source[MAP])

    def mark_moving(self, blocks: Indices, moving: Mask) -> None:
        """Add pixels of 16x16 blocks to the motion map, here and in the earlier pictures."""
        levels = _levels(moving)
        for channels in self.pixels, *self.sources:
            tiles(channels[MAP], self.near.shape)[*blocks.T] |= levels

    def windows(self, radii: Floats | int) -> Windows:
        """Search windows that follow each cell's vector."""
        windows = np.empty((*self.vectors.shape[:2], 3), np.int16)
        windows[..., :2], windows[..., 2] = np.rint(self.vectors), radii
        return windows

    def fill_moving(self, windows: Windows, neighbours: int, whole_patches: bool) -> None:
        """Fill the moving pixels from earlier pictures, matching colour and motion.

        With `whole_patches`, a patch's still pixels and its motion map are copied too.
        """
        moving = self.pixels[MAP] > 0
        if not (moving & self.unknown).any():
            return
        front = open_front(self, moving, self.pixels[MAP], OUTLINES)
        search = new_search(
            self.sources, windows, PATCH, self.colours, keep=neighbours, pull=VECTOR_WEIGHT
        )
        fill(front, search, self.pixels, self.colours + whole_patches, not whole_patches)

    def fill_background(self) -> None:
        """Copy each still pixel from the nearest picture in which it was still, and received.

        If it was concealed in all of those, the nearest concealed one will do.
        """
        grid = self.picture.lost_blocks.shape
        blocks = np.argwhere(self.picture.lost_blocks)
        left = tiles(self.unknown, grid)[*blocks.T] & (
            tiles(self.pixels[MAP], grid)[*blocks.T] == 0
        )
        for index in reversed(range(len(self.history))):
            pending = left.any(axis=(1, 2))
            blocks, left = blocks[pending], left[pending]
            if not len(blocks):
                return
            past = self.history[index]
            still = left & ~self._moving_in(index, blocks)
            received = still & ~past.lost_blocks[*blocks.T][:, None, None]
            self._copy(past, blocks, received | still & tiles(self.unknown, grid)[*blocks.T])
            left &= ~received

    def _moving_in(self, index: int, blocks: Indices) -> Mask:
        vectors = self._past_vectors.get(index)
        if vectors is None:
            vectors = past_vectors(self.history, index, marked(blocks, self.near.shape))
        return block_pixels(self._moves(vectors), blocks, self.near.shape)

    def _copy(self, past: Picture, blocks: Indices, chosen: Mask) -> None:
        grid, useful = self.near.shape, chosen.any(axis=(1, 2))
        blocks, chosen = blocks[useful], chosen[useful]
        for channel, plane in zip(self.pixels, past.planes, strict=False):
            put(channel, blocks, block_pixels(plane, blocks, grid), chosen)
        put(self.unknown, blocks, False, chosen)
        put(self.confidence, blocks, 1, chosen)


def _levels(moving: Mask) -> Plane:
    return np.negative(moving.view(np.uint8))  # 0 or 255

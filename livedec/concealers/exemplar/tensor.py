"""Error concealment by grouping similar patches and fitting a low-rank tensor to each group."""

from collections.abc import Iterator

import cv2
import numpy as np

from livedec.concealers.exemplar.canvas import Canvas, references, stack
from livedec.concealers.exemplar.fallback import concealed_without_patches
from livedec.concealers.exemplar.search import (
    Search,
    centred_windows,
    find,
    nearest_windows,
    new_search,
    read_matches,
)
from livedec.concealers.exemplar.tucker import complete
from livedec.concealers.kernels import Indices
from livedec.concealers.masks import put, resized, tiles
from livedec.concealers.protocol import BLOCK, CELL, DamagedPicture, Mask

PICTURES = 5
VIDEO_MATCHES, STILL_MATCHES = 4, 10
RADIUS = 24
PULL = 32.0  # levels for each pixel of motion; without it, matches wander off in a deep hole
BATCH = 256  # groups fitted at once
_PLACEMENTS = np.array([(-1, -1), (-1, 0), (0, -1), (0, 0)])  # of a patch over its quarter


class Tensor:
    """Fills each quarter of a lost block from a patch on a grid that is shifted by half a block."""

    def conceal(self, picture: DamagedPicture) -> None:
        if concealed_without_patches(picture):
            return
        canvas = Canvas(picture)
        size = BLOCK if picture.exact_mask is None and references(picture) else CELL
        if search := _open_search(canvas, size):
            for quarters, corners in queue(canvas.unknown, size // 2):
                for start in range(0, len(quarters), BATCH):
                    batch = slice(start, start + BATCH)
                    _fill_quarters(canvas, search, quarters[batch], corners[batch])
        canvas.finish()


def queue(unknown: Mask, side: int) -> Iterator[tuple[Indices, Indices]]:
    """Lost quarters from the rim inward, those with more known neighbours first.

    Each comes with the top left quarter of its patch: of the four squares of 2 x 2 quarters that
    hold it, the best known. For a lone lost block, that is the shifted grid.
    """
    missing = resized(unknown, (unknown.shape[0] // side, unknown.shape[1] // side))
    known_share = 1 - cv2.resize(
        unknown.astype(np.float32), missing.shape[::-1], interpolation=cv2.INTER_AREA
    )
    worth = np.pad(known_share, 1)
    depths = cv2.distanceTransform(missing.view(np.uint8), cv2.DIST_L1, 3)[missing]
    places = np.argwhere(missing)
    for depth in np.unique(depths):
        ring = places[depths == depth]
        for needed in (2.5, 1.5, 0):
            corners = ring[:, None] + _PLACEMENTS
            parts = corners[:, :, None] - _PLACEMENTS + 1
            scores = worth[parts[..., 0], parts[..., 1]].sum(axis=2)
            ready = scores.max(axis=1) >= needed
            if ready.any():
                yield ring[ready], corners[ready, scores[ready].argmax(axis=1)]
                worth[*(ring[ready] + 1).T] = 0.9  # concealed pixels count a little less
            ring = ring[~ready]


def _open_search(canvas: Canvas, size: int) -> Search | None:
    colours = canvas.colours
    if earlier := list(references(canvas.picture))[::-1][:PICTURES]:
        windows = centred_windows(RADIUS)
        return new_search(
            stack(earlier), windows, size, 1, keep=VIDEO_MATCHES, squared=False, pull=PULL
        )
    usable = canvas.intact(size)
    if not usable.any():
        return None
    sources, windows = canvas.pixels[None], nearest_windows(usable, size, RADIUS)
    return new_search(
        sources, windows, size, colours, usable=usable, keep=STILL_MATCHES, squared=False
    )


def _fill_quarters(canvas: Canvas, search: Search, quarters: Indices, corners: Indices) -> None:
    size, side = search.size, search.size // 2
    height, width = canvas.unknown.shape
    depth = 1 + len(search.errors)
    groups = np.empty((len(quarters), depth, canvas.colours, size, size), np.float32)
    for n, (top, left) in enumerate((corners * side).tolist()):
        find(search, canvas.pixels, canvas.unknown, top, left)
        read_matches(search, groups[n, 1:])
    rows = (corners[:, :1] * side + np.arange(size))[:, :, None]
    columns = (corners[:, 1:] * side + np.arange(size))[:, None]
    y, x = rows.clip(0, height - 1), columns.clip(0, width - 1)
    known = ~canvas.unknown[y, x] & (y == rows) & (x == columns)
    groups[:, 0] = canvas.pixels[:, y, x].swapaxes(0, 1)
    # A match with no error at all leaves nothing to fit.
    patches = groups[:, 1].copy()
    exact = ~((patches != groups[:, 0]) & known[:, None]).any(axis=(1, 2, 3))
    patches[~exact] = complete(groups[~exact], known[~exact])

    patches = np.clip(np.rint(patches), 0, 255).reshape(len(quarters), -1, 2, side, 2, side)
    down, across = (quarters - corners).T
    filled = patches[np.arange(len(quarters)), :, down, :, across]
    unknown = tiles(canvas.unknown, (height // side, width // side))
    for channel, values in zip(canvas.pixels, filled.swapaxes(0, 1), strict=True):
        put(channel, quarters, values.astype(np.uint8), unknown[*quarters.T])
    unknown[*quarters.T] = False

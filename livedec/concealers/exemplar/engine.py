"""Exemplar filling, after Criminisi, Pérez and Toyama, IEEE Trans. Image Processing 13(9), 2004."""

import numpy as np

from livedec.concealers.exemplar.canvas import Canvas
from livedec.concealers.exemplar.embedding import mix_best
from livedec.concealers.exemplar.front import (
    FRONT,
    HALF,
    ISOPHOTES,
    PATCH,
    Front,
    most_urgent,
    open_front,
    paste,
)
from livedec.concealers.exemplar.search import (
    MAX_RADIUS,
    SEARCH,
    Search,
    find,
    nearest_windows,
    new_search,
    read_matches,
)
from livedec.concealers.exemplar.subpixel import align_matches
from livedec.concealers.kernels import BYTE, FLAG, INT, Floats, fast_kernel, writes
from livedec.concealers.protocol import DamagedPicture


class Criminisi:
    """Copies received patches of the same picture, first along edges that run into the hole."""

    def conceal(self, picture: DamagedPicture) -> None:
        canvas = Canvas(picture)
        fill_spatially(canvas)
        canvas.finish()


def fill_spatially(canvas: Canvas, radii: Floats | int = MAX_RADIUS) -> None:
    if not canvas.unknown.any() or not (usable := canvas.intact(PATCH)).any():
        return
    windows = nearest_windows(usable, PATCH, radii)
    search = new_search(canvas.pixels[None], windows, PATCH, canvas.colours, usable=usable)
    front = open_front(canvas, canvas.lost, canvas.pixels[0], ISOPHOTES)
    fill(front, search, canvas.pixels, canvas.colours, False)


@fast_kernel(FRONT, SEARCH, writes(BYTE, 3), INT, FLAG)
def fill(front: Front, search: Search, pixels: np.ndarray, copied: int, only_wanted: bool) -> None:
    """Until the front is empty, give its most urgent patch the first `copied` channels of a match.

    A search that keeps several matches has them mixed.
    """
    height, width = front.unknown.shape
    keep = len(search.errors)
    patches = np.empty((keep, copied, PATCH, PATCH), np.float32)
    target, known = np.empty(patches[0].size, np.float32), np.empty(patches[0].size, np.float32)
    while True:
        y, x = most_urgent(front)
        if y < 0:
            return
        find(search, pixels, front.unknown, y - HALF, x - HALF)
        found = read_matches(search, patches)
        if not found:
            return
        if not search.usable.size:  # beside a match within the picture, pixels may be lost
            align_matches(search, found, pixels, front.unknown, y - HALF, x - HALF, patches)
        if found > 1:
            at = 0
            for channel in range(copied):
                for row in range(y - HALF, y + HALF + 1):
                    for column in range(x - HALF, x + HALF + 1):
                        inside = 0 <= row < height and 0 <= column < width
                        known[at] = inside and not front.unknown[row, column]
                        target[at] = pixels[channel, row, column] if inside else 0
                        at += 1
            mix_best(patches.reshape(keep, target.size), target, known)
        paste(front, pixels, patches[0], y, x, only_wanted)

"""Find the patches that are most like the known part of a given one."""

from typing import NamedTuple

import cv2
import numpy as np
from numba import types
from numpy.typing import NDArray

from livedec.concealers.kernels import (
    BUFFER,
    BYTE,
    FLAG,
    INT,
    MASK,
    TIE_BREAK,
    Floats,
    Indices,
    add_errors,
    fast_kernel,
    gather,
    reads,
    writes,
)
from livedec.concealers.protocol import Mask

MAX_RADIUS = 80  # pixels each way, for every search
NO_MATCH = 1e30
ANYWHERE = np.zeros((0, 0), np.bool_)  # as `usable`: every position, even past the edge

#: (rows, columns, 3) over the picture: the window's offset in x and in y, and its radius.
Windows = NDArray[np.int16]


class Search(NamedTuple):
    """What to search, the room to do it in, and the matches of the last search, best first."""

    sources: NDArray[np.uint8]  # (R, C, H, W)
    usable: Mask  # the top left corners that a match may have
    windows: Windows
    size: int
    colours: int  # the first channels, which are compared
    squared: bool
    pull: float  # added to the error for each pixel between a match and its window's centre
    errors: Floats  # NO_MATCH where fewer were found
    matches: Indices  # (K, 3): source, top, left
    window: Floats
    surface: Floats
    offsets: Indices
    values: Floats


SEARCH = types.NamedTuple(
    (
        *(writes(BYTE, 4), writes(FLAG, 2), writes(types.int16, 3), INT, INT, FLAG),
        *(types.float64, BUFFER, writes(INT, 2), BUFFER, BUFFER, writes(INT, 1), BUFFER),
    ),
    Search,
)


def new_search(
    sources: NDArray[np.uint8],
    windows: Windows,
    size: int,
    colours: int,
    *,
    usable: Mask = ANYWHERE,
    keep: int = 1,
    squared: bool = True,
    pull: float = TIE_BREAK,
) -> Search:
    errors, matches = np.empty(keep, np.float32), np.zeros((keep, 3), np.int64)
    window, surface = np.empty((2, (size + 2 * MAX_RADIUS) ** 2), np.float32)
    room = window, surface, np.empty(size * size, np.int64), np.empty(size * size, np.float32)
    return Search(sources, usable, windows, size, colours, squared, pull, errors, matches, *room)


def centred_windows(radius: int) -> Windows:
    return np.array([[[0, 0, radius]]], np.int16)


def nearest_windows(usable: Mask, size: int, radii: NDArray[np.float32] | int) -> Windows:
    """A window for each pixel, on the nearest usable patch, so that none is ever empty."""
    _, labels = cv2.distanceTransformWithLabels(
        (~usable).view(np.uint8), cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    nearest = np.flatnonzero(usable).astype(np.int32)[labels.astype(np.int32) - 1]
    rows, columns = np.ogrid[: usable.shape[0], : usable.shape[1]]
    corners = np.empty((*usable.shape, 3), np.int16)
    corners[..., 0] = nearest % usable.shape[1] - columns
    corners[..., 1] = nearest // usable.shape[1] - rows
    # Windows are looked up by the patch's centre; near the top and left its corner lies outside.
    half = size // 2
    windows = np.pad(corners, ((half, 0), (half, 0), (0, 0)), mode="edge")[:-half, :-half].copy()
    windows[:half, :, 1] += np.arange(half, 0, -1, dtype=np.int16)[:, None]
    windows[:, :half, 0] += np.arange(half, 0, -1, dtype=np.int16)
    windows[..., 2] = np.minimum(radii, MAX_RADIUS)
    return windows


@fast_kernel(SEARCH, reads(BYTE, 3), MASK, INT, INT, INT, INT)
def _squared_error(
    search: Search, pixels: np.ndarray, unknown: np.ndarray, top: int, left: int, dy: int, dx: int
) -> float:
    """Of one match in the first source. NO_MATCH if it or the patch crosses the picture's edge."""
    size, sources, total = search.size, search.sources, 0
    if min(top, top + dy) < 0 or max(top, top + dy) + size > unknown.shape[0]:
        return NO_MATCH
    if min(left, left + dx) < 0 or max(left, left + dx) + size > unknown.shape[1]:
        return NO_MATCH
    x, other_x = np.uint64(left), np.uint64(left + dx)
    for channel in range(search.colours):
        for row in range(top, top + size):
            y, other_y = np.uint64(row), np.uint64(row + dy)
            for k in range(np.uint64(size)):
                step = (
                    np.int64(pixels[channel, y, x + k]) - sources[0, channel, other_y, other_x + k]
                )
                total += step * step * (not unknown[y, x + k])
    return total


@fast_kernel(SEARCH, reads(BYTE, 3), MASK, INT, INT)
def find(search: Search, pixels: np.ndarray, unknown: np.ndarray, top: int, left: int) -> None:
    """Match the patch with this top left corner. Of equal matches the most central wins."""
    sources, usable, windows, size, colours, squared, pull, errors, matches = search[:9]
    window, surface, offsets, values = search[9:]
    height, width = unknown.shape
    at_y = min(max(top + size // 2, 0), height - 1) * windows.shape[0] // height
    at_x = min(max(left + size // 2, 0), width - 1) * windows.shape[1] // width
    radius = min(max(windows[at_y, at_x, 2], 0), MAX_RADIUS)
    dx, dy = int(windows[at_y, at_x, 0]), int(windows[at_y, at_x, 1])
    if len(errors) == len(sources) == 1 and squared and not usable.size:
        # No match can win from so far out that its pull alone outweighs the centre's error.
        central = _squared_error(search, pixels, unknown, top, left, dy, dx)
        if central <= pull:
            errors[0], matches[0, 0], matches[0, 1], matches[0, 2] = central, 0, top + dy, left + dx
            return
        radius = int(min(radius, central / pull))
    reach, stride = 2 * radius + 1, size + 2 * radius
    places = (reach - 1) * stride + reach
    for k in range(len(errors)):
        errors[k] = NO_MATCH
    for source in range(len(sources)):
        # Each source is one picture older, so a vector reaches that much further.
        first_y = top + (source + 1) * dy - radius
        first_x = left + (source + 1) * dx - radius
        for place in range(places):
            surface[place] = 0
        for channel in range(colours):
            count = 0
            for y in range(max(top, 0), min(top + size, height)):
                for x in range(max(left, 0), min(left + size, width)):
                    offsets[np.uint64(count)] = (y - top) * stride + x - left
                    values[np.uint64(count)] = pixels[channel, np.uint64(y), np.uint64(x)]
                    count += not unknown[np.uint64(y), np.uint64(x)]
            gather(sources[source, channel], width, first_y, first_x, stride, stride, window)
            add_errors(window, offsets, values, count, squared, surface, places)
        worst = errors[-1]
        for row in range(reach):
            for column in range(reach):
                error = surface[np.uint64(row * stride + column)]
                if error >= worst:
                    continue
                error += np.float32(pull * (abs(row - radius) + abs(column - radius)))
                y, x = first_y + row, first_x + column
                if usable.size and not (0 <= y < height and 0 <= x < width and usable[y, x]):
                    continue
                if error < worst:
                    k = len(errors) - 1
                    while k and errors[k - 1] > error:
                        errors[k] = errors[k - 1]
                        for field in range(3):
                            matches[k, field] = matches[k - 1, field]
                        k -= 1
                    errors[k], matches[k, 0], matches[k, 1], matches[k, 2] = error, source, y, x
                    worst = errors[-1]


@fast_kernel(SEARCH, writes(types.float32, 4))
def read_matches(search: Search, out: np.ndarray) -> int:
    """Copy the matches to (K, C, size, size) and count them; the best stands in for the rest."""
    found, size, sources, window = 0, search.size, search.sources, search.window
    for k in range(len(out)):
        at = k if search.errors[k] < NO_MATCH else 0
        found += search.errors[k] < NO_MATCH
        source, top, left = search.matches[at, 0], search.matches[at, 1], search.matches[at, 2]
        for channel in range(out.shape[1]):
            gather(sources[source, channel], sources.shape[3], top, left, size, size, window)
            for row in range(size):
                for column in range(size):
                    out[k, channel, row, column] = window[np.uint64(row * size + column)]
    return found

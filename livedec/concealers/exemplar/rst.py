"""Ahmad and Lu, "Effective image and video error concealment using RST-invariant partial patch
matching model and exemplar-based inpainting".
"""

from typing import NamedTuple

import cv2
import numpy as np

from livedec.concealers.exemplar import poses
from livedec.concealers.exemplar.canvas import Canvas, Channels, references, stack
from livedec.concealers.exemplar.fallback import concealed_without_patches
from livedec.concealers.exemplar.front import (
    HALF,
    LEVELS,
    PATCH,
    most_urgent,
    open_front,
    paste,
    requeue,
)
from livedec.concealers.exemplar.rank import FEATURES, find_features, rank
from livedec.concealers.exemplar.search import Windows, nearest_windows
from livedec.concealers.kernels import Floats
from livedec.concealers.protocol import DamagedPicture, Mask, Plane
from livedec.concealers.spatial import fill_smoothly

OTHER_SCALES = (0.8, 1.25)  # tried at the two best angles
ANGLES = 12
SHORTLIST = 4  # placements that are ranked
RANK_TOLERANCE = 0.8  # those within this share of the best rank compete on their weighted SSD
OUTLIER_LEVELS = 48
GOOD_ENOUGH = 25  # mean squared error of a match in the previous picture that ends the search
UNTRIED = 255  # in the map of ranks: above every rank, so that the pixel is never passed over


class Source(NamedTuple):
    pixels: Channels
    clearance: Plane
    angles: Floats
    windows: Windows | None


class Match(NamedTuple):
    y: int
    x: int
    rank: float
    patch: Floats


class Rst:
    """Fills first the patch whose confidence times rank is highest, from a turned, scaled match.

    A rank costs a search, so one search ranks all the front within its patch, and is done only
    when that part of the front would otherwise be next.
    """

    def conceal(self, picture: DamagedPicture) -> None:
        if concealed_without_patches(picture):
            return
        canvas = Canvas(picture)
        for channel in canvas.pixels:  # interpolation next to a hole reads a little of it
            fill_smoothly(channel, canvas.lost)
        if sources := _sources(canvas):
            _fill(canvas, sources)
        canvas.finish()


def outliers(luma: Plane) -> Mask:
    """Impulse noise: pixels far brighter, or far darker, than all eight neighbours."""
    ring = np.ones((3, 3), np.uint8)
    ring[1, 1] = 0
    above = cv2.subtract(luma, cv2.dilate(luma, ring))
    below = cv2.subtract(cv2.erode(luma, ring), luma)
    return np.asarray(np.maximum(above, below) > OUTLIER_LEVELS)


def _sources(canvas: Canvas) -> list[Source]:
    sources = []
    if earlier := references(canvas.picture):
        # Little turns from one picture to the next, and refinement finds that much.
        upright = np.zeros(1, np.float32)
        everywhere = np.full(canvas.lost.shape, 255, np.uint8)
        sources.append(Source(stack([earlier[-1]])[0], everywhere, upright, None))
    if (usable := canvas.intact(PATCH)).any():
        turned = np.linspace(0, 2 * np.pi, ANGLES, endpoint=False, dtype=np.float32)
        received = np.pad(~canvas.lost, 1).view(np.uint8)
        clearance = cv2.distanceTransform(received, cv2.DIST_C, 3)[1:-1, 1:-1].clip(max=255)
        windows = nearest_windows(usable, PATCH, poses.RADIUS)
        sources.append(Source(canvas.pixels.copy(), clearance.astype(np.uint8), turned, windows))
    return sources


def _fill(canvas: Canvas, sources: list[Source]) -> None:
    inliers = ~outliers(canvas.pixels[0])
    ranks: Plane = np.full(canvas.lost.shape, UNTRIED, np.uint8)
    owners = np.zeros(canvas.lost.shape, np.int32)
    matches: dict[int, Match] = {}
    front = open_front(canvas, canvas.lost, ranks, LEVELS)
    while True:
        y, x = most_urgent(front)
        if y < 0:
            return
        if ranks[y, x] == UNTRIED or int(owners[y, x]) not in matches:
            owner = y * ranks.shape[1] + x
            matches[owner] = match = _best_match(canvas, sources, inliers, y, x)
            area = _square(y, x, HALF)
            ranks[area], owners[area] = int(match.rank * (UNTRIED - 1)), owner
            requeue(front, y - HALF, x - HALF, y + HALF + 1, x + HALF + 1)
        else:
            y, x, _, patch = matches.pop(int(owners[y, x]))
            ranks[_square(y, x, HALF + 1)] = UNTRIED
            paste(front, canvas.pixels, patch, y, x, False)


def _best_match(canvas: Canvas, sources: list[Source], inliers: Mask, y: int, x: int) -> Match:
    area = _square(y, x, HALF)
    seen = canvas.confidence[area] * inliers[area]
    top, left = max(HALF - y, 0), max(HALF - x, 0)
    part = slice(top, top + seen.shape[0]), slice(left, left + seen.shape[1])
    target = np.zeros((canvas.colours, PATCH, PATCH), np.float32)
    weights, trust = np.zeros((2, PATCH, PATCH), np.float32)
    target[:, *part], weights[part] = canvas.pixels[:, *area], seen

    shortlist: list[tuple[float, Source, Floats]] = []
    for source in sources:
        placements = _placements(source, target[0], weights, y, x)
        shortlist += [(error, source, placement) for error, placement in placements]
        shortlist.sort(key=lambda entry: entry[0])
        if shortlist[0][0] <= GOOD_ENOUGH * np.count_nonzero(weights):
            break

    wanted, offered = np.empty((2, FEATURES, 4), np.float32)
    find_features(target[0], weights, wanted)
    ranked = []
    for _, source, placement in shortlist[:SHORTLIST]:
        patch = np.empty_like(target)
        poses.refine(source.pixels, source.clearance, target, weights, placement)
        poses.resample(source.pixels, source.clearance, placement, patch, trust)
        find_features(patch[0], weights * trust, offered)
        error = poses.weighted_ssd(target, weights, patch, trust)
        ranked.append((error, Match(y, x, rank(wanted, offered), patch)))
    needed = RANK_TOLERANCE * max(match.rank for _, match in ranked)
    return min((entry for entry in ranked if entry[1].rank >= needed), key=lambda e: e[0])[1]


def _placements(
    source: Source, luma: Floats, weights: Floats, y: int, x: int
) -> list[tuple[float, Floats]]:
    """The best place for each angle, and for other scales of the best angles, with its SSD."""
    if source.windows is not None:
        x, y = x + int(source.windows[y, x, 0]), y + int(source.windows[y, x, 1])

    def scan(tried: list[tuple[float, float]]) -> list[tuple[float, Floats]]:
        table = np.array(tried, np.float32)
        places, errors = poses.scan(source.pixels[0], source.clearance, luma, weights, y, x, table)
        return [(errors[k], places[k]) for k in errors.argsort(kind="stable")[:SHORTLIST]]

    found = scan([(angle, 1) for angle in source.angles.tolist()])
    found += scan([(best[poses.ANGLE], scale) for _, best in found[:2] for scale in OTHER_SCALES])
    return [entry for entry in found if entry[0] < poses.NO_MATCH / 2]


def _square(y: int, x: int, reach: int) -> tuple[slice, slice]:
    return slice(max(y - reach, 0), y + reach + 1), slice(max(x - reach, 0), x + reach + 1)

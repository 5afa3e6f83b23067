"""Search for a patch under rotation and scale, and judge it by the weighted SSD."""

import numpy as np

from livedec.concealers.exemplar.front import HALF, PATCH
from livedec.concealers.kernels import (
    BYTE,
    INT,
    PLANE,
    REAL,
    add_errors,
    fast_kernel,
    gather,
    reads,
    writes,
)
from livedec.concealers.vectors.compensate import sample

RADIUS = 3 * PATCH  # the band that exemplars come from
MARGIN = 8  # the furthest that a turned and scaled patch reaches from its centre
NO_MATCH = 1e30
# A placement: the centre in the source, the angle in radians, and the scale.
Y, X, ANGLE, SCALE = range(4)
_FIRST_STEPS = np.array([0.5, 0.5, np.pi / 16, 0.06], np.float32)
_PATCH, _PLACEMENT = reads(REAL, 2), reads(REAL, 1)


@fast_kernel(PLANE, PLANE, _PATCH, _PATCH, INT, INT, reads(REAL, 2))
def scan(
    luma: np.ndarray,
    clearance: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    y: int,
    x: int,
    poses: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each (angle, scale), the best whole-pixel placement near (y, x), and its plain SSD.

    `clearance` is each pixel's distance from the nearest one that may not be read.
    """
    reach, stride = 2 * RADIUS + 1, 2 * (RADIUS + MARGIN) + 1
    places = (reach - 1) * stride + reach
    window, room = np.empty(stride * stride, np.float32), np.empty(stride * stride, np.float32)
    gather(luma, luma.shape[1], y - RADIUS - MARGIN, x - RADIUS - MARGIN, stride, stride, window)
    gather(clearance, luma.shape[1], y - RADIUS, x - RADIUS, reach, stride, room)
    for row in range(reach):
        for column in range(stride):
            inside = 0 <= y - RADIUS + row < luma.shape[0] and column < reach
            if not (inside and 0 <= x - RADIUS + column < luma.shape[1]):
                room[row * stride + column] = 0
    surface = np.empty(places, np.float32)
    bits = surface.view(np.int32)  # errors are positive, so their bits sort as they do
    offsets, values = np.empty(PATCH * PATCH, np.int64), np.empty(PATCH * PATCH, np.float32)
    placements, errors = np.empty((len(poses), 4), np.float32), np.empty(len(poses), np.float32)
    for pose in range(len(poses)):
        angle, scale = poses[pose, 0], poses[pose, 1]
        cos, sin, count = scale * np.cos(angle), scale * np.sin(angle), 0
        for row in range(-HALF, HALF + 1):
            for column in range(-HALF, HALF + 1):
                if weights[row + HALF, column + HALF]:
                    down, across = (
                        np.rint(sin * column + cos * row),
                        np.rint(cos * column - sin * row),
                    )
                    offsets[count] = (int(down) + MARGIN) * stride + int(across) + MARGIN
                    values[count] = target[row + HALF, column + HALF]
                    count += 1
        needed = np.float32(HALF * (abs(cos) + abs(sin)) + 0.5)
        for place in range(places):
            surface[place] = np.float32(0) if room[place] > needed else np.float32(NO_MATCH)
        add_errors(window, offsets, values, count, True, surface, places)
        lowest, winner = bits[0], RADIUS * stride + RADIUS
        for place in range(places):
            lowest = min(lowest, bits[place])
        if bits[winner] != lowest:
            winner = 0
            while bits[winner] != lowest:
                winner += 1
        placements[pose, Y] = y - RADIUS + winner // stride
        placements[pose, X] = x - RADIUS + winner % stride
        placements[pose, ANGLE], placements[pose, SCALE] = angle, scale
        errors[pose] = surface[winner]
    return placements, errors


@fast_kernel(reads(BYTE, 3), PLANE, _PLACEMENT, writes(REAL, 3), writes(REAL, 2))
def resample(
    source: np.ndarray,
    clearance: np.ndarray,
    placement: np.ndarray,
    out: np.ndarray,
    trust: np.ndarray,
) -> None:
    """The source's patch, turned upright, and its confidence: 1, or 0 on a lost pixel."""
    height, width = clearance.shape
    cos = placement[SCALE] * np.cos(placement[ANGLE])
    sin = placement[SCALE] * np.sin(placement[ANGLE])
    for channel in range(len(out)):
        plane = source[channel]
        for row in range(PATCH):
            for column in range(PATCH):
                y = np.float32(placement[Y] + sin * (column - HALF) + cos * (row - HALF))
                x = np.float32(placement[X] + cos * (column - HALF) - sin * (row - HALF))
                out[channel, row, column] = sample(plane, width, y, x)
                near_y = min(max(int(y + 0.5), 0), height - 1)
                trust[row, column] = clearance[near_y, min(max(int(x + 0.5), 0), width - 1)] > 0


@fast_kernel(reads(REAL, 3), _PATCH, reads(REAL, 3), _PATCH)
def weighted_ssd(a: np.ndarray, trust_a: np.ndarray, b: np.ndarray, trust_b: np.ndarray) -> float:
    """The mean squared difference, each pixel weighted by the product of its two confidences."""
    error = total = 0.0
    for row in range(PATCH):
        for column in range(PATCH):
            weight = np.float64(trust_a[row, column]) * trust_b[row, column]
            total += weight
            for channel in range(len(b)):
                error += weight * (a[channel, row, column] - b[channel, row, column]) ** 2
    return error / total if total else NO_MATCH


@fast_kernel(reads(BYTE, 3), PLANE, reads(REAL, 3), _PATCH, writes(REAL, 1))
def refine(
    source: np.ndarray,
    clearance: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    placement: np.ndarray,
) -> None:
    """Lower the weighted SSD of luma by ever smaller steps in position, angle and scale."""
    luma, trust = np.empty((1, PATCH, PATCH), np.float32), np.empty((PATCH, PATCH), np.float32)
    resample(source, clearance, placement, luma, trust)
    least = weighted_ssd(target, weights, luma, trust)
    for share in (1.0, 0.5):
        for field in (ANGLE, Y, X, SCALE):
            start = best = placement[field]
            for sign in (1, -1):
                placement[field] = start + sign * share * _FIRST_STEPS[field]
                resample(source, clearance, placement, luma, trust)
                error = weighted_ssd(target, weights, luma, trust)
                if error < least:
                    least, best = error, placement[field]
                    break
            placement[field] = best

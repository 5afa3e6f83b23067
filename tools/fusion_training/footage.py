"""Short, varied clips cut from a few videos, with added camera work, objects, fades and cuts."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from livedec.concealers.protocol import Plane
from livedec.lab.clip import Clip, read_clip, split_planes
from livedec.lab.demo.scene import scene

FRAMES = 16
MAX_SOURCE_FRAMES = 300
MAX_SOURCE_HEIGHT = 720

Source = list[Plane]  # I420 pictures


def load_sources(paths: list[Path]) -> list[Source]:
    sources = [list(scene(640, 360, 60).pictures)]
    for path in paths:
        height = min(read_clip(path).height, MAX_SOURCE_HEIGHT)
        sources.append(list(read_clip(path, MAX_SOURCE_FRAMES, height).pictures))
    return sources


def film(sources: list[Source], width: int, height: int, random: Generator) -> Clip:
    pictures = list(_shot(sources, width, height, random))
    if random.random() < 0.4:
        _add_objects(pictures, list(_shot(sources, width, height, random, calm=True)), random)
    if random.random() < 0.15:
        _add_overlay(pictures, next(_shot(sources, width, height, random, calm=True)), random)
    effect = random.random()
    if effect < 0.1:
        other = list(_shot(sources, width, height, random))
        period = random.integers(3, 7)
        pictures = [(other if at // period % 2 else pictures)[at] for at in range(FRAMES)]
    elif effect < 0.16:
        gains = np.linspace(1, random.uniform(0.1, 0.8), FRAMES)[:: random.choice([-1, 1])]
        for planes, gain in zip(pictures, gains, strict=True):
            for plane, black in zip(planes, (16, 128, 128), strict=True):
                plane[:] = (plane - np.float32(black)) * gain + black + 0.5
    packed = [np.concatenate(planes, axis=None).reshape(-1, width) for planes in pictures]
    return Clip(width, height, Fraction(30), packed)


def _wander(random: Generator, speed: float, unrest: float) -> np.ndarray:
    """Positions in one dimension: a steady drift, a smooth change of pace, and some shake."""
    inertia = random.uniform(0.3, 0.95)
    push, pushes = random.normal(), []
    for _ in range(FRAMES):
        push = inertia * push + np.sqrt(1 - inertia**2) * random.normal()
        pushes.append(push)
    change = np.cumsum(pushes) if random.random() < 0.7 else 2 * np.array(pushes)
    path = np.cumsum(speed * random.normal() + unrest * (change - change.mean()))
    return np.asarray(path - path.mean())


def _log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _shot(
    sources: list[Source], width: int, height: int, random: Generator, calm: bool = False
) -> Iterator[list[Plane]]:
    """A view of one source, mirrored, turned, reversed or sped up at random."""
    sizes = np.array([len(source[0]) for source in sources], float) ** (height > 300)
    source = sources[random.choice(len(sources), p=sizes / sizes.sum())]
    stride = max(min(random.choice([1, 1, 1, 2, 2, 3, 4]), (len(source) - 1) // FRAMES), 1)
    start = random.integers(max(len(source) - stride * (FRAMES - 1), 1))
    times = np.minimum(start + stride * np.arange(FRAMES), len(source) - 1)
    size = np.array(split_planes(source[0])[0].shape[::-1])
    fit = min(size / (width, height))
    zoom = 1.0 if random.random() < 0.5 else _log_uniform(random, min(fit, 0.7), max(fit, 1))
    centre = size / 2 + random.uniform(-0.5, 0.5, 2) * np.maximum(
        size - zoom * np.array([width, height]), 0
    )
    axes = np.diag(random.choice([-1, 1], 2))[:: -1 if random.random() < 0.2 else 1]

    x = y = growth = roll = np.zeros(FRAMES)
    if not calm and random.random() < 0.5:
        speed = _log_uniform(random, 0.3, 8) * height / 288
        unrest = speed * _log_uniform(random, 0.01, 0.4)
        x, y = _wander(random, speed, unrest), _wander(random, speed / 3, unrest / 2)
        growth, roll = (
            _wander(random, speed, unrest) / width / 3 * (random.random() < 0.4) for _ in range(2)
        )
        if random.random() < 0.15:  # it starts or stops at once, as a scrolled page does
            at = np.arange(FRAMES).clip(*np.sort(random.choice(FRAMES, 2, replace=False)))
            x, y, growth, roll = x[at], y[at], growth[at], roll[at]
    sways = _sways(random, height) if not calm and random.random() < 0.3 else None
    for index, time in enumerate(times[:: random.choice([-1, 1])]):
        cos, sin = np.cos(roll[index]), np.sin(roll[index])
        turn = zoom * np.exp(growth[index]) * axes @ np.array([[cos, -sin], [sin, cos]])
        corner = centre.round() + turn @ (x[index] - width / 2, y[index] - height / 2)
        planes = [
            np.asarray(cv2.warpAffine(
                plane, np.column_stack([turn, corner / shrink]),
                (width // shrink, height // shrink),
                flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REFLECT,
            ), np.uint8)
            for plane, shrink in zip(split_planes(source[time]), (1, 2, 2), strict=True)
        ]  # fmt: skip
        yield planes if sways is None else [_bend(p, sways[index] / height) for p in planes]


def _sways(random: Generator, height: int) -> np.ndarray:
    """(FRAMES, rows, columns, 2): shifts on a coarse grid, for motion that is not rigid."""
    rows, columns = random.integers(2, 7, 2)
    speed = _log_uniform(random, 0.2, 2.5) * height / 288
    unrest = speed * _log_uniform(random, 0.1, 0.6)
    paths = [_wander(random, speed, unrest) for _ in range(rows * columns * 2)]
    return np.transpose(paths).reshape(FRAMES, rows, columns, 2).astype(np.float32)


def _bend(plane: Plane, shifts: np.ndarray) -> Plane:
    """`shifts` are in units of the plane's height."""
    height, width = plane.shape
    places = cv2.resize(shifts * height, (width, height), interpolation=cv2.INTER_CUBIC)
    places[..., 0] += np.arange(width, dtype=np.float32)
    places[..., 1] += np.arange(height, dtype=np.float32)[:, None]
    bent = cv2.remap(plane, places, np.empty(0), cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    return np.asarray(bent, np.uint8)


def _add_objects(pictures: list[list[Plane]], skins: list[list[Plane]], random: Generator) -> None:
    """Lay moving, turning blobs cut from another shot over the pictures."""
    height, width = pictures[0][0].shape
    speed = _log_uniform(random, 1, 10) * height / 288
    for _ in range(random.integers(1, 7)):
        side = 2 * int(height * _log_uniform(random, 0.1, 0.45))
        bumps = cv2.resize(
            np.pad(random.random((4, 4)), 1), (side, side), None, 0, 0, cv2.INTER_CUBIC
        )
        shape = (np.clip((bumps - 0.4) * side / 6, 0, 1) * 255).astype(np.uint8)
        left, top = (2 * random.integers((length - side) // 2) for length in (width, height))
        unrest = speed * _log_uniform(random, 0.05, 0.4)
        xs = _wander(random, speed, unrest) + random.uniform(0, width)
        ys = _wander(random, speed / 2, unrest) + random.uniform(0, height)
        angles = _wander(random, speed, unrest) * 40 / side
        for planes, skin, x, y, angle in zip(pictures, skins, xs, ys, angles, strict=True):
            for plane, texture, shrink in zip(planes, skin, (1, 2, 2), strict=True):
                cut = texture[top // shrink :, left // shrink :][: side // shrink, : side // shrink]
                _lay(plane, cut, shape[::shrink, ::shrink], x / shrink, y / shrink, angle)


def _add_overlay(pictures: list[list[Plane]], still: list[Plane], random: Generator) -> None:
    """Lay still bars and text over the pictures, as a broadcaster or a desktop does."""
    height, width = still[0].shape
    shape = np.zeros((height, width), np.uint8)
    for _ in range(random.integers(1, 4)):
        side = np.rot90(shape, int(random.integers(4)))
        side[: int(len(side) * random.uniform(0, 0.25))] = random.random() < 0.7
        text, size = str(random.integers(10**9)), _log_uniform(random, 0.4, 1.2)
        place = int(random.integers(width - 50)), int(random.integers(20, height))
        cv2.putText(shape, text, place, cv2.FONT_HERSHEY_SIMPLEX, size, 1, 2)
        cv2.putText(still[0], text, place, cv2.FONT_HERSHEY_SIMPLEX, size, 235, 2)
    for planes in pictures:
        for plane, texture, shrink in zip(planes, still, (1, 2, 2), strict=True):
            np.copyto(plane, texture, where=shape[::shrink, ::shrink] > 0)


def _lay(plane: Plane, texture: Plane, shape: Plane, x: float, y: float, angle: float) -> None:
    half = len(texture) / 2
    left, top = max(int(x - 1.3 * half), 0), max(int(y - 1.3 * half), 0)
    under = plane[top : max(int(y + 1.3 * half), 0), left : max(int(x + 1.3 * half), 0)]
    if under.size:
        placing = cv2.getRotationMatrix2D((half, half), angle, 1)
        placing[:, 2] += np.array([x - left - half, y - top - half])
        over = cv2.warpAffine(texture, placing, under.shape[::-1], flags=cv2.INTER_CUBIC)
        alpha = cv2.warpAffine(shape, placing, under.shape[::-1]) * np.float32(1 / 255)
        under[:] = under + (over.astype(np.float32) - under) * alpha + 0.5

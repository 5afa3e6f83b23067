"""A generated video: a camera travels past a town, a train and balloons, with parallax."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import sin

import cv2
import numpy as np

from livedec.concealers.protocol import Plane
from livedec.lab.clip import DEFAULT_RATE, Clip
from livedec.lab.demo.scenery import Painter

_SENSOR_NOISE = 1.0  # standard deviation, in luma levels
_MIN_PAINTED_HEIGHT = 240  # below this, windows and flowers would be thinner than a pixel


def scene(
    width: int = 640,
    height: int = 360,
    frames: int = 60,
    seed: int = 0,
    rate: Fraction = DEFAULT_RATE,
) -> Clip:
    """The scene, in memory. The same arguments give the same pictures; sides must be even."""
    return Clip(width, height, rate, list(_film(width, height, frames, seed, rate)))


def _film(width: int, height: int, frames: int, seed: int, rate: Fraction) -> Iterator[Plane]:
    painter = Painter(max(height, _MIN_PAINTED_HEIGHT), seed)
    unit = painter.unit
    sky, mountains, town = painter.sky(), painter.mountains(), painter.town()
    train, meadow, balloon = painter.train(), painter.meadow(), painter.balloon()
    random = np.random.default_rng([seed, 2])
    phase = random.uniform(0, 6)
    grain = np.round(random.normal(0, _SENSOR_NOISE, (2 * height, width))).astype(np.int16)
    for index in range(frames):
        time = float(index / rate)
        travel = 0.26 * time + 0.05 * sin(1.3 * time + phase)
        bob = 0.012 * sin(2.1 * time + phase)
        view = np.zeros((unit, round(width * unit / height), 4), np.uint8)
        _lay_strip(view, sky, 0.1 * travel + 0.01 * time, 0)
        _lay_strip(view, mountains, 0.35 * travel, 0.12 + 0.4 * bob)
        for lane, size in ((0.72, 0.55), (0.3, 1.0)):
            x = view.shape[1] / unit * (lane + 0.2 * sin(0.55 * size * time + phase * lane))
            y = 0.18 + 0.04 * sin(0.9 * time + 9 * lane)
            _lay_sprite(view, balloon, x, y, size, tilt=4 * sin(1.7 * time + 5 * lane))
        _lay_strip(view, town, 0.8 * travel, 0.4 + bob)
        _lay_strip(view, meadow, 1.25 * travel, 0.75 + 1.3 * bob)
        _lay_strip(view, train, travel - 0.62 * time + 0.9, 0.637 + 1.3 * bob)
        sized = cv2.resize(view, (width, height), interpolation=cv2.INTER_AREA)
        picture = cv2.cvtColor(sized, cv2.COLOR_BGRA2YUV_I420).astype(np.uint8)
        noisy = picture[:height] + grain[random.integers(height) :][:height]
        picture[:height] = np.clip(noisy, 0, 255)
        yield picture


def _lay_strip(view: np.ndarray, layer: np.ndarray, scroll: float, top: float) -> None:
    """Draw a repeating layer. `scroll` and `top` are in picture heights."""
    x, y = scroll * len(view), top * len(view)
    band = view[int(y) : int(y) + len(layer)]
    columns = layer.take(np.arange(view.shape[1] + 1) + int(x // 1), axis=1, mode="wrap")
    shift = np.array([[1, 0, -(x % 1)], [0, 1, y % 1]])
    _blend(band, cv2.warpAffine(columns, shift, (band.shape[1], len(band))))


def _lay_sprite(
    view: np.ndarray, sprite: np.ndarray, x: float, y: float, size: float, tilt: float
) -> None:
    centre = sprite.shape[1] / 2, len(sprite) / 2
    placing = cv2.getRotationMatrix2D(centre, tilt, size)
    placing[:, 2] += np.array([x, y]) * len(view) - centre
    band = view[: len(view) // 2]
    _blend(band, cv2.warpAffine(sprite, placing, (band.shape[1], len(band))))


def _blend(below: np.ndarray, above: np.ndarray) -> None:
    """Layers are painted on transparent black, so their colours are already premultiplied."""
    clear = cv2.cvtColor(255 - above[..., 3], cv2.COLOR_GRAY2BGRA)
    below[:] = cv2.add(cv2.multiply(below, clear, scale=1 / 255), above)

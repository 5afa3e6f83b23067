"""Paint the layers of the generated scene: BGRA images that repeat from left to right."""

from __future__ import annotations

from collections.abc import Iterable

import cv2
import numpy as np
from numpy.typing import ArrayLike

Colour = Iterable[float]
_PAINTS = (
    (70, 84, 186),
    (92, 176, 226),
    (196, 214, 226),
    (168, 134, 86),
    (112, 150, 104),
    (150, 160, 214),
)


class Painter:
    """Draws in units of the picture's height, so the scene is the same at every size."""

    def __init__(self, unit: int, seed: int) -> None:
        self.unit = unit
        self._shapes = np.random.default_rng(seed)
        self._textures = np.random.default_rng([seed, 1])

    def sky(self) -> np.ndarray:
        depth = np.linspace(0, 1, self.unit, dtype=np.float32)[:, None, None]
        blue = np.array([200, 128, 62]) * (1 - depth) + np.array([255, 240, 226]) * depth
        noise = self._noise(self.unit, 3 * self.unit, slope=1.55, stretch=2.5)[..., None]
        cloud = np.clip(noise * 0.6 - 0.05, 0, 1)
        shaded = 250 - 22 * np.clip(noise - np.roll(noise, self.unit // 60, axis=0) * 0.8, -0.2, 2)
        painted = np.clip(blue * (1 - cloud) + shaded * cloud, 0, 255).astype(np.uint8)
        return cv2.cvtColor(painted, cv2.COLOR_BGR2BGRA)

    def mountains(self) -> np.ndarray:
        layer = self._canvas(3, 0.6)
        self._ridge(layer, 0.17, 0.05, 1.05, (150, 122, 104))
        rows = np.linspace(0, 1, len(layer))[:, None]
        snow = rows + 0.05 * self._noise(len(layer), layer.shape[1], 1.1) < 0.3
        layer[snow & (layer[..., 3] == 255), :3] = (238, 228, 222)
        self._roughen(layer, 0.09, slope=1.2, stretch=0.6)
        self._ridge(layer, 0.36, 0.025, 1.5, (84, 128, 88))
        for x, y in self._shapes.uniform((0.05, 0.38), (2.95, 0.5), (260, 2)):
            shade = self._shapes.uniform(0.7, 1.15)
            fir = (x - 0.011, y), (x + 0.011, y), (x, y - 0.045)
            self._polygon(layer, fir, np.array((58, 88, 48)) * shade)
        return self._roughen(layer, 0.05, slope=1.0)

    def town(self) -> np.ndarray:
        layer, x = self._canvas(4, 0.42), 0.02
        while x < 3.7:
            width, height = self._shapes.uniform((0.15, 0.15), (0.26, 0.3))
            if self._shapes.random() < 0.25:
                self._tree(layer, x + width / 2, 0.4, height)
            else:
                self._house(layer, x, 0.4, width, height)
            x += width + 0.012
        self._tree(layer, (x + 4) / 2, 0.4, 0.16)
        self._box(layer, -1, 0.39, 6, 0.04, (104, 110, 116))
        return self._roughen(layer, 0.07, slope=0.9)

    def train(self) -> np.ndarray:
        layer = self._canvas(3.2, 0.17)
        for x in np.arange(5) * 0.56 + 0.02:
            self._box(layer, x - 0.02, 0.04, 0.58, 0.09, (40, 40, 44))
            for wheel in (0.06, 0.11, 0.43, 0.48):
                self._disc(layer, x + wheel, 0.147, 0.02, (36, 36, 40))
            self._box(layer, x, 0.012, 0.54, 0.128, (44, 48, 190))
            self._box(layer, x, 0.008, 0.54, 0.014, (168, 166, 164))
            self._box(layer, x, 0.104, 0.54, 0.012, (226, 236, 240))
            for window in np.arange(7) * 0.074 + 0.022:
                self._box(layer, x + window - 0.004, 0.036, 0.06, 0.054, (205, 208, 210))
                self._box(layer, x + window, 0.04, 0.052, 0.046, (96, 72, 52))
        return self._roughen(layer, 0.05, slope=1.2, stretch=3)

    def meadow(self) -> np.ndarray:
        layer = self._canvas(3, 0.3)
        self._box(layer, -1, 0.05, 5, 0.3, (98, 106, 116))
        self._box(layer, -1, 0.05, 5, 0.006, (60, 60, 66))
        self._ridge(layer, 0.085, 0.005, 0.6, (58, 138, 96))
        self._roughen(layer, 0.16, slope=0.85, stretch=0.5)
        for x, y in self._shapes.uniform((0.01, 0.11), (2.99, 0.3), (420, 2)):
            petals = ((235, 240, 245), (60, 210, 245), (70, 70, 215))[self._shapes.integers(3)]
            self._disc(layer, x, y, y * 0.022, petals)
        return layer

    def balloon(self) -> np.ndarray:
        layer = self._canvas(0.26, 0.33)
        rows, columns = np.mgrid[: len(layer), : layer.shape[1]] / self.unit
        round_top = np.sqrt(np.maximum(0.12**2 - (rows - 0.125) ** 2, 1e-9))
        radius = np.where(rows < 0.195, round_top, 0.0975 - (rows - 0.195) * 0.95)
        across = np.clip((columns - 0.13) / np.maximum(radius, 1e-4), -1, 1)
        gores = np.floor(np.arcsin(across) * 3.2).astype(int) + self._shapes.integers(4)
        cloth = np.array([(50, 60, 225), (50, 200, 250), (235, 240, 245), (190, 110, 40)])
        light = 0.55 + 0.45 * np.cos(np.arcsin(across) + 0.5)
        cover = np.clip((radius - np.abs(columns - 0.13)) * self.unit, 0, 1) * (rows < 0.275)
        layer[..., :3] = cloth[gores % 4] * (light * cover)[..., None]
        layer[..., 3] = 255 * cover
        for x in (0.115, 0.143):
            self._box(layer, x, 0.272, 0.002, 0.03, (50, 56, 64))
        self._box(layer, 0.113, 0.298, 0.034, 0.024, (48, 84, 124))
        return self._roughen(layer, 0.03, slope=1.0)

    def _house(self, layer: np.ndarray, x: float, ground: float, wide: float, tall: float) -> None:
        top, paint = ground - tall, _PAINTS[self._shapes.integers(len(_PAINTS))]
        self._box(layer, x, top, wide, tall, paint)
        roof = (x - 0.008, top), (x + wide + 0.008, top), (x + wide / 2, top - wide * 0.33)
        self._polygon(layer, roof, np.array((58, 72, 128)) * self._shapes.uniform(0.7, 1.2))
        count = int(wide / 0.05)
        for y in np.arange(top + 0.018, ground - 0.05, 0.062):
            for left in x + (np.arange(count) + 0.5) * wide / count - 0.014:
                self._box(layer, left, y, 0.028, 0.042, (232, 236, 238))
                glass = np.array((96, 76, 60)) * self._shapes.uniform(0.5, 1.4)
                for pane in (0.003, 0.0155):
                    self._box(layer, left + pane, y + 0.003, 0.0095, 0.036, glass)

    def _tree(self, layer: np.ndarray, x: float, ground: float, tall: float) -> None:
        self._box(layer, x - 0.008, ground - tall * 0.6, 0.016, tall * 0.6, (44, 60, 82))
        for right, down in np.clip(self._shapes.normal(0, 0.45, (320, 2)), -0.9, 0.9):
            light = 0.95 - 0.25 * (right + down) + self._shapes.uniform(-0.2, 0.2)
            centre = x + right * tall * 0.34, ground - tall * (0.68 - 0.34 * down)
            self._disc(layer, *centre, 0.009, np.array((50, 122, 70)) * light)

    def _canvas(self, width: float, height: float) -> np.ndarray:
        return np.zeros((round(height * self.unit), round(width * self.unit), 4), np.uint8)

    def _noise(self, rows: int, columns: int, slope: float, stretch: float = 1) -> np.ndarray:
        """Periodic noise of unit variance whose amplitude falls as frequency ** -slope."""
        frequency = np.hypot(np.fft.fftfreq(rows)[:, None], np.fft.rfftfreq(columns) * stretch)
        gain = np.maximum(frequency, 1.5 / self.unit) ** -slope
        gain[0, 0] = 0
        spectrum = np.fft.rfft2(self._textures.standard_normal((rows, columns), np.float32))
        noise = np.fft.irfft2(spectrum * gain.astype(np.float32), (rows, columns))
        return noise / noise.std()

    def _roughen(
        self, layer: np.ndarray, amount: float, slope: float, stretch: float = 1
    ) -> np.ndarray:
        light = 1 + amount * self._noise(len(layer), layer.shape[1], slope, stretch)
        layer[..., :3] = np.clip(layer[..., :3] * light[..., None], 0, 255)
        return layer

    def _ridge(
        self, layer: np.ndarray, level: float, relief: float, slope: float, colour: Colour
    ) -> None:
        width, waves = layer.shape[1] / self.unit, np.arange(3, 90)
        along = np.linspace(0, 1, 600)
        phases = self._shapes.uniform(0, 2 * np.pi, len(waves))
        outline = np.sin(2 * np.pi * np.outer(along, waves) + phases) @ waves**-slope
        crest = np.column_stack([along * width, level + relief * outline / outline.std()])
        self._polygon(layer, [*crest, (width, 1), (0, 1)], colour)

    def _box(
        self, layer: np.ndarray, x: float, y: float, width: float, height: float, colour: Colour
    ) -> None:
        corners = (x, y), (x + width, y), (x + width, y + height), (x, y + height)
        self._polygon(layer, corners, colour)

    def _disc(self, layer: np.ndarray, x: float, y: float, radius: float, colour: Colour) -> None:
        angles = np.linspace(0, 2 * np.pi, 14, endpoint=False)
        rim = np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])
        self._polygon(layer, rim, colour)

    def _polygon(self, layer: np.ndarray, corners: ArrayLike, colour: Colour) -> None:
        points = np.round(np.asarray(corners) * self.unit * 16).astype(np.int32)
        cv2.fillPoly(layer, [points], (*map(float, colour), 255), cv2.LINE_AA, shift=4)

"""What is drawn over the video, as RGBA arrays: text, the latency graph, the tint."""

import textwrap
from collections.abc import Sequence

import cv2
import numpy as np

from livedec.concealers.protocol import Mask
from livedec.media.frame import FrameStats

GRAPH_FRAMES = 150
TINT_FRAMES = 10  # one frame is too brief to see, and a repaired one is often too late to be shown
INHERITED_AGE = TINT_FRAMES // 2  # damage that lasts is tinted as faintly as a repair of this age
_FONT, _FONT_SCALE = cv2.FONT_HERSHEY_SIMPLEX, 0.45
_LINE, _MARGIN, _LETTER = 18, 6, 8  # pixels
_BAR, _GRAPH_HEIGHT = 2, 56
_BACKGROUND, _TINT = (0, 0, 0, 176), (255, 0, 96, 104)
_CLEAN, _REPAIRED, _HURRIED = (90, 200, 120, 255), (255, 190, 60, 255), (255, 80, 80, 255)
_SCALES_MS = (5, 10, 20, 50, 100, 200, 500, 1000, 5000)


def text_panel(lines: Sequence[str], most_width: int, least_width: int = 0) -> np.ndarray:
    letters = max(10, (most_width - 2 * _MARGIN) // _LETTER)
    plain = (line.encode("ascii", "replace").decode() for line in lines)
    lines = [part for line in plain for part in textwrap.wrap(line, letters)]
    widths = [cv2.getTextSize(line, _FONT, _FONT_SCALE, 1)[0][0] for line in lines]
    size = _LINE * len(lines) + _MARGIN, max([least_width, *widths]) + 2 * _MARGIN
    ink = np.zeros(size, np.uint8)
    for row, line in enumerate(lines, 1):
        cv2.putText(
            ink, line, (_MARGIN, row * _LINE - 2), _FONT, _FONT_SCALE, (255,), 1, cv2.LINE_AA
        )
    return np.dstack([ink, ink, ink, np.maximum(ink, _BACKGROUND[3])])


def statistics_panel(lines: Sequence[str], recent: Sequence[FrameStats]) -> np.ndarray:
    """The lines above a bar for each recent frame's latency."""
    worst = max((stats.latency_ms for stats in recent), default=0)
    scale = next((scale for scale in _SCALES_MS if scale >= worst), _SCALES_MS[-1])
    text = text_panel([*lines, f"latency per frame, 0 to {scale} ms:"], 640, GRAPH_FRAMES * _BAR)
    graph = np.full((_GRAPH_HEIGHT + _MARGIN, text.shape[1], 4), _BACKGROUND, np.uint8)
    for index, stats in enumerate(recent):
        top = _GRAPH_HEIGHT - min(_GRAPH_HEIGHT, 1 + int(_GRAPH_HEIGHT * stats.latency_ms / scale))
        colour = _HURRIED if stats.hurried else _REPAIRED if stats.blocks_lost else _CLEAN
        left = _MARGIN + index * _BAR
        graph[top:_GRAPH_HEIGHT, left : left + _BAR] = colour
    return np.vstack([text, graph])


def tint(repairs: Sequence[tuple[int, Mask]]) -> np.ndarray:
    """One pixel for each block, from masks with their ages in frames. Older ones are fainter."""
    pixels = np.full((*repairs[0][1].shape, 4), _TINT, np.uint8)
    strength = np.max([lost * (1 - age / TINT_FRAMES) for age, lost in repairs], axis=0)
    pixels[..., 3] = strength * _TINT[3]
    return pixels

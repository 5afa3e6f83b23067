"""One decoder's part of the window."""

from collections import deque

from livedec.concealers.protocol import BLOCK, Mask
from livedec.media.frame import Frame, FrameStats
from livedec.player import overlay
from livedec.player.screen import Box, Screen
from livedec.sinks.summary import Summary

_INSET = 8


class Pane:
    def __init__(self, screen: Screen, method: str) -> None:
        self.method = method
        self.frame: Frame | None = None
        self._screen = screen
        self._picture = screen.texture(smooth=True)
        self._tint, self._panel = screen.texture(), screen.texture()
        self._summary = Summary()
        self._recent: deque[FrameStats] = deque(maxlen=overlay.GRAPH_FRAMES)
        self._repairs: deque[tuple[int, Mask]] = deque(maxlen=2 * overlay.TINT_FRAMES)
        self._shown_repairs: list[tuple[int, Mask]] = []

    def count(self, frame: Frame) -> None:
        """From the decoding thread, for every frame, shown or not."""
        self._summary.write(frame)
        self._recent.append(frame.stats)
        if frame.stats.blocks_lost:
            self._repairs.append((frame.stats.frame, frame.lost_blocks))

    def load(self, frame: Frame) -> None:
        self.frame = frame
        self._picture.load_frame(frame)
        self._shown_repairs = [
            (age, lost)
            for number, lost in self._repairs.copy()
            if 0 <= (age := frame.stats.frame - number) < overlay.TINT_FRAMES
            and lost.shape == frame.lost_blocks.shape
        ]
        if frame.stats.blocks_damaged:
            self._shown_repairs.append((overlay.INHERITED_AGE, frame.damaged_blocks))

    def draw_picture(self, area: Box, tinted: bool) -> None:
        frame = self.frame
        if frame is None:
            return
        width, height = display_size(frame)
        scale = min(area.width / width, area.height / height)
        size = round(width * scale), round(height * scale)
        box = Box(
            area.x + (area.width - size[0]) // 2, area.y + (area.height - size[1]) // 2, *size
        )
        self._screen.draw(self._picture, box)
        if tinted and self._shown_repairs:
            self._tint.load_pixels(overlay.tint(self._shown_repairs))
            across, down = box.width / frame.width, box.height / frame.height
            rows, columns = frame.lost_blocks.shape
            coded = Box(
                box.x - round(frame.format.left * across),
                box.y - round(frame.format.top * down),
                round(columns * BLOCK * across),
                round(rows * BLOCK * down),
            )
            self._screen.draw(self._tint, coded, within=box)

    def draw_label(self, area: Box) -> None:
        self._panel.load_pixels(overlay.text_panel([self.method], area.width))
        self._draw_panel(area)

    def draw_statistics(self, area: Box, skipped: int) -> None:
        frame, totals, recent = self.frame, self._summary, list(self._recent.copy())
        if frame is None:
            return
        latencies = sorted(stats.latency_ms for stats in recent)
        round_trip_ms = frame.stats.round_trip_ms
        round_trip = f" (round trip {round_trip_ms:.0f} ms)" if round_trip_ms else ""
        lines = [
            f"{self.method}, {frame.width}x{frame.height}",
            f"{totals.frames} frames, {skipped} not shown, {totals.hurried} hurried",
            f"{totals.packets_lost} packets lost ({totals.loss_percent:.1f}%)",
            f"{totals.packets_recovered} recovered{round_trip}, {totals.early} early frames",
            f"{totals.blocks_lost} blocks concealed, {frame.stats.blocks_damaged} damaged now",
            f"latency: median {latencies[len(latencies) // 2]:.1f} ms, max {latencies[-1]:.1f} ms",
        ]
        self._panel.load_pixels(overlay.statistics_panel(lines, recent))
        self._draw_panel(area)

    def _draw_panel(self, area: Box) -> None:
        box = Box(area.x + _INSET, area.y + _INSET, *self._panel.size)
        self._screen.draw(self._panel, box, within=area)


def display_size(frame: Frame) -> tuple[float, float]:
    """The picture's size in square pixels."""
    return frame.width * float(frame.format.sample_aspect or 1), frame.height

"""The page that `--report` writes: where each frame's time went, and the worst-hit frames."""

from __future__ import annotations

from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import cv2
import numpy as np

from livedec.media.frame import convertible
from livedec.sinks.report.latency_figures import KEPT, RECORD, latency_figures
from livedec.sinks.report.page import data_url, render_page, shrink

if TYPE_CHECKING:
    import av

    from livedec.media.frame import Frame

MAX_FRAMES = 1_000_000  # the newest are kept: nine hours at 30 frames a second, in 62 MB
MAX_PICTURES = 6
# Blue, green, red and opacity.
_OUTLINE, _HATCH, _INHERITED = (255, 0, 255, 255), (255, 0, 255, 150), (41, 180, 240, 90)
_kept_statistics = attrgetter(*KEPT)


class _Hit(NamedTuple):
    concealed: float  # share of the picture
    frame: int
    picture: av.VideoFrame
    lost: np.ndarray
    damaged: np.ndarray


class LatencyReport:
    """Takes frames as they come, at the cost of a copy at most, and writes the page on `close`."""

    def __init__(self, path: Path, source_name: str, simulated: bool) -> None:
        self._file = Path(path).open("w", encoding="utf-8", errors="replace")  # noqa: SIM115
        self._source_name, self._simulated = source_name, simulated
        self._records = np.zeros(MAX_FRAMES, RECORD)
        self._count = 0
        self._worst: list[_Hit] = []

    def write(self, frame: Frame) -> None:
        self._records[self._count % MAX_FRAMES] = (*_kept_statistics(frame.stats), frame.time)
        self._count += 1
        concealed = float(frame.lost_blocks.mean()) if frame.stats.blocks_lost else 0
        if concealed > (self._worst[-1].concealed if len(self._worst) == MAX_PICTURES else 0):
            masks = frame.lost, frame.damaged | frame.lost
            self._worst.append(_Hit(concealed, frame.stats.frame, convertible(frame), *masks))
            self._worst.sort(key=lambda hit: -hit.concealed)
            del self._worst[MAX_PICTURES:]

    def close(self) -> None:
        if self._file.closed:
            return
        dropped = max(0, self._count - MAX_FRAMES)
        data = latency_figures(np.roll(self._records[: self._count], -dropped)) | {
            "simulated": self._simulated,
            "dropped": dropped,
            "pictures": [_illustrate(hit) for hit in self._worst],
        }
        with self._file:
            self._file.write(render_page(f"Latency of {self._source_name}", "latency.js", data))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _illustrate(hit: _Hit) -> dict[str, Any]:
    image = shrink(hit.picture.to_ndarray(format="bgr24"))
    lost = shrink(hit.lost.astype(np.uint8))
    borders, _ = cv2.findContours(lost, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    outline = np.zeros((*lost.shape, 4), np.uint8)
    outline[shrink(hit.damaged.astype(np.uint8)) > lost] = _INHERITED
    diagonals = np.indices(lost.shape).sum(axis=0) * 640 // lost.shape[1] % 32 < 2
    outline[diagonals & (lost > 0)] = _HATCH
    cv2.drawContours(outline, borders, -1, _OUTLINE, max(1, lost.shape[1] // 320))
    pictures = {"image": data_url(image), "outline": data_url(outline)}
    shares = {"concealed": hit.concealed, "damaged": max(hit.concealed, float(hit.damaged.mean()))}
    return {"frame": hit.frame} | shares | pictures

"""Plain FFmpeg and livedec on the same lossy stream, as one captioned video."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import fmean

import cv2
import numpy as np

from livedec.concealers.protocol import BLOCK, GREY, Plane
from livedec.lab.clip import split_planes
from livedec.lab.scoring.lossy_stream import Reception
from livedec.lab.scoring.metrics import psnr
from livedec.media.frame import Frame, FrameFormat, FrameStats

_NAMES = ("FFmpeg", "livedec")
_BAR, _GUTTER = 40, 8  # in pixels
_ZOOM = 2
_BLACK, _WHITE = 16, 235


class SideBySide:
    def __init__(self, reception: Reception, method: str) -> None:
        self._clip = clip = reception.clip
        receivers = reception.ffmpeg(), reception.livedec(method)
        self._pictures = [[shown.picture for shown in receiver] for receiver in receivers]
        self._scores = [
            [psnr(p[: clip.height], luma) for p, luma in zip(pictures, clip.lumas(), strict=True)]
            for pictures in self._pictures
        ]

    def mean_psnr(self) -> list[float]:
        """FFmpeg's, then livedec's."""
        return [fmean(scores) for scores in self._scores]

    def frames(self, repeat: int = 1) -> Iterator[Frame]:
        return map(self._frame, range(repeat * len(self._scores[0])))

    def still(self) -> np.ndarray:
        """FFmpeg's worst frame as BGR, above an enlargement of the part that it got most wrong."""
        clip, index = self._clip, int(np.argmin(self._scores[0]))
        whole = self._frame(index).to_ndarray("bgr24")
        width, height = clip.width // _ZOOM, clip.height * 2 // 3 // _ZOOM
        error = cv2.absdiff(self._pictures[0][index][: clip.height], clip.lumas()[index])
        sums = cv2.sqrBoxFilter(error, cv2.CV_64F, (width, height), anchor=(0, 0))
        x, y = cv2.minMaxLoc(sums[: clip.height - height + 1, : clip.width - width + 1])[3]
        below = np.zeros((_GUTTER + height * _ZOOM, *whole.shape[1:]), np.uint8)
        for left in 0, clip.width + _GUTTER:
            part = whole[_BAR + y :, left + x :][:height, :width]
            enlarged = cv2.resize(part, None, fx=_ZOOM, fy=_ZOOM, interpolation=cv2.INTER_CUBIC)
            below[_GUTTER:, left:][:, : width * _ZOOM] = enlarged
            cv2.rectangle(whole, (left + x, _BAR + y, width, height), (255, 255, 255), 2)
        return np.vstack([whole, below])

    def _frame(self, number: int) -> Frame:
        clip, index = self._clip, number % len(self._scores[0])
        width, height = 2 * clip.width + _GUTTER, clip.height + _BAR
        canvas: Plane = np.full((height * 3 // 2, width), GREY, np.uint8)
        planes = split_planes(canvas)
        planes[0][:] = _BLACK
        for side, name in enumerate(_NAMES):
            left = side * (clip.width + _GUTTER)
            sources = split_planes(self._pictures[side][index])
            for plane, source, step in zip(planes, sources, (1, 2, 2), strict=True):
                plane[_BAR // step :, left // step :][:, : source.shape[1]] = source
            _write(planes[0], name, left + 12)
            _write(planes[0], f"{self._scores[side][index]:.1f} dB", left + clip.width - 110)
        format = FrameFormat("yuv420p", width, height, frame_rate=clip.rate)
        intact = np.zeros((-(-height // BLOCK), -(-width // BLOCK)), np.bool_)
        return Frame(planes, format, intact, FrameStats(number), float(number / clip.rate))


def _write(luma: Plane, text: str, left: int) -> None:
    cv2.putText(
        luma, text, (left, _BAR - 12), cv2.FONT_HERSHEY_DUPLEX, 0.75, (_WHITE,), 1, cv2.LINE_AA
    )

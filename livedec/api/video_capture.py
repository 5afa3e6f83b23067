"""`livedec.VideoCapture`: OpenCV's class of that name, with repair."""

import os
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Any, Self

import cv2
import numpy as np

from livedec.api import stream
from livedec.codecs.registry import codec_named
from livedec.errors import LivedecError, log
from livedec.media.frame import Frame
from livedec.sources.container.source import ContainerSource
from livedec.sources.options import Location
from livedec.sources.urls import redact

_OPEN_TIMEOUT_S = 30.0  # as in OpenCV
_FRAMES_FOR_RATE = 5
_TIMEOUT_ARGUMENTS = {
    cv2.CAP_PROP_OPEN_TIMEOUT_MSEC: "open_timeout",
    cv2.CAP_PROP_READ_TIMEOUT_MSEC: "timeout",
}


class VideoCapture:
    """Takes whatever `livedec.open` does, with its keywords. A live stream gives its newest frame.

    As in OpenCV, a source that fails raises nothing: `isOpened` or `read` is false. The reason is
    logged, and kept in `error`. A number is a local camera, which OpenCV itself reads.
    """

    def __init__(
        self,
        source: Location | int | None = None,
        apiPreference: int = cv2.CAP_ANY,
        params: Sequence[int] = (),
        **options: Any,
    ) -> None:
        #: The frame that was grabbed last, with its statistics and masks.
        self.frame: Frame | None = None
        self.error: Exception | None = None
        self._stream: stream.Stream | None = None
        self._camera: cv2.VideoCapture | None = None
        self._ahead: deque[Frame] = deque()  # read to answer `get`, and not yet grabbed
        if source is not None:
            self.open(source, apiPreference, params, **options)

    def open(
        self,
        source: Location | int,
        apiPreference: int = cv2.CAP_ANY,
        params: Sequence[int] = (),
        **options: Any,
    ) -> bool:
        self.release()
        self.error = None
        if isinstance(source, int):
            self._camera = cv2.VideoCapture(source, apiPreference, list(params))
            return self._camera.isOpened()
        timeouts_s = {
            _TIMEOUT_ARGUMENTS[name]: value / 1e3
            for name, value in zip(params[::2], params[1::2], strict=True)
            if name in _TIMEOUT_ARGUMENTS
        }
        defaults: dict[str, Any] = {"max_lag_ms": 0, "open_timeout": _OPEN_TIMEOUT_S}
        self._location = source
        self._options: dict[str, Any] = {**defaults, **timeouts_s, **options}
        self._frames_per_s = 0.0
        try:
            self._stream = stream.open(source, **self._options)
        except (LivedecError, OSError) as error:
            self._fail(error)
        return self.isOpened()

    def isOpened(self) -> bool:
        return self._camera.isOpened() if self._camera else self._stream is not None

    def grab(self) -> bool:
        if self._camera:
            return self._camera.grab()
        if self._is_live:
            self._ahead.clear()
        frame = self._ahead.popleft() if self._look_ahead(1) else None
        self._has_grabbed, self.frame = frame is not None, frame or self.frame
        return self._has_grabbed

    def retrieve(self, image: np.ndarray | None = None, flag: int = 0) -> tuple[bool, Any]:
        """The grabbed frame in BGR; in `image`, if that has the right shape."""
        if self._camera:
            return self._camera.retrieve(image, flag)
        if self.frame is None or not self._has_grabbed:
            return False, None
        pixels = self.frame.to_ndarray("bgr24")
        if image is None or (image.shape, image.dtype) != (pixels.shape, pixels.dtype):
            return True, np.ascontiguousarray(pixels)
        image[:] = pixels
        return True, image

    def read(self, image: np.ndarray | None = None) -> tuple[bool, Any]:
        return self.retrieve(image) if self.grab() else (False, None)

    def get(self, propId: int) -> float:
        """Zero for a property that the source does not have."""
        if self._camera:
            return self._camera.get(propId)
        if propId == cv2.CAP_PROP_POS_FRAMES:
            return float(self.frame.stats.frame + 1) if self.frame else 0.0
        if propId == cv2.CAP_PROP_POS_MSEC:
            return self.frame.time * 1e3 if self.frame else 0.0
        sample = self.frame or (self._ahead[0] if self._look_ahead(1) else None)
        if sample is None:
            return 0.0
        answers = {
            cv2.CAP_PROP_FRAME_WIDTH: lambda: sample.width,
            cv2.CAP_PROP_FRAME_HEIGHT: lambda: sample.height,
            cv2.CAP_PROP_FPS: lambda: self._frame_rate(sample),
            cv2.CAP_PROP_FRAME_COUNT: lambda: self._frame_count(sample),
            cv2.CAP_PROP_FOURCC: self._fourcc,
            cv2.CAP_PROP_SAR_NUM: lambda: sample.format.sample_aspect.numerator,
            cv2.CAP_PROP_SAR_DEN: lambda: sample.format.sample_aspect.denominator,
            cv2.CAP_PROP_CONVERT_RGB: lambda: 1,
            cv2.CAP_PROP_BUFFERSIZE: lambda: 1,
        }
        return float(answers[propId]()) if propId in answers else 0.0

    def set(self, propId: int, value: float) -> bool:
        """A file's position can be set. It is decoded up to there, so that repairs are the same."""
        if self._camera:
            return self._camera.set(propId, value)
        if propId == cv2.CAP_PROP_BUFFERSIZE:
            return self.isOpened()  # nothing stale is buffered anyway
        is_position = propId in (cv2.CAP_PROP_POS_FRAMES, cv2.CAP_PROP_POS_MSEC)
        if not is_position or not self.isOpened() or self._is_live:
            return False

        def is_before_target(frame: Frame) -> bool:
            by_number = propId == cv2.CAP_PROP_POS_FRAMES
            return (frame.stats.frame if by_number else frame.time * 1e3) < value - 0.5

        if self.frame is not None and not is_before_target(self.frame):
            can_reopen = isinstance(self._location, str | os.PathLike) and self._location != "-"
            if not can_reopen or not self.open(self._location, **self._options):
                return False
        while self._look_ahead(1) and is_before_target(self._ahead[0]):
            self.grab()
        return True

    def getBackendName(self) -> str:
        return self._camera.getBackendName() if self._camera else "LIVEDEC"

    def release(self) -> None:
        if self._stream is not None:
            self._stream.close()
        if self._camera is not None:
            self._camera.release()
        self._stream = self._camera = self.frame = None
        self._has_grabbed = False
        self._ahead.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    @property
    def _is_live(self) -> bool:
        return self._stream is not None and self._stream._session.source.live

    def _look_ahead(self, frames: int) -> bool:
        """Whether that many frames are in hand."""
        try:
            while self._stream is not None and len(self._ahead) < frames:
                self._ahead.append(next(self._stream))
        except StopIteration:
            pass
        except (LivedecError, OSError) as error:
            self._fail(error)
        return len(self._ahead) >= frames

    def _fail(self, error: Exception) -> None:
        self.error = error
        log.warning("%s", redact(str(error)))

    def _frame_rate(self, sample: Frame) -> float:
        """As stated, or else as the next few frames show it."""
        if sample.format.frame_rate:
            return float(sample.format.frame_rate)
        if not self._frames_per_s:
            self._look_ahead(_FRAMES_FOR_RATE)
            periods_s = [
                (later.time - earlier.time) / (later.stats.frame - earlier.stats.frame)
                for earlier, later in pairwise(self._ahead)
            ]
            self._frames_per_s = 1 / median(periods_s) if periods_s else 0.0
        return self._frames_per_s

    def _frame_count(self, sample: Frame) -> int:
        source = self._stream._session.source if self._stream else None
        if not isinstance(source, ContainerSource):
            return 0
        return source.stated_frames or round(source.stated_s * self._frame_rate(sample))

    def _fourcc(self) -> int:
        codec = codec_named(self._stream._session.codec or "") if self._stream else None
        return int.from_bytes(codec.name.ljust(4)[:4].encode(), "little") if codec else 0

"""Pass frames from the decoding thread to a consumer that may be slow."""

import threading
import time
from collections import deque

from livedec.media.frame import Frame

MAX_WAITING_BYTES = 256 << 20
MAX_WAITING_FRAMES = 1024


class FrameQueue:
    def __init__(self, max_lag: float | None = None, may_skip: bool = True) -> None:
        """A frame that has waited `max_lag` seconds gives way to the newest one.

        When it is full, the oldest frame is skipped; without `may_skip`, `put` waits instead.
        """
        self.skipped = 0
        self._max_lag, self._may_skip = max_lag, may_skip
        self._frames: deque[tuple[float, Frame]] = deque()
        self._changed = threading.Condition()
        self._closed = False

    def put(self, frame: Frame) -> None:
        size = sum(plane.nbytes for plane in frame.planes)
        room = max(1, min(MAX_WAITING_FRAMES, MAX_WAITING_BYTES // max(1, size)))
        with self._changed:
            if not self._may_skip:
                self._changed.wait_for(lambda: self._closed or len(self._frames) < room)
            self._frames.append((time.monotonic(), frame))
            self._keep(room)
            self._changed.notify_all()

    def wait(self, timeout: float) -> bool:
        """Whether `get` would now return at once."""
        with self._changed:
            return bool(self._changed.wait_for(lambda: self._closed or self._frames, timeout))

    def get(self, timeout: float | None = None) -> Frame | None:
        """The next frame; None if the time runs out, or if no more will come."""
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self._frames, timeout)
            if not self._frames:
                return None
            lag = time.monotonic() - self._frames[0][0]
            if self._max_lag is not None and lag >= self._max_lag:
                self._keep(1)
            self._changed.notify_all()
            return self._frames.popleft()[1]

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _keep(self, count: int) -> None:
        frames, lag = self._frames, self._max_lag
        # One stale frame is kept, as the sign that the consumer is behind.
        while len(frames) > count or (
            lag is not None and len(frames) > 1 and frames[-1][0] - frames[1][0] >= lag
        ):
            frames.popleft()
            self.skipped += 1

"""The newest frame of each decoder, kept in step, for the thread that draws."""

import threading
from collections import deque

from livedec.media.frame import Frame

_MOST_AHEAD = 16  # frames that one decoder may be ahead of another


class Latest:
    def __init__(self, decoders: int) -> None:
        self.skipped = 0
        self._unpaired: list[deque[Frame]] = [deque() for _ in range(decoders)]
        self._frames: list[Frame | None] = []
        self._changed = threading.Condition()

    def put(self, index: int, frame: Frame) -> None:
        self._unpaired[index].append(frame)
        if all(self._unpaired) or len(self._unpaired[index]) > _MOST_AHEAD:
            frames = [waiting.popleft() if waiting else None for waiting in self._unpaired]
            with self._changed:
                self.skipped += bool(self._frames)
                self._frames = frames
                self._changed.notify()

    def take(self, timeout: float) -> list[Frame | None]:
        """A frame or None for each decoder; an empty list if nothing new comes in time."""
        with self._changed:
            self._changed.wait_for(lambda: self._frames, timeout)
            frames, self._frames = self._frames, []
        return frames

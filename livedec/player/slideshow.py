"""Show frames that are already made in a window, each at its time."""

import time
from collections.abc import Iterable

from livedec.media.frame import Frame
from livedec.player import PlainWindow


def show(frames: Iterable[Frame], title: str) -> None:
    """Returns after the last frame, or when the viewer quits."""
    with PlainWindow(title) as window:
        start = time.monotonic()
        for frame in frames:
            time.sleep(max(0, start + frame.time - time.monotonic()))
            if not window.show(frame):
                return

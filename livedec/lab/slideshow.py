"""Show frames that are already made in a window, each at its time."""

import time
from collections.abc import Iterable
from contextlib import closing

from livedec.frame import Frame
from livedec.sinks.window.pane import Pane
from livedec.sinks.window.screen import Box, Screen

_QUIT = {"q", "escape", "quit"}


def show(frames: Iterable[Frame], title: str) -> None:
    """Returns after the last frame, or when the viewer quits."""
    with closing(Screen(title, 640, 360)) as screen:
        pane, start = Pane(screen, title), None
        for frame in frames:
            if start is None:
                screen.fit(frame.width, frame.height)
                start = time.monotonic()
            if _QUIT.intersection(screen.events()):
                return
            time.sleep(max(0, start + frame.time - time.monotonic()))
            pane.load(frame)
            screen.clear()
            pane.draw_picture(Box(0, 0, *screen.size), tinted=False)
            screen.present()

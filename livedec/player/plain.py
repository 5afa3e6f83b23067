"""A window that shows the frames it is given, with nothing over them."""

from typing import Self

from livedec.media.frame import Frame
from livedec.player.pane import Pane, display_size
from livedec.player.screen import Box, Screen


class PlainWindow:
    def __init__(self, title: str) -> None:
        self._screen = Screen(title)
        self._pane = Pane(self._screen, "")

    def show(self, frame: Frame) -> bool:
        """Draw the frame now. False once the user has asked to quit."""
        if self._pane.frame is None:
            self._screen.fit(*display_size(frame))
        events = set(self._screen.events())
        if "f" in events:
            self._screen.toggle_full_screen()
        self._pane.load(frame)
        self._screen.clear()
        self._pane.draw_picture(Box(0, 0, *self._screen.size), tinted=False)
        self._screen.present()
        return "quit" not in events

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._screen.close()

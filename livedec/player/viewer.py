"""The player: decodes on one thread while the main one draws and takes keys."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from livedec.concealers import registry
from livedec.errors import log
from livedec.media.frame import Frame
from livedec.player import overlay
from livedec.player.latest import Latest
from livedec.player.pane import Pane, display_size
from livedec.player.screen import Box, Screen
from livedec.session.loop import Session
from livedec.session.messages import FrameReady, Pause, StatusChanged, Stop, SwitchMethod

KEYS = "q quit, space pause, f full screen, m next method, t tint repairs, s statistics, h help"
_EVENT_SECONDS = 0.02  # the longest that a key waits
_NOTICE_SECONDS = 3.0
_DECODERS_OWN, _NO_REPAIR = "ffmpeg", "none"


class Viewer:
    def __init__(self, session: Session, methods: Sequence[str]) -> None:
        self._session = session
        self._screen = Screen("livedec")
        self._panes = [Pane(self._screen, method) for method in methods]
        self._banner = self._screen.texture()
        self._latest = Latest(len(methods))
        self._paused = self._tinted = self._statistics = self._sized = False
        self._notice = "", 0.0  # and when it expires
        self._status: str | None = None  # what the session is waiting for
        self._loading = False

    def run(self, write: Callable[[Frame], None]) -> None:
        """Show the stream until it ends. `write` gets every frame of the first method."""
        with closing(self._screen), ThreadPoolExecutor(1, "livedec decoder") as pool:
            decoding = pool.submit(self._decode, write)
            try:
                self._show_while(lambda: not decoding.done())
            finally:
                if not decoding.done():
                    self._session.send(Stop())
            decoding.result()
        if self._latest.skipped:
            log.info("%d frames were decoded but not shown", self._latest.skipped)

    def _decode(self, write: Callable[[Frame], None]) -> None:
        for event in self._session.events():
            match event:
                case FrameReady(method_index, frame):
                    self._panes[method_index].count(frame)
                    self._latest.put(method_index, frame)
                    if method_index == 0:
                        write(frame)
                case StatusChanged(message):
                    self._status = message

    def _show_while(self, running: Callable[[], bool]) -> None:
        drawn = None
        while running():
            if self._paused:
                time.sleep(_EVENT_SECONDS)
            changed = not self._paused and self._load(self._latest.take(_EVENT_SECONDS))
            for event in self._screen.events():
                self._handle(event)
                changed = True
            state = self._message(), self._title()
            if state != drawn:
                self._screen.set_title(state[1])
            if changed or state != drawn:
                self._draw(state[0])
                drawn = state

    def _load(self, frames: list[Frame | None]) -> bool:
        for pane, frame in zip(self._panes, frames, strict=False):
            if frame is not None:
                pane.load(frame)
                if not self._sized:
                    width, height = display_size(frame)
                    self._screen.fit(width * len(self._panes), height)
                    self._sized = True
        return bool(frames)

    def _handle(self, event: str) -> None:
        match event.lower():
            case "quit":
                self._session.send(Stop())
            case "space" | "p":
                self._paused = not self._paused
                self._session.send(Pause(self._paused))
            case "f" | "f11":
                self._screen.toggle_full_screen()
            case "m":
                self._step_method(-1 if event.isupper() else 1)
            case "t":
                self._tinted = not self._tinted
            case "s":
                self._statistics = not self._statistics
            case "h" | "f1":
                self._notify(KEYS)

    def _step_method(self, step: int) -> None:
        current = self._panes[0].method
        if current == _DECODERS_OWN:
            self._notify("FFmpeg's concealment cannot be switched while playing; use --compare")
        elif not self._loading:
            names = [
                name
                for name, method in registry.methods().items()
                if name == current or (name != _DECODERS_OWN and method.real_time is not False)
            ]
            names.sort(key=lambda name: name == _NO_REPAIR)  # the least useful comes last
            name = names[(names.index(current) + step) % len(names)]
            self._loading = True
            self._notify(f"loading {name}", seconds=3600)
            threading.Thread(target=self._load_method, args=[name], daemon=True).start()

    def _load_method(self, name: str) -> None:
        """On its own thread, since a method's first use can mean seconds of compiling."""
        try:
            self._session.send(SwitchMethod.prepared(name))
            self._panes[0].method = name
            self._notify(f"method: {name}")
        except Exception as error:
            self._notify(str(error))
        finally:
            self._loading = False

    def _notify(self, text: str, seconds: float = _NOTICE_SECONDS) -> None:
        self._notice = text, time.monotonic() + seconds

    def _title(self) -> str:
        methods = " | ".join(pane.method for pane in self._panes)
        return f"livedec: {self._session.name} ({methods})" + " paused" * self._paused

    def _message(self) -> list[str]:
        notice, expiry = self._notice
        lines = [self._status, notice if time.monotonic() < expiry else None]
        return list(dict.fromkeys(filter(None, [*lines, None if self._sized else KEYS])))

    def _draw(self, message: list[str]) -> None:
        screen = self._screen
        width, height = screen.size
        share = width // len(self._panes)
        screen.clear()
        for index, pane in enumerate(self._panes):
            area = Box(index * share, 0, share, height)
            pane.draw_picture(area, self._tinted)
            if self._statistics:
                pane.draw_statistics(area, self._latest.skipped)
            elif len(self._panes) > 1:
                pane.draw_label(area)
        if message:
            self._banner.load_pixels(overlay.text_panel(message, width))
            across, down = self._banner.size
            top = height - down if self._sized else (height - down) // 2
            screen.draw(self._banner, Box((width - across) // 2, top, across, down))
        screen.present()

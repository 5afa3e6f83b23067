"""How livedec reports trouble."""

import logging

#: Its debug level, which `-v` shows, says what was decided about which packet or picture.
log = logging.getLogger("livedec")


class LivedecError(Exception):
    """A fault that the user can act on. The message is one line and names the cause."""


class Warnings:
    """Logs each kind of warning once, so that a bad stream cannot flood the terminal."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def once(self, message: str, *details: object) -> None:
        if message not in self._said:
            self._said.add(message)
            log.warning(message, *details)

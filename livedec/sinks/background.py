"""Write frames on a thread of its own, so that a slow encoder, disk or pipe delays nothing."""

import threading
from typing import Protocol

from livedec.errors import Warnings, log
from livedec.media.frame import Frame
from livedec.sinks.frame_queue import FrameQueue


class Writer(Protocol):
    def write(self, frame: Frame) -> None: ...

    def close(self) -> None: ...


class BackgroundWriter:
    def __init__(self, writer: Writer, name: str, may_skip: bool) -> None:
        self._name = name
        self._writer, self._frames = writer, FrameQueue(may_skip=may_skip)
        self._error: Exception | None = None
        self._warnings = Warnings()
        self._thread = threading.Thread(target=self._run, name="livedec writer", daemon=True)
        self._thread.start()

    def write(self, frame: Frame) -> None:
        self._raise_error()
        self._frames.put(frame)
        if self._frames.skipped:
            self._warnings.once("%s cannot keep up, so frames are left out of it", self._name)

    def close(self) -> None:
        self._frames.close()
        self._thread.join()
        self._writer.close()
        if self._frames.skipped:
            log.warning("%d frames were left out of %s", self._frames.skipped, self._name)
        self._raise_error()

    def _run(self) -> None:
        try:
            while frame := self._frames.get():
                self._writer.write(frame)
        except Exception as error:
            self._error = error
            self._frames.close()

    def _raise_error(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

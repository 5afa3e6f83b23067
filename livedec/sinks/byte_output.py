"""Records, such as Y4M frames or lines of statistics, written whole to a file or a pipe."""

import os
import select
import stat
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from livedec.sinks.background import BackgroundWriter, Backlog, Writer

#: The parts of one record, in order. Each is a flat view of bytes.
Record = list[memoryview]

_PIPE_SIZES_BYTES = (16 << 20, 4 << 20, 1 << 20)  # without privileges, Linux allows the last
#: A frame can be larger than the pipe. A reader that is waiting makes room within this time.
_READER_WAIT_S = 0.003
_MAX_BATCH_BYTES = 1 << 20


def open_bytes(path: str, name: str, backlog: Backlog | None) -> Writer[Record]:
    """`path` may be "-" for standard output. With no `backlog`, writing waits for the reader."""
    file = ByteFile(path)
    if backlog is None:
        return file
    background = BackgroundWriter(file, name, backlog, _size_bytes)
    pipe = _reopen_pipe(path)
    return background if pipe is None else _EagerPipe(pipe, background)


class ByteFile:
    """It has no buffer, so what was written outlives the process.

    It is opened by the first record, because opening a named pipe waits for its reader.
    """

    def __init__(self, path: str) -> None:
        self._path = path
        self._descriptor: int | None = None

    def write(self, record: Record) -> None:
        try:
            descriptor = self._opened()
            while record:
                try:
                    record = _write_some(descriptor, record)
                except BlockingIOError:  # whoever made standard output set it not to block
                    time.sleep(_READER_WAIT_S)
        except OSError as error:
            error.filename = None if self._path == "-" else self._path
            raise

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)

    def _opened(self) -> int:
        if self._descriptor is None:
            if self._path == "-":
                self._descriptor = os.dup(sys.stdout.fileno())
            else:
                flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0)
                self._descriptor = os.open(self._path, flags, 0o666)
        return self._descriptor


class BatchedFile:
    """Gathers small writes, and passes them on as one record at each `flush`."""

    def __init__(self, write_record: Callable[[Record], None]) -> None:
        self._write_record = write_record
        self._batch = bytearray()

    def write(self, data: bytes) -> None:
        self._batch += data
        if len(self._batch) >= _MAX_BATCH_BYTES:
            self.flush()

    def flush(self) -> None:
        batch, self._batch = self._batch, bytearray()
        if batch:
            self._write_record([memoryview(batch)])

    def close(self) -> None:
        self.flush()


class _EagerPipe:
    """Writes on the caller's thread what the pipe takes at once, and hands the rest over.

    vmsplice would save the copy into the pipe. But a reader that splices the pages onward would
    still hold them when the decoder uses them for another picture.
    """

    def __init__(self, descriptor: int, background: BackgroundWriter[Record]) -> None:
        self._descriptor, self._background = descriptor, background
        self._has_room = select.poll()
        self._has_room.register(descriptor, select.POLLOUT)

    def write(self, record: Record) -> None:
        if self._background.idle:
            record = self._write_what_fits(record)
        if record:
            self._background.write(record)

    def close(self) -> None:
        try:
            self._background.close()
        finally:
            os.close(self._descriptor)

    def _write_what_fits(self, record: Record) -> Record:
        give_up = time.perf_counter() + _READER_WAIT_S
        while True:
            with suppress(BlockingIOError):
                record = _write_some(self._descriptor, record)
            wait_ms = (give_up - time.perf_counter()) * 1000
            if not record or wait_ms <= 0 or not self._has_room.poll(wait_ms):
                return record


def _reopen_pipe(path: str) -> int | None:
    """A descriptor that never blocks, if `path` is a pipe with a reader and this is Linux.

    Setting standard output itself not to block would affect every program that shares it.
    """
    if sys.platform != "linux":
        return None
    import fcntl

    path = f"/proc/self/fd/{sys.stdout.fileno()}" if path == "-" else path
    try:
        if not stat.S_ISFIFO(os.stat(path).st_mode):
            return None
        descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
    except OSError:
        return None
    for size_bytes in _PIPE_SIZES_BYTES:
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, size_bytes)
            break
    return descriptor


def _write_some(descriptor: int, record: Record) -> Record:
    """Makes one system call, and returns what is left."""
    if hasattr(os, "writev"):
        written = os.writev(descriptor, record)
    else:
        written = os.write(descriptor, record[0])
    for index, part in enumerate(record):
        if written < len(part):
            return [part[written:], *record[index + 1 :]]
        written -= len(part)
    return []


def _size_bytes(record: Record) -> int:
    return sum(map(len, record))

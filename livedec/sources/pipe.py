"""A pipe whose first bytes have been looked at, and can still be read."""

import io
from typing import IO, Any


class PeekedPipe(io.RawIOBase):
    """A read gives what has come, and does not wait for more."""

    def __init__(self, file: IO[bytes], name: str, head_bytes: int, owns_file: bool) -> None:
        self.name = name
        self._file, self._owns_file = file, owns_file
        self._read = getattr(file, "read1", file.read)
        self.head = b""
        while len(self.head) < head_bytes and (more := self._read(head_bytes - len(self.head))):
            self.head += more
        self._unread = self.head

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        data = data or self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        if self._owns_file:
            self._file.close()
        super().close()

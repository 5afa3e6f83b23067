"""One TCP connection to an RTSP server, with or without TLS. Once open, it never blocks."""

import socket
import ssl

from livedec.sources.limits import MAX_UNSENT_BYTES
from livedec.sources.messages import Interleaved, Message, MessageReader
from livedec.sources.rtsp.tls import shake_hands
from livedec.sources.source import Address

_READ_BYTES = 1 << 18  # in one go; a TLS record is far smaller, so none is ever left half read
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Connection:
    def __init__(self, address: Address, tls: ssl.SSLContext | None, timeout_s: float) -> None:
        sock = socket.create_connection(address, timeout_s)
        try:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.local: Address = sock.getsockname()[:2]
            self.peer: Address = sock.getpeername()[:2]
            if tls is not None:
                sock = shake_hands(tls, sock, address[0])
        except BaseException:
            sock.close()
            raise
        sock.setblocking(False)
        self.is_open = True
        self._socket = sock
        self._reader = MessageReader(from_the_start=True)
        self._unsent = bytearray()

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self.is_open = False
        self._socket.close()

    def write(self, data: bytes) -> None:
        """Sends all of it or none. A broken connection is found by the next `read`."""
        if len(self._unsent) + len(data) <= MAX_UNSENT_BYTES:
            self._unsent += data
        self._flush()

    def read(self) -> list[Message | Interleaved]:
        """What has come. If the server has hung up after it, the connection is then closed."""
        self._flush()
        received = bytearray()
        while self.is_open and len(received) < _READ_BYTES:
            try:
                data = self._socket.recv(_READ_BYTES)
            except _WOULD_BLOCK:
                break
            except OSError:
                data = b""
            received += data
            if not data:
                self.close()
        items = list(self._reader.read(bytes(received)))
        return items if self.is_open else [*items, *self._reader.end()]

    def _flush(self) -> None:
        try:
            if self._unsent:
                del self._unsent[: self._socket.send(self._unsent)]
        except _WOULD_BLOCK:
            pass
        except OSError:
            self._unsent.clear()

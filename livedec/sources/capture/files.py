"""Open a file or standard input, through gzip if need be, and tell what it holds."""

import gzip
import io
import os
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from types import SimpleNamespace
from typing import IO, Any

from livedec.bytestream.recognise import kind_of_chunk
from livedec.codecs.registry import BYTE_STREAM_CODECS
from livedec.errors import LivedecError
from livedec.media import transport_stream as ts
from livedec.sources.capture import records
from livedec.sources.capture.records import DamagedCaptureError
from livedec.sources.capture.traffic import CapturedSdp, Dissector
from livedec.sources.sdp import parse_sdp
from livedec.sources.source import Chunk, Datagram

STDIN = "-"
_SNIFFED_BYTES = 4 << 20  # searched for the first sequence header of a bitstream
_CHUNK_BYTES = 1 << 16
_GZIP_MAGIC = b"\x1f\x8b"
_PADDED_CELLS = {192: 4, 204: 0}  # .m2ts and DVB: bytes for each packet, and before its start
_CONTAINER = "file, with no network packets; `livedec replay` decodes it"
_UNPACK = "archive; unpack it first"
_CONVERT = "capture; convert it with `editcap -F pcapng`"
_OTHER_KINDS = {
    (4, b"ftyp"): f"an MP4 or QuickTime {_CONTAINER}",
    (0, b"\x1a\x45\xdf\xa3"): f"a Matroska or WebM {_CONTAINER}",
    (0, b"RIFF"): f"an AVI {_CONTAINER}",
    (0, b"FLV"): f"an FLV {_CONTAINER}",
    (0, b"YUV4MPEG2"): f"a Y4M {_CONTAINER}",
    (0, b"\x06\x0e\x2b\x34"): f"an MXF {_CONTAINER}",
    (0, b"\x30\x26\xb2\x75"): f"an ASF {_CONTAINER}",
    (0, b"PK\3\4"): f"a zip {_UNPACK}",
    (0, b"\xfd7zXZ"): f"an xz {_UNPACK}",
    (0, b"\x28\xb5\x2f\xfd"): f"a zstd {_UNPACK}",
    (0, b"BZh"): f"a bzip2 {_UNPACK}",
    (257, b"ustar"): f"a tar {_UNPACK}",
    (0, b"snoop"): f"a snoop {_CONVERT}",
    (0, b"GMBU"): f"a Network Monitor {_CONVERT}",
    (0, b"\x34\xcd\xb2\xa1"): f"a modified tcpdump {_CONVERT}",
}


Readable = str | os.PathLike[str] | IO[bytes]


class InputFile:
    """A capture or a bitstream. With `rereadable`, a pipe is first copied to a temporary file."""

    def __init__(self, path: Readable, rereadable: bool = True) -> None:
        """A file object is left open."""
        self.name = _name_of(path)
        self.dissector = Dissector()
        self.damage: str | None = None  # what ended the last reading early
        self.bitstream: str | None = None  # the codec, if this is not a capture
        with ExitStack() as stack:
            self._file = self._open(path, rereadable, stack)
            self.seekable = self._file.seekable()
            self._start = self._file.tell() if self.seekable else 0
            self.size = 0
            if self.seekable:
                self.size = self._file.seek(0, os.SEEK_END)
                self._file.seek(self._start)
            self._begin()
            self._close = stack.pop_all().close

    @property
    def position(self) -> int:
        return self._file.tell() if self.seekable else 0

    def close(self) -> None:
        self._close()

    def rewind(self) -> None:
        self._file.seek(self._start)
        self.dissector = Dissector()
        self._begin()

    def items(self) -> Iterator[Datagram | Chunk | CapturedSdp]:
        """Everything in the file, up to any damage."""
        head, read = self._head, self._read
        try:
            if self.bitstream:
                while head:
                    yield Chunk(head)
                    head = read(_CHUNK_BYTES)
            elif head == records.RTPDUMP_MAGIC:
                yield from records.read_rtpdump(read)
            else:
                reader = records.read_pcap if head in records.PCAP_MAGICS else records.read_pcapng
                yield from self.dissector.read(reader(head, read))
        except DamagedCaptureError as error:
            self.damage = f"{self.name} {error}"

    def _open(self, path: Readable, rereadable: bool, stack: ExitStack) -> IO[bytes]:
        if path == STDIN and (sys.stdin is None or sys.stdin.isatty()):
            raise LivedecError("standard input is a terminal; pipe a capture into it")
        if isinstance(path, str | os.PathLike):
            target = sys.stdin.fileno() if path == STDIN else path
            opened = open(target, "rb", _CHUNK_BYTES, closefd=path != STDIN)  # noqa: SIM115
            file: IO[bytes] = stack.enter_context(opened)
        else:
            file = path
        if file.seekable() or not rereadable:
            return file
        import tempfile

        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        return copy

    def _begin(self) -> None:
        self._read: records.Read = self._file.read
        self._head = self._read(4)
        try:
            if self._head.startswith(_GZIP_MAGIC):
                self._read = io.BufferedReader(_Gunzip(self._head, self._file)).read
                self._head = self._read(4)
            magics = (*records.PCAP_MAGICS, records.PCAPNG_MAGIC, records.RTPDUMP_MAGIC)
            if self._head not in magics:
                self.bitstream = self._recognise_bitstream()
        except DamagedCaptureError as error:
            raise LivedecError(f"{self.name} {error}") from None

    def _recognise_bitstream(self) -> str:
        self._head += self._read(4096)
        if not self._head:
            raise LivedecError(f"{self.name} is empty")
        for (at, magic), kind in _OTHER_KINDS.items():
            if self._head.startswith(magic, at):
                raise LivedecError(f"{self.name} is {kind}")
        for size, start in _PADDED_CELLS.items():
            if self._head[start::size].startswith(bytes([ts.SYNC_BYTE]) * 5):
                self._strip_padding(size, start)
                return ts.TRANSPORT_STREAM
        while not (name := kind_of_chunk(self._head)):
            more = self._read(len(self._head)) if len(self._head) < _SNIFFED_BYTES else b""
            if more:
                self._head += more
            elif parse_sdp(self._head[:_CHUNK_BYTES]):
                raise LivedecError(
                    f"{self.name} is an SDP, not a capture; `livedec play` receives its stream"
                )
            else:
                known = ", ".join(record.title for record in BYTE_STREAM_CODECS)
                raise LivedecError(
                    f"{self.name} is not a capture (pcap, pcapng, rtpdump)"
                    f", a video file, or a raw {known} or transport stream"
                )
        return name

    def _strip_padding(self, size: int, start: int) -> None:
        """From now on, give plain transport packets."""

        def plain(data: bytes) -> bytes:
            starts = range(start, len(data), size)
            return b"".join(data[at : at + ts.PACKET_BYTES] for at in starts)

        read = self._read
        self._head = plain(self._head + read(-len(self._head) % size))
        self._read = lambda count: plain(read(count - count % size))


def _name_of(path: Readable) -> str:
    if isinstance(path, str | os.PathLike):
        return "standard input" if path == STDIN else os.fspath(path)
    name = getattr(path, "name", None)
    return name if isinstance(name, str) else "the file object"


class _Gunzip(io.RawIOBase):
    """Gives all that can be unpacked of a damaged file before it raises."""

    def __init__(self, head: bytes, file: IO[bytes]) -> None:
        self._head, self._file = head, file
        self._unpacked = gzip.GzipFile(fileobj=SimpleNamespace(read=self._read_packed), mode="rb")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._unpacked.read1(len(buffer))
        except EOFError:
            raise DamagedCaptureError("is cut off in the middle of its gzip data") from None
        except (gzip.BadGzipFile, zlib.error):
            raise DamagedCaptureError("has damaged gzip data") from None
        buffer[: len(data)] = data
        return len(data)

    def _read_packed(self, size: int) -> bytes:
        head, self._head = self._head[:size], self._head[size:]
        return head + self._file.read(size - len(head))

"""The front end for video with no RTP around it: a raw bitstream, or a transport stream."""

from collections.abc import Iterator, Sequence

from livedec.bytestream.assembler import Assembler
from livedec.bytestream.transport_reader import TransportReader
from livedec.codecs.registry import codec_of_byte_stream
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit
from livedec.media.annexb import EITHER_START_CODE
from livedec.media.payload_format import PayloadFormat
from livedec.media.start_code_reader import StartCodeReader
from livedec.media.transport_stream import TRANSPORT_STREAM, is_transport_stream
from livedec.media.units import VideoBegins

_PIECE_BYTES = 1 << 14  # read before the pictures in it are handed on


def kind_of_chunk(data: bytes) -> str | None:
    """`TRANSPORT_STREAM` or a codec's name, if this piece of a file shows which it is."""
    if is_transport_stream(data):
        return TRANSPORT_STREAM
    codec = codec_of_byte_stream(data)
    return codec.name if codec else None


def kind_of_datagram(data: bytes) -> str | None:
    """The same, but stricter, since any traffic can reach a port: a bitstream must start here."""
    if data.startswith(EITHER_START_CODE):
        return kind_of_chunk(data)
    return TRANSPORT_STREAM if is_transport_stream(data) else None


class ByteStreamReceiver:
    """Ignores what it is given until that shows what kind of stream it is."""

    def __init__(self, warnings: Warnings) -> None:
        self.last_video_arrival_s: float | None = None
        self._warnings = warnings
        self._reader: TransportReader | StartCodeReader | None = None
        self._assembler = Assembler(warnings)
        self._now_s = 0.0
        self._is_stored = False

    @property
    def is_playing(self) -> bool:
        return self._reader is not None

    @property
    def codec(self) -> str | None:
        return self._assembler.codec

    def describe(self, formats: Sequence[PayloadFormat]) -> None:
        self._assembler.describe(formats)

    def read_chunk(self, data: bytes, arrival_s: float) -> Iterator[AccessUnit]:
        """Take the next bytes of a file."""
        self._is_stored = True
        if self._reader is None:
            self._begin(kind_of_chunk(data))
        return self._read(data, arrival_s)

    def read_datagram(self, data: bytes, arrival_s: float) -> Iterator[AccessUnit]:
        if self._reader is None:
            self._begin(kind_of_datagram(data))
        return self._read(data, arrival_s)

    def flush(self) -> list[AccessUnit]:
        if self._reader is not None:
            self._assembler.read(self._reader.end())
            self._assembler.flush()
        return self._assembler.take(self._now_s, self._is_stored)

    def _begin(self, kind: str | None) -> None:
        if kind == TRANSPORT_STREAM:
            self._reader = TransportReader(self._warnings)
        elif kind is not None:
            self._reader = StartCodeReader(self._warnings)
            self._assembler.read([VideoBegins(kind, losses_are_known=False)])

    def _read(self, data: bytes, arrival_s: float) -> Iterator[AccessUnit]:
        if self._reader is None:
            return
        self._now_s = arrival_s
        for at in range(0, len(data), _PIECE_BYTES):
            self._assembler.read(self._reader.read(data[at : at + _PIECE_BYTES]))
            self._assembler.count_packet(arrival_s)
            if self._assembler.codec is not None:
                self.last_video_arrival_s = arrival_s
            yield from self._assembler.take(arrival_s, self._is_stored)

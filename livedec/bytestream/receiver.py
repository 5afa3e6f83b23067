"""The front end for video with no RTP around it: a bitstream, a transport or a program stream."""

import math
from collections.abc import Iterator, Sequence

from livedec.bytestream.assembler import Assembler
from livedec.bytestream.elementary_reader import ElementaryReader
from livedec.bytestream.program_reader import ProgramReader
from livedec.bytestream.recognise import kind_of_chunk, kind_of_datagram
from livedec.bytestream.sequencer import Arrived, DatagramSequencer
from livedec.bytestream.transport_reader import TransportReader
from livedec.codecs.registry import CODECS
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit
from livedec.media.payload_format import PayloadFormat
from livedec.media.program_stream import MAX_PACKET_BYTES, PROGRAM_STREAM
from livedec.media.transport_stream import TRANSPORT_STREAM

_PIECE_BYTES = 1 << 14  # read before the pictures in it are handed on
_RESTART_PAUSE_S = 0.2  # after which the datagrams may be of another kind


class ByteStreamReceiver:
    """Ignores what it is given until that shows what kind of stream it is."""

    def __init__(
        self, warnings: Warnings, program: int | None = None, window_s: float | None = None
    ) -> None:
        self.last_video_arrival_s: float | None = None
        self._warnings, self._program, self._window_s = warnings, program, window_s
        self._kind: str | None = None
        self._reader: TransportReader | ProgramReader | ElementaryReader | None = None
        self._sequencer: DatagramSequencer | None = None  # for a transport stream in datagrams
        self._assembler = Assembler(warnings)
        self._unrecognised = b""  # the end of what a file has given so far
        self._now_s = 0.0
        self._is_stored = False

    @property
    def is_playing(self) -> bool:
        return self._reader is not None

    @property
    def codec(self) -> str | None:
        return self._assembler.codec

    @property
    def deadline_s(self) -> float | None:
        """When `poll` next has work."""
        return self._sequencer.deadline_s if self._sequencer else None

    def describe(self, formats: Sequence[PayloadFormat]) -> None:
        self._assembler.describe(formats)

    def read_chunk(self, data: bytes, arrival_s: float) -> Iterator[AccessUnit]:
        """Take the next bytes of a file."""
        self._is_stored, self._now_s = True, arrival_s
        if self._reader is None:
            data = self._unrecognised + data
            self._begin(kind_of_chunk(data))
            self._unrecognised = b"" if self._reader else data[-MAX_PACKET_BYTES:]
        return self._read(data, arrival_s)

    def read_datagram(self, data: bytes, arrival_s: float) -> Iterator[AccessUnit]:
        if self.deadline_s is not None:
            yield from self.poll(arrival_s)
        if self._reader is None or arrival_s - self._now_s > _RESTART_PAUSE_S:
            yield from self._follow_new_kind(kind_of_datagram(data))
        self._now_s = arrival_s
        if self._sequencer is None:
            yield from self._read(data, arrival_s)
            return
        for released in self._sequencer.push(Arrived(data, arrival_s)):
            yield from self._read(*released)

    def poll(self, now_s: float) -> Iterator[AccessUnit]:
        """Give up on the datagrams that have been waited for long enough."""
        while self._sequencer and (due_s := self.deadline_s) is not None and due_s <= now_s:
            self._now_s = max(self._now_s, due_s)
            for released in self._sequencer.expire(due_s):
                yield from self._read(*released)

    def flush(self) -> list[AccessUnit]:
        """The stream has ended."""
        held = self._sequencer.expire(math.inf) if self._sequencer else []
        units = [unit for released in held for unit in self._read(*released)]
        if self._reader is not None:
            self._assembler.read(self._reader.end())
            self._assembler.flush()
        return units + self._assembler.take(self._now_s, self._is_stored)

    def _follow_new_kind(self, kind: str | None) -> list[AccessUnit]:
        """A change of codec alone is found by the reader."""
        if kind in (None, self._kind) or (kind in CODECS and self._kind in CODECS):
            return []
        units = self.flush()
        self._begin(kind)
        self._sequencer = DatagramSequencer(self._window_s) if kind == TRANSPORT_STREAM else None
        return units

    def _begin(self, kind: str | None) -> None:
        if kind is None:
            return
        log.debug("playing a bare %s stream", kind)
        self._kind = kind
        if kind == TRANSPORT_STREAM:
            self._reader = TransportReader(self._warnings, self._program)
        elif kind == PROGRAM_STREAM:
            self._reader = ProgramReader(self._warnings, losses_are_known=False)
        else:
            self._reader = ElementaryReader(self._warnings, losses_are_known=False)
            self._assembler.read([self._reader.begin(CODECS[kind])])

    def _read(self, data: bytes, arrival_s: float) -> Iterator[AccessUnit]:
        if self._reader is None:
            return
        assembler = self._assembler
        assembler.begin_packet(wait_s=self._now_s - arrival_s)
        for at in range(0, len(data), _PIECE_BYTES):
            assembler.read(self._reader.read(data[at : at + _PIECE_BYTES]))
            assembler.count_packet(arrival_s)
            if assembler.codec is not None:
                self.last_video_arrival_s = self._now_s
            yield from assembler.take(self._now_s, self._is_stored)

"""Put the segments of captured TCP connections in order, and read what they carry."""

import re
import struct
from collections.abc import Iterator

from livedec.media.counters import wrapped_difference
from livedec.sources.capture.framing import RFC_4571, TURN, FrameReader
from livedec.sources.limits import MAX_CONNECTIONS, MAX_EARLY_SEGMENTS
from livedec.sources.messages import Interleaved, Message, MessageReader
from livedec.sources.source import Address

Ends = tuple[Address, Address]
Content = Message | Interleaved | bytes
Item = tuple[Ends, Content]

HEADER = struct.Struct(">4xI4xBB6x")
_SYN = 0x02
_PATIENCE = 2.0  # seconds, before a missing segment is taken to have escaped the capture
_NOT_MEDIA_BYTES = 1 << 20  # with nothing found in them, after which a connection is ignored
#: The header of a handshake or data record. Searching what follows one would only cost time.
_TLS_RECORD = re.compile(rb"\x16\x03[\x01-\x03]..[\x01\x02]|\x17\x03\x03[\0-\x40]", re.DOTALL)


class _Direction:
    def __init__(self, sequence_number: int) -> None:
        self._next = sequence_number
        self._early: dict[int, bytes] = {}
        self._waiting_since = 0.0
        #: Each kind of framing is tried, until one of them finds something.
        self._readers: list[MessageReader | FrameReader] = [
            MessageReader(),
            FrameReader(TURN),
            FrameReader(RFC_4571),
        ]
        self._unexplained = 0

    def add(self, sequence_number: int, data: bytes, time: float) -> Iterator[Content]:
        if len(self._readers) > 1 and _TLS_RECORD.match(data):
            self._readers = []
        if not self._readers or self._unexplained > _NOT_MEDIA_BYTES:
            return
        start = self._next + wrapped_difference(sequence_number, self._next, 32)
        if not self._early:
            self._waiting_since = time
        self._early[start] = max(data, self._early.get(start, b""), key=len)
        overdue = time - self._waiting_since > _PATIENCE or len(self._early) > MAX_EARLY_SEGMENTS
        yield from self._release(skip_holes=overdue)

    def flush(self) -> Iterator[Content]:
        yield from self._release(skip_holes=True)
        yield from self._ask_readers(None)

    def _release(self, skip_holes: bool) -> Iterator[Content]:
        for start in sorted(self._early):
            if start > self._next:
                if not skip_holes:
                    return
                yield from self._ask_readers(None)
                self._next = start
            fresh = self._early.pop(start)[self._next - start :]
            self._next += len(fresh)
            if len(self._readers) > 1:
                self._unexplained += len(fresh)
            yield from self._ask_readers(fresh)

    def _ask_readers(self, data: bytes | None) -> list[Content]:
        """`data` is None at a hole and at the end."""
        for reader in self._readers:
            found: list[Content] = list(reader.end() if data is None else reader.read(data))
            if found:
                self._readers, self._unexplained = [reader], 0
                return found
        return []


class TcpReader:
    def __init__(self) -> None:
        self._directions: dict[Ends, _Direction] = {}

    def read(self, ends: Ends, segment: bytes, time: float) -> Iterator[Item]:
        sequence_number, size, flags = HEADER.unpack_from(segment)
        data = segment[(size >> 4) * 4 :]
        if flags & _SYN:
            self._directions.pop(ends, None)
        elif data:
            direction = self._directions.pop(ends, None) or _Direction(sequence_number)
            self._directions[ends] = direction
            if len(self._directions) > MAX_CONNECTIONS:
                del self._directions[next(iter(self._directions))]
            for item in direction.add(sequence_number, data, time):
                yield ends, item

    def flush(self) -> Iterator[Item]:
        for ends, direction in self._directions.items():
            for item in direction.flush():
                yield ends, item

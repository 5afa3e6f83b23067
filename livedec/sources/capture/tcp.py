"""Put the segments of captured TCP connections in order, and read RTSP and SIP from them."""

import struct
from collections.abc import Iterator

from livedec.media.counters import wrapped_difference
from livedec.sources.limits import MAX_CONNECTIONS, MAX_EARLY_SEGMENTS
from livedec.sources.messages import Interleaved, Message, MessageReader
from livedec.sources.source import Address

Ends = tuple[Address, Address]
Item = tuple[Ends, Message | Interleaved]

HEADER = struct.Struct(">4xI4xBB6x")
_SYN = 0x02
_PATIENCE = 2.0  # seconds, before a missing segment is taken to have escaped the capture
_NOT_RTSP_BYTES = 1 << 20  # with nothing found in them, after which a connection is ignored


class _Direction:
    def __init__(self, sequence_number: int) -> None:
        self._next = sequence_number
        self._early: dict[int, bytes] = {}
        self._waiting_since = 0.0
        self._reader = MessageReader()
        self._unexplained = 0
        self._recognised = False

    def add(
        self, sequence_number: int, data: bytes, time: float
    ) -> Iterator[Message | Interleaved]:
        if self._unexplained > _NOT_RTSP_BYTES:
            return
        start = self._next + wrapped_difference(sequence_number, self._next, 32)
        if not self._early:
            self._waiting_since = time
        self._early[start] = max(data, self._early.get(start, b""), key=len)
        overdue = time - self._waiting_since > _PATIENCE or len(self._early) > MAX_EARLY_SEGMENTS
        yield from self._release(skip_holes=overdue)

    def flush(self) -> Iterator[Message | Interleaved]:
        yield from self._release(skip_holes=True)
        yield from self._reader.end()

    def _release(self, skip_holes: bool) -> Iterator[Message | Interleaved]:
        for start in sorted(self._early):
            if start > self._next:
                if not skip_holes:
                    return
                yield from self._reader.end()
                self._next = start
            fresh = self._early.pop(start)[self._next - start :]
            self._next += len(fresh)
            self._unexplained += 0 if self._recognised else len(fresh)
            for item in self._reader.read(fresh):
                self._recognised, self._unexplained = True, 0
                yield item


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

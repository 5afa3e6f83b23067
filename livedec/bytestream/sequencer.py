"""Put the datagrams of a bare transport stream in order, and drop repeats.

They have no sequence numbers, only a counter of four bits for each PID. So a datagram that does
not follow on waits briefly, and the order changes only if that makes every counter fit.
"""

from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from livedec.errors import log
from livedec.media import transport_stream as ts

DEFAULT_WINDOW_S = 0.04
# Sixteen full datagrams take the counter round, so that a later one would fit by chance.
_MAX_HELD_DATAGRAMS = 12
_REMEMBERED_DATAGRAMS = 64
_HIGH_PID_BITS = bytes(byte & 0x1F for byte in range(256))
_NULL_PID = divmod(ts.NULL_PID, 256)


class Arrived(NamedTuple):
    data: bytes
    arrival_s: float


class _Fit(Enum):
    FOLLOWS = auto()
    STANDS_STILL = auto()  # a counter repeats, as in a packet sent twice or a careless table
    BREAKS = auto()


class _Position(NamedTuple):
    """How far a stream has come. Nothing changes one."""

    flags: dict[tuple[int, int], int]  # the byte that ends with the counter, by the bytes of a PID
    partial_packet: bytes = b""  # FFmpeg's datagrams end in the middle of a packet

    def after(self, datagram: bytes) -> tuple[_Fit, "_Position"]:
        fit, data = _Fit.FOLLOWS, self.partial_packet + datagram
        if not ts.is_aligned(data):
            fit, data = _Fit.BREAKS, ts.from_first_packet(datagram)
        size = ts.PACKET_BYTES
        end = len(data) - len(data) % size
        pids = zip(data[1:end:size].translate(_HIGH_PID_BITS), data[2:end:size], strict=True)
        packets = list(zip(pids, data[3:end:size], strict=True))
        first_flags = dict(reversed(packets))
        for pid, flags in first_flags.items():
            if pid in self.flags and pid != _NULL_PID and fit is not _Fit.BREAKS:
                step = (flags - self.flags[pid]) % ts.COUNTER_RANGE
                if step != bool(flags & ts.HAS_PAYLOAD):
                    fit = _Fit.BREAKS if step else _Fit.STANDS_STILL
        return fit, _Position(self.flags | dict(packets), data[end:])


class DatagramSequencer:
    def __init__(self, window_s: float | None = None) -> None:
        self.duplicates = self.reordered = 0
        self._window_s = DEFAULT_WINDOW_S if window_s is None else window_s
        self._position = _Position({})  # after the last datagram that was released
        self._held: list[Arrived] = []  # in order of arrival
        self._recent: deque[bytes] = deque(maxlen=_REMEMBERED_DATAGRAMS)

    @property
    def deadline_s(self) -> float | None:
        return self._held[0].arrival_s + self._window_s if self._held else None

    def push(self, datagram: Arrived) -> list[Arrived]:
        """The datagrams that can now go, in order. Call `expire` first."""
        fit, position = self._position.after(datagram.data)
        if (self._held or fit is not _Fit.FOLLOWS) and datagram.data in self._recent:
            log.debug("a datagram of the transport stream is dropped as a duplicate")
            self.duplicates += 1
            return []
        may_have_overtaken = not self._recent and not ts.has_unit_start(datagram.data)
        self._recent.append(datagram.data)
        if not self._held and fit is not _Fit.BREAKS and not may_have_overtaken:
            self._position = position
            return [datagram]
        self._held.append(datagram)
        if len(self._held) > _MAX_HELD_DATAGRAMS:
            return self._give_up_first_gap()
        return self._release_if_all_fit() if len(self._held) > 1 else []

    def expire(self, now_s: float) -> list[Arrived]:
        """Give up on the gaps whose time is over."""
        released = []
        while (deadline_s := self.deadline_s) is not None and deadline_s <= now_s:
            released += self._give_up_first_gap()
        return released

    def _release_if_all_fit(self) -> list[Arrived]:
        for first in self._held:
            if self._position.after(first.data)[0] is not _Fit.BREAKS and (
                released := self._release_from(first)
            ):
                return released
        return []

    def _release_from(self, first: Arrived) -> list[Arrived]:
        """Release all that are held, if with this one first the others can be made to follow."""
        chain, others = [first], [held for held in self._held if held is not first]
        position = self._position.after(first.data)[1]
        while others:
            for candidate in others:
                fit, next_position = position.after(candidate.data)
                if fit is not _Fit.BREAKS:
                    break
            else:
                return []
            others.remove(candidate)
            chain.append(candidate)
            position = next_position
        if chain != self._held:
            if self._follow_one_another(self._held):
                return []  # the late one only fits by chance
            log.debug("datagrams of the transport stream are put back in order")
            self.reordered += 1
        self._position, self._held = position, []
        return chain

    def _follow_one_another(self, datagrams: list[Arrived]) -> bool:
        """Whether they fit as they came."""
        position = self._position.after(datagrams[0].data)[1]
        for datagram in datagrams[1:]:
            fit, position = position.after(datagram.data)
            if fit is _Fit.BREAKS:
                return False
        return True

    def _give_up_first_gap(self) -> list[Arrived]:
        for first in self._held:  # those after a loss may be swapped too
            if released := self._release_from(first):
                return released
        released = []
        while self._held:
            fit, position = self._position.after(self._held[0].data)
            if released and fit is _Fit.BREAKS:
                break
            self._position = position
            released.append(self._held.pop(0))
        return released

"""Send datagrams over UDP, each at its time."""

import select
import socket
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice

from livedec.errors import LivedecError, Warnings
from livedec.lab.sender.network import RECEIVER
from livedec.lab.sender.resend import Resender
from livedec.sources.source import Address, Datagram

READ_AHEAD = 200  # datagrams that are made while the previous ones are sent
MAX_WAITING_ANSWERS = 4096
_NOTICEABLY_LATE = 0.5  # seconds
_LAST_ROUND_TRIPS, _LAST_WAIT_S = 3, 0.1  # after the last packet, for the last requests
_LARGEST_DATAGRAM_BYTES = 2048


def transmit(
    datagrams: Iterable[Datagram], target: Address, resender: Resender | None = None
) -> Iterator[Datagram]:
    """Yields each datagram once it has gone. Nobody has to be listening."""
    try:
        family, _, _, _, address = socket.getaddrinfo(*target, type=socket.SOCK_DGRAM)[0]
    except (socket.gaierror, UnicodeError) as error:
        raise LivedecError(f"cannot find the host {target[0]}") from error
    warnings, link = Warnings(), None
    with socket.socket(family, socket.SOCK_DGRAM) as udp:
        for datagram in _read_ahead(iter(datagrams)):
            link = link or _Link(udp, address, resender, datagram.arrival)
            link.wait_until(datagram.arrival)
            if link.now_s > datagram.arrival + _NOTICEABLY_LATE:
                warnings.once("encoding is slower than the video; try --height or --copy")
            link.send(datagram)
            if resender and (report := resender.sender_report(datagram)):
                link.send(report)
            yield datagram
        if link and resender:
            link.wait_until(link.now_s + _LAST_ROUND_TRIPS * resender.round_trip_s + _LAST_WAIT_S)


class _Link:
    """A socket with the stream's clock. While it waits, it answers the receiver's NACKs."""

    def __init__(
        self, udp: socket.socket, address: tuple, resender: Resender | None, now_s: float
    ) -> None:
        self._udp, self._address, self._resender = udp, address, resender
        self._start_s = time.monotonic() - now_s
        self._answers: deque[Datagram] = deque(maxlen=MAX_WAITING_ANSWERS)

    @property
    def now_s(self) -> float:
        return time.monotonic() - self._start_s

    def send(self, datagram: Datagram) -> None:
        host, port, *scope = self._address
        port += datagram.destination[1] - RECEIVER[1]
        self._udp.sendto(datagram.payload, (host, port, *scope))

    def wait_until(self, due_s: float) -> None:
        if self._resender is None:
            time.sleep(max(0.0, due_s - self.now_s))
            return
        while True:
            while self._answers and self._answers[0].arrival <= self.now_s:
                self.send(self._answers.popleft())
            wake_s = min(due_s, self._answers[0].arrival) if self._answers else due_s
            if select.select([self._udp], [], [], max(0.0, wake_s - self.now_s))[0]:
                with suppress(ConnectionError):  # Windows reports a closed port here
                    rtcp = self._udp.recv(_LARGEST_DATAGRAM_BYTES)
                    self._answers.extend(self._resender.answer(rtcp, self.now_s))
            if self.now_s >= due_s:
                return


def _read_ahead(datagrams: Iterator[Datagram]) -> Iterator[Datagram]:
    """Encoding runs on another thread, so that its uneven cost does not become jitter."""
    with ThreadPoolExecutor(1) as encoder:

        def more() -> list[Datagram]:
            return list(islice(datagrams, READ_AHEAD))

        coming = encoder.submit(more)
        while ready := coming.result():
            coming = encoder.submit(more)
            yield from ready

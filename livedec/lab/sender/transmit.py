"""Send datagrams over UDP, each at its time."""

import socket
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

from livedec.errors import LivedecError, Warnings
from livedec.sources.source import Address, Datagram

READ_AHEAD = 200  # datagrams that are made while the previous ones are sent
_NOTICEABLY_LATE = 0.5  # seconds


def transmit(datagrams: Iterable[Datagram], target: Address) -> Iterator[Datagram]:
    """Yields each datagram once it has gone. Nobody has to be listening."""
    try:
        family, _, _, _, address = socket.getaddrinfo(*target, type=socket.SOCK_DGRAM)[0]
    except (socket.gaierror, UnicodeError) as error:
        raise LivedecError(f"cannot find the host {target[0]}") from error
    warnings, start = Warnings(), None
    with socket.socket(family, socket.SOCK_DGRAM) as link:
        for datagram in _read_ahead(iter(datagrams)):
            start = start or time.monotonic() - datagram.arrival
            early = start + datagram.arrival - time.monotonic()
            if early > 0:
                time.sleep(early)
            elif early < -_NOTICEABLY_LATE:
                warnings.once("encoding is slower than the video; try --height or --copy")
            link.sendto(datagram.payload, address)
            yield datagram


def _read_ahead(datagrams: Iterator[Datagram]) -> Iterator[Datagram]:
    """Encoding runs on another thread, so that its uneven cost does not become jitter."""
    with ThreadPoolExecutor(1) as encoder:

        def more() -> list[Datagram]:
            return list(islice(datagrams, READ_AHEAD))

        coming = encoder.submit(more)
        while ready := coming.result():
            coming = encoder.submit(more)
            yield from ready

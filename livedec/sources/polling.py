"""Wait for sockets, however many files the process has open."""

import select
import time
from collections.abc import Sequence
from typing import Protocol, TypeVar


class HasDescriptor(Protocol):
    def fileno(self) -> int: ...


Socket = TypeVar("Socket", bound=HasDescriptor)


def wait_readable(sockets: Sequence[Socket], timeout_s: float) -> list[Socket]:
    """Those that can be read, as soon as one can. The timeout is rounded up to a millisecond."""
    if not sockets:
        time.sleep(timeout_s)
        return []
    if not hasattr(select, "poll"):
        # Windows. Its select limits the number of sockets; elsewhere it refuses any above 1023.
        return select.select(sockets, [], [], timeout_s)[0]
    poller = select.poll()
    for sock in sockets:
        poller.register(sock, select.POLLIN)
    ready = dict(poller.poll(timeout_s * 1e3))
    return [sock for sock in sockets if sock.fileno() in ready]

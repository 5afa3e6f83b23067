"""A live source whose packets are received by an event loop on another thread."""

import queue
from contextlib import suppress

from livedec.sources.live import LiveSource
from livedec.sources.options import SourceOptions
from livedec.sources.source import Address, Datagram, Description

MAX_WAITING_PACKETS = 1 << 15  # about 40 MB


class InboxSource(LiveSource):
    def __init__(self, options: SourceOptions) -> None:
        super().__init__(options)
        #: None ends the stream, and an exception ends it with that error.
        self._inbox: queue.SimpleQueue[Datagram | Description | Exception | None]
        self._inbox = queue.SimpleQueue()
        self._ends: tuple[Address, Address] | None = None

    def deliver(self, event: Datagram | Description) -> None:
        """From the event loop."""
        if isinstance(event, Datagram):
            if self._inbox.qsize() >= MAX_WAITING_PACKETS:
                self._warnings.once("decoding cannot keep up, so packets are dropped to stay live")
                return
            # Kept across paths and connections, so that a recording shows one stream.
            self._ends = self._ends or (event.source, event.destination)
            event = Datagram(event.arrival, event.payload, *self._ends)
        self._inbox.put(event)

    def end(self, error: Exception | None = None) -> None:
        """From the event loop: nothing more will come."""
        self._inbox.put(error)

    def receive(self, timeout: float) -> bool:
        with suppress(queue.Empty):
            event = self._inbox.get(timeout=timeout)
            while isinstance(event, Datagram | Description):
                self.push(event)
                event = self._inbox.get_nowait()
            if event is not None:
                raise event
            return False
        return True

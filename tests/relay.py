"""A UDP relay on loopback that loses some of the video and passes feedback back."""

import select
import socket
import threading
from contextlib import ExitStack, contextmanager, suppress

from livedec.sources.sockets import enlarge_buffer

HOST = "127.0.0.1"
PORTS = 5  # video, RTCP, and FEC on the third and fifth


def _bound_run(stack):
    """Sockets on consecutive ports, of which the first is even."""
    while True:
        with ExitStack() as attempt, suppress(OSError, OverflowError):
            sockets = [
                attempt.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(PORTS)
            ]
            sockets[0].bind((HOST, 0))
            first = sockets[0].getsockname()[1]
            for offset in range(1, PORTS):
                sockets[offset].bind((HOST, first + offset))
            if first % 2 == 0:
                enlarge_buffer(sockets[0])  # or a busy machine would lose more than is meant
                stack.push(attempt.pop_all())
                return sockets


def free_ports():
    with ExitStack() as stack:
        return _bound_run(stack)[0].getsockname()[1]


class Relay:
    def __init__(self, sockets, receiver_port, loses):
        self.port = sockets[0].getsockname()[1]
        self.lost = 0
        self._sockets, self._receiver_port, self._loses = sockets, receiver_port, loses
        self._senders = {}  # by offset
        self._video_packets = 0
        self._video_header = None  # its payload type and SSRC

    @property
    def has_heard_rtcp(self):
        return 1 in self._senders

    def run(self, stop):
        while not stop.is_set():
            for sock in select.select(self._sockets, [], [], 0.05)[0]:
                self._forward(self._sockets.index(sock), *sock.recvfrom(2000))

    def _forward(self, offset, data, source):
        if source[1] - self._receiver_port in range(PORTS):
            if offset in self._senders:
                self._sockets[offset].sendto(data, self._senders[offset])
            return
        self._senders[offset] = source
        if offset == 0 and self._is_lost(data):
            self.lost += 1
        else:
            self._sockets[offset].sendto(data, (HOST, self._receiver_port + offset))

    def _is_lost(self, data):
        header = data[1] & 0x7F, data[8:12]
        self._video_header = self._video_header or header
        if header != self._video_header:
            return False
        self._video_packets += 1
        return self._loses(self._video_packets)


@contextmanager
def relay(receiver_port, loses):
    """`loses` is given each video packet's number, from 1."""
    with ExitStack() as stack:
        link, stop = Relay(_bound_run(stack), receiver_port, loses), threading.Event()
        thread = threading.Thread(target=link.run, args=(stop,))
        thread.start()
        try:
            yield link
        finally:
            stop.set()
            thread.join()

"""Drive a live source with no decoder, and make the packets that it is to tell apart."""

import socket
import struct
import time
from contextlib import contextmanager

from livedec.sources.options import SourceOptions
from livedec.sources.resolve import resolve
from livedec.sources.source import Datagram, Description

PATIENCE_S = 30
TS_PACKET = b"\x47" + bytes(187)


def rtp(number=0, ssrc=7, payload=bytes(400), timestamp=0):
    return struct.pack(">BBHII", 0x80, 96, number, timestamp, ssrc) + payload


def sender_report(ssrc=7):
    return struct.pack(">BBHI20x", 0x80, 200, 6, ssrc)


def nack(ssrc=7):
    empty_report = struct.pack(">BBHI", 0x80, 201, 1, 1)
    return empty_report + struct.pack(">BBHIIHH", 0x81, 205, 3, 1, ssrc, 5, 0)


def udp_socket(host="127.0.0.1", port=0):
    sock = socket.socket(type=socket.SOCK_DGRAM)
    try:
        sock.bind((host, port))
    except OSError:
        sock.close()
        raise
    sock.settimeout(PATIENCE_S)
    return sock


class Receiver:
    def __init__(self, source):
        self.source, self.ended = source, False
        self.datagrams, self.descriptions = [], []
        self._events = source.events()

    @property
    def port(self):
        return int(self.source.name.rpartition(":")[2])

    @property
    def media(self):
        return [datagram for datagram in self.datagrams if datagram.payload[1] != 200]

    @property
    def reports(self):
        return [datagram for datagram in self.datagrams if datagram.payload[1] == 200]

    def until(self, condition):
        give_up = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < give_up and not self.ended, "it never happened"
            event = next(self._events, None)
            self.ended = event is None
            if isinstance(event, Datagram):
                self.datagrams.append(event)
            elif isinstance(event, Description):
                self.descriptions.append(event)

    def take(self, count):
        self.until(lambda: len(self.datagrams) >= count)


@contextmanager
def receiving(location, **options):
    with resolve(location, SourceOptions(**options)) as source:
        source.start()
        yield Receiver(source)

"""Ports beside the media port, which are only borrowed: for RTCP, and for FEC.

Users run receivers on ports 5004, 5006 and 5008, so the first one's FEC ports are the others'
media ports. A borrowed port is therefore given up when a packet of another kind comes to it, and
when another livedec wants it. That one asks by connecting to a local socket that is named after
the port. Only Linux has such names, which need no file and vanish with their process.
"""

import socket
import sys
from collections.abc import Callable
from contextlib import suppress

from livedec.errors import log
from livedec.sources.polling import HasDescriptor, wait_readable
from livedec.sources.sockets import UdpSocket
from livedec.sources.source import Datagram

CAN_BE_RECLAIMED = sys.platform == "linux"
_MAX_BORROWERS = 8  # of one port number, on different addresses or in one multicast group
_RECLAIM_WAIT_S = 5.0


class SparePort:
    def __init__(self, sock: UdpSocket, belongs: Callable[[bytes], bool]) -> None:
        """`belongs` tells the payloads that the port was borrowed for."""
        self.socket = sock
        self.is_open = True
        self.was_used = False
        self._belongs = belongs
        self._doorbell = _doorbell(sock.address[1])
        #: What to wait for on its behalf.
        self.waitables: list[HasDescriptor] = [sock]
        if self._doorbell is not None:
            self.waitables.append(self._doorbell)
            sock.let_others_bind()

    def drain(self, ready: list[HasDescriptor]) -> list[Datagram]:
        """What has come and belongs here. The port may be closed afterwards."""
        arrived = list(self.socket.drain()) if self.socket in ready else []
        wanted = [datagram for datagram in arrived if self._belongs(datagram.payload)]
        self.was_used |= bool(wanted)
        if self._doorbell in ready:
            self.close("another receiver wants it")
        elif arrived and not self.was_used:
            self.close("another stream is sent to it")
        return wanted

    def close(self, reason: str = "the source is closed") -> None:
        if self.is_open:
            log.debug("port %d is given up: %s", self.socket.address[1], reason)
            self.is_open = False
            self.socket.close()  # first, since the doorbell's closing says that the port is free
            if self._doorbell is not None:
                self._doorbell.close()


def reclaim(port: int) -> bool:
    """Ask whichever livedec has borrowed this port to give it up. False if none has."""
    was_borrowed = False
    for name in _doorbell_names(port):
        with suppress(OSError), socket.socket(socket.AF_UNIX) as caller:
            caller.settimeout(_RECLAIM_WAIT_S)
            caller.connect(name)
            was_borrowed = True
            wait_readable([caller], _RECLAIM_WAIT_S)
    return was_borrowed


def _doorbell(port: int) -> socket.socket | None:
    for name in _doorbell_names(port):
        doorbell = socket.socket(socket.AF_UNIX)
        try:
            doorbell.bind(name)
            doorbell.listen()
        except OSError:
            doorbell.close()
        else:
            return doorbell
    return None


def _doorbell_names(port: int) -> list[str]:
    borrowers = range(_MAX_BORROWERS if CAN_BE_RECLAIMED else 0)
    return [f"\0livedec/spare-port/{port}/{borrower}" for borrower in borrowers]

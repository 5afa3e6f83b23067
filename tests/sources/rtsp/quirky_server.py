"""An RTSP server on loopback whose every answer can be changed."""

import re
import socketserver
import struct
import threading
import time
from contextlib import contextmanager, suppress
from itertools import takewhile

from tests.sources import wire
from tests.sources.receiving import rtp, udp_socket

SDP = "v=0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n"
#: Two seconds, at ten pictures a second.
PACKETS = [rtp(number, timestamp=9000 * number) for number in range(20)]
GOODBYE = struct.pack(">BBHI", 0x81, 203, 1, 7)


class Link(socketserver.StreamRequestHandler):
    """One connection. The server's `quirk(link)` may answer a request, and then returns True."""

    def handle(self):
        self.is_open = True
        with suppress(OSError):
            while self.is_open and (first := self.rfile.read(1)):
                if first == b"$":
                    self.rfile.read(int.from_bytes(self.rfile.read(3)[1:]))
                    continue
                self.method, self.url, *_ = (first + self.rfile.readline()).decode().split()
                lines = takewhile(bool, (line.decode().strip() for line in self.rfile))
                self.headers = dict(line.split(": ", 1) for line in lines)
                if self.method != "RTSP/1.0":
                    self.server.requests.append((self.method, self.url))
                    if not self.server.quirk(self):
                        self.as_usual()

    def answer(self, status=200, *headers, body=""):
        lines = [f"RTSP/1.0 {status} Words", f"CSeq: {self.headers['CSeq']}", *headers]
        self.wfile.write("\r\n".join([*lines, f"Content-Length: {len(body)}", "", body]).encode())
        return True

    def as_usual(self, played="npt=0-", packets=PACKETS):
        server = self.server
        if self.method == "DESCRIBE":
            self.answer(body=server.sdp)
        elif self.method == "SETUP":
            transport = self.headers["Transport"]
            ports = re.search(r"client_port=(\d+)", transport)
            server.client_port = ports and int(ports[1])
            if ports:
                transport += f";server_port={server.udp.getsockname()[1]}"
            self.answer(200, "Session: 42;timeout=1", f"Transport: {transport}")
        elif self.method == "PLAY":
            self.answer(200, f"Range: {played}")
            self.send(packets)
        else:
            self.answer(200, "Public: OPTIONS", "public: GET_PARAMETER")
        return True

    def send(self, packets, channel=0):
        if not self.server.client_port:
            self.wfile.write(wire.interleaved(packets, channel))
            return
        for packet in packets:
            self.server.udp.sendto(packet, ("127.0.0.1", self.server.client_port + channel))
            time.sleep(0.001)


@contextmanager
def serving(quirk=lambda link: False, sdp=SDP, sending_host="127.0.0.1"):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Link) as server:
        server.quirk, server.sdp, server.requests, server.daemon_threads = quirk, sdp, [], True
        server.url = f"rtsp://127.0.0.1:{server.server_address[1]}/cam"
        server.count = lambda method: [request[0] for request in server.requests].count(method)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            with udp_socket(sending_host) as server.udp:
                yield server
        finally:
            server.shutdown()

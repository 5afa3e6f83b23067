"""RTP, and a bare transport stream, over UDP. FFmpeg makes the packets and Python sends them."""

import socket
import time

import av

from livedec.media.payload_format import PayloadFormat
from livedec.sinks.target import Target
from livedec.sinks.video.destination import LIVE_KEY_INTERVAL_S, STREAMING_ENCODER, Destination
from livedec.sources.sdp import format_sdp

_PAYLOAD_TYPE = 96
_RTP_PACKET_BYTES = 1200  # fits through tunnels without fragments
_TRANSPORT_DATAGRAM_BYTES = 7 * 188
_RTCP_TYPES = range(200, 205)  # in a packet's second byte
# A key frame in one burst would overflow a receiver's default buffer of about 90 datagrams.
_BURST_DATAGRAMS, _BURST_PAUSE_S = 32, 0.001


def session_description(target: Target) -> str:
    """The SDP of an RTP output. It is known before any frame: parameter sets go in the stream."""
    codec = av.Codec(STREAMING_ENCODER, "w").canonical_name
    return format_sdp([PayloadFormat(_PAYLOAD_TYPE, codec)], target.address)


class _DatagramStream(Destination):
    """The muxer's buffer holds one datagram, so each of its calls of `write` is one."""

    key_interval_s = LIVE_KEY_INTERVAL_S

    def __init__(
        self, target: Target, format_name: str, datagram_bytes: int, options: dict[str, str]
    ) -> None:
        family, _, _, _, address = socket.getaddrinfo(*target.address, type=socket.SOCK_DGRAM)[0]
        self._address: tuple = address
        # It is not connected, so a receiver that is not listening yet causes no error.
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._unsent: list[bytes] = []
        options = options | {"flush_packets": "1"}
        self.container = av.open(
            self, "w", format_name, container_options=options, buffer_size=datagram_bytes
        )

    def write(self, datagram: bytes) -> None:
        self._unsent.append(datagram)

    def mux(self, packet: av.Packet) -> None:
        super().mux(packet)
        self._send()

    def close(self) -> None:
        with self._socket:
            super().close()
            self._send()

    def _send(self) -> None:
        datagrams, self._unsent = self._unsent, []
        for count, datagram in enumerate(datagrams, 1):
            self._socket.sendto(datagram, self._address_for(datagram))
            if count % _BURST_DATAGRAMS == 0:
                time.sleep(_BURST_PAUSE_S)

    def _address_for(self, datagram: bytes) -> tuple:
        return self._address


class RtpStream(_DatagramStream):
    def __init__(self, target: Target) -> None:
        super().__init__(target, "rtp", _RTP_PACKET_BYTES, {"payload_type": str(_PAYLOAD_TYPE)})

    def _address_for(self, datagram: bytes) -> tuple:
        """Sender reports go to the next port, as RFC 3550 has it."""
        host, port, *scope = self._address
        is_rtcp = datagram[1] in _RTCP_TYPES
        return (host, min(port + 1, 0xFFFF), *scope) if is_rtcp else self._address


class UdpTransportStream(_DatagramStream):
    def __init__(self, target: Target) -> None:
        options = {
            "omit_video_pes_length": "0",  # or a receiver holds each picture until the next
            "max_delay": "100000",  # microseconds from a picture's arrival to its decoding time
        }
        super().__init__(target, "mpegts", _TRANSPORT_DATAGRAM_BYTES, options)

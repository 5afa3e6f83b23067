"""Take the packets of a receiver in someone's aiortc program, in place of its own decoder.

aiortc has no public hook for this, so the receiver's private parts are replaced. It goes on
counting packets, and sending receiver reports and bandwidth estimates; livedec asks for the rest.
"""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from aiortc import RTCRtpCodecParameters, RTCRtpReceiver
from aiortc.rtp import AnyRtcpPacket, RtpPacket
from aiortc.sdp import parameters_to_sdp

from livedec.errors import LivedecError
from livedec.sources.live import steady_time
from livedec.sources.options import SourceOptions
from livedec.sources.sdp import formats_of, parse_sdp
from livedec.sources.source import Datagram, Description
from livedec.sources.webrtc.inbox import InboxSource

_CODECS = "_RTCRtpReceiver__codecs"
_JITTER_BUFFER = "_RTCRtpReceiver__jitter_buffer"
_NACK_GENERATOR = "_RTCRtpReceiver__nack_generator"


class _NoJitterBuffer:
    def add(self, packet: RtpPacket, **_: Any) -> tuple[bool, list[Any]]:
        """It wants no key frame, and has no frame to decode."""
        return False, []


class ReceiverTap(InboxSource):
    """Make it on the receiver's event loop."""

    name = "the aiortc receiver"

    def __init__(self, receiver: RTCRtpReceiver) -> None:
        super().__init__(SourceOptions())
        if not all(hasattr(receiver, name) for name in (_CODECS, _JITTER_BUFFER, _NACK_GENERATOR)):
            raise LivedecError("this aiortc is not of the version that the webrtc extra names")
        if isinstance(getattr(receiver, _JITTER_BUFFER), _NoJitterBuffer):
            raise ValueError("this receiver has a repaired track already")
        self._receiver, self._loop = receiver, asyncio.get_running_loop()
        self._described_codecs: object = None
        self._is_open = True
        self._handle_rtp, self._handle_rtcp = (
            receiver._handle_rtp_packet,
            receiver._handle_rtcp_packet,
        )
        replacements = {
            _JITTER_BUFFER: _NoJitterBuffer(),
            _NACK_GENERATOR: None,
            "_handle_rtp_packet": self._take_rtp,
            "_handle_rtcp_packet": self._take_rtcp,
        }
        vars(receiver).update(replacements)

    def send(self, rtcp: bytes) -> None:
        with suppress(RuntimeError):  # the loop has ended
            self._loop.call_soon_threadsafe(lambda: asyncio.ensure_future(self._send(rtcp)))

    def close(self) -> None:
        self._is_open = False

    async def _send(self, rtcp: bytes) -> None:
        with suppress(ConnectionError):
            await self._receiver.transport._send_rtp(rtcp)

    async def _take_rtp(self, packet: RtpPacket, arrival_time_ms: int) -> None:
        if self._is_open:
            codecs = getattr(self._receiver, _CODECS)  # each negotiation makes a new one
            if codecs is not self._described_codecs:
                self._described_codecs = codecs
                self.deliver(_describe(codecs.values()))
            self.deliver(Datagram(steady_time(), packet.serialize()))
        await self._handle_rtp(packet, arrival_time_ms)

    async def _take_rtcp(self, packet: AnyRtcpPacket) -> None:
        if self._is_open:
            self.deliver(Datagram(steady_time(), bytes(packet)))
        await self._handle_rtcp(packet)


def _describe(codecs: Iterable[RTCRtpCodecParameters]) -> Description:
    lines = ["m=video 9 UDP/TLS/RTP/SAVPF"]
    for codec in codecs:
        lines.append(f"a=rtpmap:{codec.payloadType} {codec}")
        lines.append(f"a=fmtp:{codec.payloadType} {parameters_to_sdp(codec.parameters)}")
        for feedback in codec.rtcpFeedback:
            if feedback.type in ("nack", "ccm"):
                kind = f"{feedback.type} {feedback.parameter or ''}"
                lines.append(f"a=rtcp-fb:{codec.payloadType} {kind}")
    return Description(formats_of(parse_sdp("\n".join(lines).encode())))

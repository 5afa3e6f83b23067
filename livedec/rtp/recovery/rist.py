"""Retransmissions in RIST's simple profile (VSF TR-06-1).

The stream has an even SSRC. A packet is sent again as it was, but under the next SSRC.
"""

from collections import deque
from dataclasses import replace

from livedec.media.limits import MAX_HELD_PACKETS
from livedec.rtp.packet import RtpPacket
from livedec.rtp.recovery.scheme import ProtectedStream

_OLDEST_S = 3.0
_MOST_NEEDLESS_PACKETS = 8  # more than the useful ones, before the SSRC counts as another camera


def is_resend_ssrc(ssrc: int, stream_ssrc: int) -> bool:
    return stream_ssrc % 2 == 0 and ssrc == stream_ssrc + 1


class RistResends:
    def __init__(self, stream: ProtectedStream) -> None:
        self._stream = stream
        self._resent: deque[int] = deque(maxlen=MAX_HELD_PACKETS)  # sequence numbers
        self._needless_packets = 0

    def recover(self, packet: RtpPacket) -> list[RtpPacket] | None:
        stream = self._stream
        if (
            not is_resend_ssrc(packet.ssrc, stream.ssrc)
            or packet.payload_type != stream.payload_type
            or stream.seconds_from_latest(packet) > _OLDEST_S
        ):
            return None
        if packet.sequence_number in self._resent:
            return []
        if not self._is_wanted(packet):
            self._needless_packets = min(self._needless_packets + 1, 2 * _MOST_NEEDLESS_PACKETS)
            return None
        self._needless_packets = max(0, self._needless_packets - 1)
        if self._needless_packets > _MOST_NEEDLESS_PACKETS:
            return None
        self._resent.append(packet.sequence_number)
        return [replace(packet, ssrc=stream.ssrc, is_recovered=True)]

    def _is_wanted(self, packet: RtpPacket) -> bool:
        """A packet beyond the highest can only be the overdue rest of the latest picture."""
        stream = self._stream
        may_be_tail = stream.reorder.window.can_ask and packet.timestamp == stream.latest.timestamp
        return stream.reorder.has_missed(packet, lead_packets=int(may_be_tail))

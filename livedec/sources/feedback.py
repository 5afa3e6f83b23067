"""Where RTCP feedback goes, and how much of it may go there.

Anyone can forge a UDP packet's source address. Two rules keep a forger from using livedec against
a third party: a stream's sender is not replaced while it is still heard, and no address is sent
more than a share of what came from it.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import NamedTuple

from livedec.errors import log
from livedec.sources.signatures import is_rtcp, is_rtp, rtcp_parts
from livedec.sources.source import Address, Datagram, format_address

MAX_SENDERS = 64
FEEDBACK_SHARE = 0.5  # bytes that may be sent for each byte received
MAX_CREDIT_BYTES = 16 << 10
MAX_DATAGRAMS_PER_S = 500
TAKEOVER_PACKETS = 16  # in a row from a new address, before it replaces a silent sender
TAKEOVER_SILENCE_S = 1.0
_FORGET_AFTER_S = 15.0  # three of RFC 3550's report intervals
_MAX_EARLY_REPORTS = 8
_IP_AND_UDP_BYTES = 28
_SENDER_REPORT, _RECEIVER_REPORT, _TRANSPORT_FEEDBACK, _PAYLOAD_FEEDBACK = 200, 201, 205, 206
_FULL_INTRA_REQUEST = 4


class Route(NamedTuple):
    address: Address
    from_media_port: bool  # or else from the RTCP port


class Allowance:
    """Two token buckets: one of bytes, filled by what arrives, and one of datagrams, by time."""

    def __init__(self) -> None:
        self.received_bytes = 0  # since the last call of `spend`; the owner adds to it
        self._credit_bytes = 0.0
        self._datagrams = 0.0
        self._refilled_at_s = float("-inf")

    def spend(self, size_bytes: int, now_s: float) -> bool:
        """Whether a datagram of this size may be sent now."""
        earned_bytes, self.received_bytes = FEEDBACK_SHARE * self.received_bytes, 0
        self._credit_bytes = min(MAX_CREDIT_BYTES, self._credit_bytes + earned_bytes)
        earned_datagrams = MAX_DATAGRAMS_PER_S * max(0.0, now_s - self._refilled_at_s)
        self._datagrams = min(MAX_DATAGRAMS_PER_S / 5, self._datagrams + earned_datagrams)
        self._refilled_at_s = now_s
        cost_bytes = size_bytes + _IP_AND_UDP_BYTES
        if cost_bytes > self._credit_bytes or self._datagrams < 1:
            log.debug("feedback of %d bytes is over the rate limit, and is not sent", size_bytes)
            return False
        self._credit_bytes -= cost_bytes
        self._datagrams -= 1
        return True


class _Report(NamedTuple):
    """An RTCP packet that arrived."""

    ssrc: bytes
    source: Address
    on_media_port: bool
    arrival_s: float


@dataclass(slots=True)
class _Sender:
    """The address that one SSRC's RTP packets come from."""

    ssrc: bytes
    address: Address
    heard_at_s: float
    packets: int = 0
    allowance: Allowance = field(default_factory=Allowance)
    report: _Report | None = None  # the RTCP that shows where its host takes feedback
    rival: Address | None = None  # another address that uses the SSRC
    rival_packets: int = 0  # from there, since this sender was last heard

    def yields_to(self, address: Address, now_s: float) -> bool:
        """Count a packet from another address. True once that address is the likelier sender.

        A camera that restarts on a new port wins after a second of silence from the old one. A
        forged packet that came before the stream loses to the stream's second packet.
        """
        self.rival_packets = self.rival_packets + 1 if address == self.rival else 1
        self.rival = address
        is_silent = now_s - self.heard_at_s >= TAKEOVER_SILENCE_S
        outnumbered = self.rival_packets > self.packets
        return outnumbered or (is_silent and self.rival_packets >= TAKEOVER_PACKETS)

    def consider(self, report: _Report) -> None:
        """Keep to the first RTCP address on the sender's host, but prefer one with its SSRC."""
        if report.source[0] != self.address[0]:
            return
        known = self.report
        if (
            known is None
            or known.source == report.source
            or known.ssrc != self.ssrc == report.ssrc
            or report.arrival_s - known.arrival_s > _FORGET_AFTER_S
        ):
            self.report = report


class ReturnPath:
    """Learns from what arrives over UDP where each stream's feedback is to go."""

    def __init__(
        self, target: Address | None = None, muxed: bool = False, rtcp_port: int | None = None
    ) -> None:
        """
        target: a numeric address from the user or the SDP, which takes all feedback.
        muxed: the sender has said that it takes RTCP on its media port (RFC 5761).
        rtcp_port: the port on which the sender has said that it takes RTCP.
        """
        self._target, self._muxed, self._rtcp_port = target, muxed, rtcp_port
        self._senders: dict[bytes, _Sender] = {}
        self._early_reports: deque[_Report] = deque(maxlen=_MAX_EARLY_REPORTS)

    def note_media_port(self, datagram: Datagram) -> None:
        """Learn from a datagram that came to the media port, whatever it holds."""
        arrival_s, payload, source, _ = datagram
        if is_rtcp(payload):
            self._note_report(_Report(payload[4:8], source, True, arrival_s))
        elif is_rtp(payload):
            ssrc = payload[8:12]
            sender = self._senders.get(ssrc)
            if sender is None or sender.address != source:
                if sender is not None and not sender.yields_to(source, arrival_s):
                    return
                sender = self._admit(ssrc, source, arrival_s)
            sender.heard_at_s, sender.rival_packets = arrival_s, 0
            sender.packets += 1
            sender.allowance.received_bytes += len(payload)

    def note_rtcp_port(self, datagram: Datagram) -> None:
        if is_rtcp(datagram.payload):
            ssrc = datagram.payload[4:8]
            self._note_report(_Report(ssrc, datagram.source, False, datagram.arrival))

    def route(self, rtcp: bytes, now_s: float) -> Route | None:
        """Where to send this now; None if there is no such place, or it has had its share."""
        sender = self._sender_named_in(rtcp, now_s)
        route = None if sender is None else self._route_to(sender)
        if sender is None or route is None:
            log.debug("feedback is not sent: no sender is known that could take it")
            return None
        return route if sender.allowance.spend(len(rtcp), now_s) else None

    def _route_to(self, sender: _Sender) -> Route | None:
        if self._target is not None:
            return Route(self._target, from_media_port=self._muxed)
        (host, port), report = sender.address, sender.report
        if self._muxed or (report is not None and report.on_media_port):
            route = Route(sender.address, from_media_port=True)
        elif self._rtcp_port is not None:
            route = Route((host, self._rtcp_port), from_media_port=False)
        elif report is not None:
            route = Route(report.source, from_media_port=False)
        else:
            route = Route((host, port + 1), from_media_port=False)
        return route if is_unicast(route.address) else None

    def _sender_named_in(self, rtcp: bytes, now_s: float) -> _Sender | None:
        if named := list(_named_ssrcs(rtcp)):
            return next((self._senders[ssrc] for ssrc in named if ssrc in self._senders), None)
        return max(self._senders.values(), key=lambda s: _standing(s, now_s), default=None)

    def _admit(self, ssrc: bytes, address: Address, now_s: float) -> _Sender:
        if ssrc not in self._senders and len(self._senders) >= MAX_SENDERS:
            weakest = min(self._senders.values(), key=lambda s: _standing(s, now_s))
            del self._senders[weakest.ssrc]
        log.debug("SSRC %s is sent from %s", ssrc.hex(), format_address(address))
        sender = self._senders[ssrc] = _Sender(ssrc, address, now_s)
        for report in self._early_reports:
            if report.ssrc == ssrc:
                sender.consider(report)
        return sender

    def _note_report(self, report: _Report) -> None:
        if report.ssrc not in self._senders:
            self._early_reports.append(report)  # FFmpeg's first report precedes its first packet
        for sender in self._senders.values():
            sender.consider(report)


def is_unicast(address: Address) -> bool:
    """A subnet's broadcast address passes, but the kernel refuses to send to it unasked."""
    try:
        host = ip_address(address[0])
    except ValueError:
        return False
    host = getattr(host, "ipv4_mapped", None) or host
    is_group = host.is_multicast or host.is_unspecified or str(host) == "255.255.255.255"
    return not is_group and 0 < address[1] <= 0xFFFF


def _standing(sender: _Sender, now_s: float) -> tuple[bool, int]:
    """A flood of new SSRCs, each with few packets, cannot push a real stream out of the table."""
    return now_s - sender.heard_at_s < _FORGET_AFTER_S, sender.packets


def _named_ssrcs(rtcp: bytes) -> Iterator[bytes]:
    """The streams that a compound packet is about: those of its requests, then of its reports."""
    parts = list(rtcp_parts(rtcp))
    for part in parts:
        if part[1] == _PAYLOAD_FEEDBACK and part[0] & 0x1F == _FULL_INTRA_REQUEST:
            yield part[12:16]  # RFC 5104, section 4.3.1.2: not in the usual field
        elif part[1] in (_TRANSPORT_FEEDBACK, _PAYLOAD_FEEDBACK):
            yield part[8:12]
    for part in parts:
        if part[1] in (_SENDER_REPORT, _RECEIVER_REPORT) and part[0] & 0x1F:
            yield part[8:12] if part[1] == _RECEIVER_REPORT else part[28:32]

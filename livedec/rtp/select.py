"""Choose the RTP stream to play, and follow a sender that comes back under a new SSRC."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from livedec.errors import Warnings
from livedec.media.limits import MAX_TRACKED_BYTES, MAX_TRACKED_PACKETS, MAX_TRACKED_STREAMS
from livedec.media.payload_format import RETRANSMISSION, PayloadFormat
from livedec.rtp.formats import could_be, identify
from livedec.rtp.packet import RtpPacket

# How long the playing stream must be silent before another may take over.
_LEAST_SILENCE_S = 0.3
_MOST_SILENCE_S = 3.0
_EVIDENCE_PACKETS = 32  # the latest, that a stream is recognised from


class Choice(NamedTuple):
    ssrc: int
    payload_type: int
    format_name: str  # one of `RTP_FORMATS`
    backlog: list[RtpPacket]  # what arrived of the stream before it was chosen


@dataclass
class _Candidate:
    """One payload type of one SSRC."""

    packets: deque[RtpPacket] = field(default_factory=deque)
    size_bytes: int = 0
    is_concurrent: bool = False  # it ran alongside the playing stream

    def add(self, packet: RtpPacket) -> None:
        self.packets.append(packet)
        self.size_bytes += len(packet.payload)
        while self.size_bytes > MAX_TRACKED_BYTES or len(self.packets) > MAX_TRACKED_PACKETS:
            self.size_bytes -= len(self.packets.popleft().payload)


class StreamSelector:
    """Is told of every packet: by `note_playing` for the chosen stream, `consider` for the rest."""

    def __init__(self, wanted_ssrc: int | None, warnings: Warnings) -> None:
        self.formats: Sequence[PayloadFormat] = ()
        self._wanted_ssrc, self._warnings = wanted_ssrc, warnings
        #: By SSRC and payload type, the least recently heard first.
        self._candidates: dict[tuple[int, int], _Candidate] = {}
        # Of the playing stream:
        self._payload_type: int | None = None
        self._format_name: str | None = None
        self._last_arrival_s: float | None = None
        self._longest_pause_s = 0.0

    def note_playing(self, arrival_s: float) -> None:
        if self._last_arrival_s is not None:
            pause_s = arrival_s - self._last_arrival_s
            if pause_s > self._longest_pause_s:
                self._longest_pause_s = pause_s
        self._last_arrival_s = arrival_s
        for candidate in self._candidates.values():
            if candidate.packets and arrival_s - candidate.packets[0].arrival_s > _LEAST_SILENCE_S:
                candidate.is_concurrent, candidate.size_bytes = True, 0
                candidate.packets.clear()

    def consider(self, packet: RtpPacket) -> Choice | None:
        """The packet's stream, if it is to be played from now on."""
        if self._wanted_ssrc not in (None, packet.ssrc):
            return None
        candidate = self._candidate_for(packet)
        candidate.add(packet)
        if self._last_arrival_s is not None:
            silence_s = packet.arrival_s - self._last_arrival_s
            if silence_s < self._patience_s(candidate):
                return None
        format_name = self._identify(candidate)
        return self._choose(candidate, format_name) if format_name else None

    def successor(self) -> Choice | None:
        """At the end of the input: a stream that began after the playing one stopped."""
        if self._last_arrival_s is None:
            return None
        for candidate in self._candidates.values():
            if candidate.is_concurrent or not candidate.packets:
                continue
            follows = candidate.packets[0].arrival_s >= self._last_arrival_s
            if follows and (format_name := self._identify(candidate, may_inherit=True)):
                return self._choose(candidate, format_name)
        return None

    def _candidate_for(self, packet: RtpPacket) -> _Candidate:
        key = packet.ssrc, packet.payload_type
        candidate = self._candidates.pop(key, None) or _Candidate()
        if len(self._candidates) >= MAX_TRACKED_STREAMS:
            self._warnings.once("too many RTP streams; the least recent ones are forgotten")
            del self._candidates[next(iter(self._candidates))]
        self._candidates[key] = candidate
        return candidate

    def _patience_s(self, candidate: _Candidate) -> float:
        """A camera that sends a picture a second is given two before it counts as stopped.

        A stream that ran alongside is another camera, not a restart, so it waits the longest.
        """
        if candidate.is_concurrent:
            return _MOST_SILENCE_S
        return min(_MOST_SILENCE_S, max(_LEAST_SILENCE_S, 2 * self._longest_pause_s))

    def _identify(self, candidate: _Candidate, may_inherit: bool = False) -> str | None:
        """With `may_inherit`, packets too few to go by need only fit the stream they follow."""
        payload_type = candidate.packets[0].payload_type
        evidence = list(islice(reversed(candidate.packets), _EVIDENCE_PACKETS))[::-1]
        declared = next((f.codec for f in self.formats if f.payload_type == payload_type), None)
        if declared == RETRANSMISSION:
            return None
        if format_name := identify(evidence, declared):
            return format_name
        if may_inherit and self._format_name and payload_type == self._payload_type:
            return self._format_name if could_be(self._format_name, evidence) else None
        return None

    def _choose(self, candidate: _Candidate, format_name: str) -> Choice:
        first, *rest = candidate.packets
        # Packets of the same source under other payload types take up sequence numbers too.
        for key in [key for key in self._candidates if key[0] == first.ssrc]:
            if (other := self._candidates.pop(key)) is not candidate:
                rest += [packet for packet in other.packets if packet.arrival_s >= first.arrival_s]
        backlog = [first, *sorted(rest, key=lambda packet: packet.arrival_s)]
        self._payload_type, self._format_name = first.payload_type, format_name
        self._last_arrival_s, self._longest_pause_s = None, 0.0
        return Choice(first.ssrc, first.payload_type, format_name, backlog)

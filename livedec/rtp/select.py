"""Choose the RTP stream to play, and follow a sender that comes back under a new SSRC."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from livedec.errors import Warnings
from livedec.media.limits import MAX_TRACKED_BYTES, MAX_TRACKED_PACKETS, MAX_TRACKED_STREAMS
from livedec.media.payload_format import PayloadFormat
from livedec.rtp.identify import SUPPORTED, could_be, identify
from livedec.rtp.packet import RtpPacket

_LEAST_SILENCE = 0.3  # seconds, before another stream may take over
_MOST_SILENCE = 3.0
_EVIDENCE = 32  # payloads that a stream is recognised from


class Choice(NamedTuple):
    codec: str
    backlog: list[RtpPacket]  # what arrived of the stream before it was chosen


@dataclass
class _Candidate:
    packets: deque[RtpPacket] = field(default_factory=deque)
    size: int = 0
    concurrent: bool = False  # it ran alongside the playing stream

    def add(self, packet: RtpPacket) -> None:
        self.packets.append(packet)
        self.size += len(packet.payload)
        while self.size > MAX_TRACKED_BYTES or len(self.packets) > MAX_TRACKED_PACKETS:
            self.size -= len(self.packets.popleft().payload)


class StreamSelector:
    """Is told of every packet, with `playing` for the chosen stream and `consider` for the rest."""

    def __init__(self, ssrc: int | None, warnings: Warnings) -> None:
        self.formats: Sequence[PayloadFormat] = ()
        self.last_arrival: float | None = None
        self._wanted_ssrc, self._warnings = ssrc, warnings
        self._candidates: dict[tuple[int, int], _Candidate] = {}
        self._chosen: tuple[int, str] | None = None  # payload type and codec
        self._longest_pause = 0.0

    def playing(self, arrival: float) -> None:
        if self.last_arrival is not None:
            self._longest_pause = max(self._longest_pause, arrival - self.last_arrival)
        self.last_arrival = arrival
        for candidate in self._candidates.values():
            if candidate.packets and arrival - candidate.packets[0].arrival > _LEAST_SILENCE:
                candidate.concurrent, candidate.size = True, 0
                candidate.packets.clear()

    def consider(self, packet: RtpPacket) -> Choice | None:
        if self._wanted_ssrc not in (None, packet.ssrc):
            return None
        key = packet.ssrc, packet.payload_type
        candidate = self._candidates.pop(key, None) or _Candidate()
        if len(self._candidates) >= MAX_TRACKED_STREAMS:
            self._warnings.once("too many RTP streams; the least recent ones are forgotten")
            del self._candidates[next(iter(self._candidates))]
        self._candidates[key] = candidate
        candidate.add(packet)
        if self.last_arrival is not None:
            patience = min(_MOST_SILENCE, max(_LEAST_SILENCE, 2 * self._longest_pause))
            if candidate.concurrent:
                patience = _MOST_SILENCE
            if packet.arrival - self.last_arrival < patience:
                return None
        return self._choose(candidate)

    def successor(self) -> Choice | None:
        """At the end of the input: a stream that began after the playing one stopped."""
        for candidate in self._candidates.values():
            if candidate.concurrent or not candidate.packets or self.last_arrival is None:
                continue
            follows = candidate.packets[0].arrival >= self.last_arrival
            if follows and (choice := self._choose(candidate, at_end=True)):
                return choice
        return None

    def _choose(self, candidate: _Candidate, at_end: bool = False) -> Choice | None:
        payload_type = candidate.packets[0].payload_type
        payloads = [packet.payload for packet in islice(reversed(candidate.packets), _EVIDENCE)]
        declared = next((f.codec for f in self.formats if f.payload_type == payload_type), None)
        if declared == "rtx":
            return None
        trusted = declared in SUPPORTED and could_be(str(declared), payloads)
        codec = declared if trusted else identify(payloads, payload_type)
        if codec is None and at_end and self._chosen is not None:
            # Too few packets to go by, but they fit the stream that they follow.
            chosen_type, chosen_codec = self._chosen
            if chosen_type == payload_type and could_be(chosen_codec, payloads):
                codec = chosen_codec
        if codec is None:
            return None
        # Packets of the same source under other payload types take up sequence numbers too.
        ssrc = candidate.packets[0].ssrc
        others = [c for (s, _), c in self._candidates.items() if s == ssrc and c is not candidate]
        first, *rest = candidate.packets
        rest += [p for other in others for p in other.packets if p.arrival >= first.arrival]
        backlog = [first, *sorted(rest, key=lambda packet: packet.arrival)]
        self._candidates = {key: c for key, c in self._candidates.items() if key[0] != ssrc}
        self._longest_pause, self.last_arrival = 0.0, None
        self._chosen = payload_type, codec
        return Choice(codec, backlog)

"""Count the streams among any datagrams, without decoding them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from livedec.errors import Warnings
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.annexb import START_CODE
from livedec.media.counters import wrapped_difference
from livedec.rtp import mpegts
from livedec.rtp.identify import SUPPORTED, could_be, identify
from livedec.rtp.packet import HEADER, RTCP_TYPES, RtpPacket
from livedec.rtp.syntax import codec_of_byte_stream
from livedec.rtp.unsupported import UNKNOWN, name_payloads

Address = tuple[str, int]

MAX_SURVEYED_STREAMS = 512
SAMPLE_PACKETS = 64  # kept of each stream, to name its codec from
_SAMPLE_BYTES = 1 << 17  # or fewer, if they are large
_MAX_DROPOUT = 3000  # RFC 3550, appendix A.1: a longer step is a restart, not loss
_NULL_PID = 0x1FFF


@dataclass(eq=False)
class StreamSurvey:
    """One SSRC between two addresses; or, with no SSRC, video that is not in RTP."""

    ssrc: int | None
    source: Address
    destination: Address
    first_arrival: float
    first_index: int  # of all the datagrams in the survey
    last_arrival: float = 0.0
    last_index: int = 0
    codec: str = UNKNOWN
    packets: int = 0
    size: int = 0  # in bytes, without duplicates
    lost: int = 0
    reordered: int = 0
    duplicates: int = 0
    shortened: int = 0  # by the capture's snap length

    @property
    def playable(self) -> bool:
        return self.codec in SUPPORTED


@dataclass(eq=False)
class BareSurvey(StreamSurvey):
    """Only a transport stream shows its losses, which are counted in its own packets."""

    _counters: dict[int, int] = field(default_factory=dict)
    _rest: bytes = b""  # FFmpeg's datagrams end in the middle of a transport packet

    def add(self, data: bytes) -> None:
        self.size += len(data)
        if self.codec != "mpegts":
            return
        if _is_aligned(self._rest + data):
            data = self._rest + data
        else:
            starts = range(min(len(data), mpegts.PACKET_SIZE))
            data = next((data[at:] for at in starts if _is_aligned(data[at:])), b"")
        whole = len(data) - len(data) % mpegts.PACKET_SIZE
        self._rest = data[whole:]
        for at in range(0, whole, mpegts.PACKET_SIZE):
            pid, flags = (data[at + 1] & 0x1F) << 8 | data[at + 2], data[at + 3]
            if pid != _NULL_PID and flags & 0x10:
                self.lost += max(0, (flags - self._counters.get(pid, flags)) % 16 - 1)
                self._counters[pid] = flags


@dataclass(eq=False)
class RtpSurvey(StreamSurvey):
    sample: list[RtpPacket] = field(default_factory=list)
    jitter: float = 0.0  # seconds; RFC 3550's estimate, if the clock is video's 90 kHz
    highest: int = 0  # sequence number, extended past 16 bits
    _lowest: int = 0
    _missing: set[int] = field(default_factory=set)
    _timestamp: int = 0
    _stray: int | None = None  # the last packet's number, if it was far from the others

    @property
    def payload_type(self) -> int:
        """The one that carries the most."""
        sizes: Counter[int] = Counter()
        for packet in self.sample:
            sizes[packet.payload_type] += len(packet.payload)
        return sizes.most_common(1)[0][0] if sizes else 0

    def add(self, number: int, timestamp: int, arrival: float, size: int) -> bool:
        """Count a packet, and say whether it is new."""
        if not self.packets:
            self._lowest = self.highest = number
        elif (number - self.highest) & 0xFFFF == 1:
            self.highest += 1
        elif not self._add_out_of_turn(number):
            return False
        if self.packets:
            ticks = timestamp - self._timestamp
            sent = wrapped_difference(ticks, 0, 32) / CLOCK_RATE if ticks else 0.0
            self.jitter += (abs(arrival - self.last_arrival - sent) - self.jitter) / 16
        self._timestamp = timestamp
        self.size += size
        return True

    def name(self, declared: str | None) -> None:
        """Set `codec` from the payloads, and from an SDP's name for their type."""
        payload_type = self.payload_type
        packets = [packet for packet in self.sample if packet.payload_type == payload_type]
        payloads = [packet.payload for packet in packets]
        if declared in SUPPORTED and not could_be(str(declared), payloads):
            declared = None
        self.codec = declared or identify(payloads, payload_type) or name_payloads(packets)

    def retransmits(self, other: "RtpSurvey") -> bool:
        """Whether the payloads start with the other stream's sequence numbers (RFC 4588)."""
        if (self.source, self.destination) != (other.source, other.destination):
            return False
        if other.packets <= self.packets or other.payload_type == self.payload_type:
            return False
        first = other.sample[0].timestamp
        span = (other._timestamp - first) % 2**32
        fits = [
            (int.from_bytes(packet.payload[:2]) - other._lowest) % 2**16
            <= other.highest - other._lowest
            and (packet.timestamp - first) % 2**32 <= span
            and could_be(other.codec, [packet.payload[2:]])
            for packet in self.sample
            if len(packet.payload) > 2
        ]
        return sum(fits) > 0.8 * len(fits)

    def _add_out_of_turn(self, number: int) -> bool:
        step = wrapped_difference(number, self.highest, 16)
        extended, stray, self._stray = self.highest + step, self._stray, None
        if abs(step) > _MAX_DROPOUT:
            if stray is not None and abs(wrapped_difference(number, stray, 16)) < 16:
                self._lowest, self.highest = number - 1, number
                self._missing.clear()
            else:
                self._stray = number
        elif step > 0:
            self._miss(range(self.highest + 1, extended))
            self.highest = extended
        elif extended < self._lowest:
            self._miss(range(extended + 1, self._lowest))
            self._lowest = extended
            self.reordered += 1
        elif extended in self._missing:
            self._missing.remove(extended)
            self.lost -= 1
            self.reordered += 1
        else:
            self.duplicates += 1
            return False
        return True

    def _miss(self, numbers: range) -> None:
        if len(self._missing) > 2 * _MAX_DROPOUT:
            self._missing = {n for n in self._missing if n >= self.highest - _MAX_DROPOUT}
        self._missing.update(numbers)
        self.lost += len(numbers)


class Survey:
    def __init__(self) -> None:
        self._rtp: dict[tuple[int, Address, Address], RtpSurvey] = {}
        self._bare: dict[tuple[Address, Address], BareSurvey] = {}
        self._index = 0
        self._warnings = Warnings()

    def add(
        self,
        arrival: float,
        data: bytes,
        source: Address,
        destination: Address,
        shortened: bool = False,
    ) -> None:
        self._index += 1
        stream: StreamSurvey | None
        if self._bare and (bare := self._bare.get((source, destination))):
            bare.add(data)
            stream = bare
        elif len(data) >= HEADER.size and data[0] >> 6 == 2:
            stream = self._add_rtp(arrival, data, source, destination, shortened)
        else:
            stream = self._start_bare(arrival, data, source, destination)
        if stream is not None:
            stream.packets += 1
            stream.shortened += shortened
            stream.last_arrival, stream.last_index = arrival, self._index

    def streams(
        self, declared: Callable[[RtpSurvey], str | None] = lambda stream: None
    ) -> list[StreamSurvey]:
        """Every stream, named, largest first. `declared` gives an SDP's name for a stream."""
        rtp = [stream for stream in self._rtp.values() if stream.sample]
        for stream in rtp:
            stream.name(declared(stream))
        videos = [stream for stream in rtp if stream.playable]
        for stream in rtp:
            if any(map(stream.retransmits, videos)):
                stream.codec = "rtx"
        # One packet among other traffic can look like video by chance.
        sure = [s for s in rtp if _is_real(s) or (s.playable and (s.packets > 1 or len(rtp) == 1))]
        found = [*self._bare.values(), *sure]
        return sorted(found, key=lambda stream: -stream.size)

    def _add_rtp(
        self, arrival: float, data: bytes, source: Address, destination: Address, shortened: bool
    ) -> RtpSurvey | None:
        _, second, number, timestamp, ssrc = HEADER.unpack_from(data)
        if second in RTCP_TYPES:
            return None
        stream = self._rtp.get((ssrc, source, destination))
        if stream is None:
            if not self._make_room():
                return None
            stream = RtpSurvey(ssrc, source, destination, arrival, self._index)
            self._rtp[ssrc, source, destination] = stream
        is_new = stream.add(number, timestamp, arrival, len(data))
        if is_new and len(stream.sample) < SAMPLE_PACKETS:
            packet = RtpPacket.parse(data)
            has_room = sum(len(kept.payload) for kept in stream.sample) < _SAMPLE_BYTES
            if packet and has_room and (packet.payload or shortened):
                stream.sample.append(packet)
        return stream

    def _start_bare(
        self, arrival: float, data: bytes, source: Address, destination: Address
    ) -> BareSurvey | None:
        is_transport = mpegts.is_transport_stream(data) or mpegts.has_transport_packets(data)
        codec = "mpegts" if is_transport else None
        if data.startswith((START_CODE, b"\0" + START_CODE)):
            codec = codec_of_byte_stream(data)
        if codec is None or not self._make_room():
            return None
        stream = BareSurvey(None, source, destination, arrival, self._index, codec=codec)
        self._bare[source, destination] = stream
        stream.add(data)
        return stream

    def _make_room(self) -> bool:
        if len(self._rtp) + len(self._bare) < MAX_SURVEYED_STREAMS:
            return True
        # A quarter of all random datagrams look like the first packet of a stream.
        chance = next((key for key, stream in self._rtp.items() if stream.packets < 2), None)
        if chance is None:
            self._warnings.once("only the first %d streams are counted", MAX_SURVEYED_STREAMS)
            return False
        del self._rtp[chance]
        return True


def _is_aligned(data: bytes) -> bool:
    return set(data[:: mpegts.PACKET_SIZE]) == {mpegts.SYNC}


def _is_real(stream: RtpSurvey) -> bool:
    """Whether two packets are close in sequence, as other traffic's hardly ever are."""
    return any(
        0 < abs(wrapped_difference(a.sequence_number, b.sequence_number, 16)) < 16
        for a, b in pairwise(stream.sample)
    )

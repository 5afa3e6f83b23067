"""Count the streams among any datagrams, without decoding them."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from livedec.bytestream.continuity import ContinuityLog
from livedec.bytestream.programs import ProgramTables
from livedec.bytestream.recognise import kind_of_datagram
from livedec.bytestream.sequencer import Arrived, DatagramSequencer
from livedec.codecs.rtp_format import ENOUGH_PACKETS
from livedec.errors import Warnings
from livedec.media.counters import wrapped_difference
from livedec.media.payload_format import REDUNDANCY, RETRANSMISSION
from livedec.media.transport_stream import SYNC_BYTE, TRANSPORT_STREAM
from livedec.rtp.arrivals import Arrival, ArrivalLog
from livedec.rtp.formats import RTP_FORMATS, could_be, format_opened_by, identify
from livedec.rtp.packet import (
    HEADER,
    RTCP_TYPES,
    SEQUENCE_BITS,
    TIMESTAMP_BITS,
    VERSION,
    RtpPacket,
    is_rtcp,
)
from livedec.rtp.recovery.red import primaries
from livedec.rtp.recovery.rist import is_resend_ssrc
from livedec.rtp.recovery.rtx import unwrap_retransmission
from livedec.rtp.recovery.smpte import parse_smpte_fec
from livedec.rtp.unsupported import UNKNOWN, name_payloads

Address = tuple[str, int]
SMPTE_FEC = "fec"  # in place of a codec's name

MAX_SURVEYED_STREAMS = 512
SAMPLE_PACKETS = 64  # kept of each stream, to name its codec from
_SAMPLE_BYTES = 1 << 17  # or fewer, if they are large
_SEARCHED_PACKETS = 4096  # of each stream, for its programme tables or for a key frame
_CLOSE_PACKETS = 16  # sequence numbers of other traffic are hardly ever this close
_RETRANSMITTED_SHARE = 0.8  # of a stream's sample that must fit another stream
_DUPLICATE = Arrival.DUPLICATE  # quicker to look up than the enum's attribute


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
    size_bytes: int = 0  # without duplicates
    shortened: int = 0  # packets, by the capture's snap length
    tables: ProgramTables = field(default_factory=ProgramTables)  # of a transport stream

    @property
    def playable(self) -> bool:
        return self.codec in RTP_FORMATS

    @property
    def lost(self) -> int:
        return 0

    @property
    def reordered(self) -> int:
        return 0

    @property
    def duplicates(self) -> int:
        return 0


@dataclass(eq=False)
class BareSurvey(StreamSurvey):
    """Only a transport stream shows its losses, which are counted in its own packets."""

    _continuity: ContinuityLog = field(default_factory=ContinuityLog)
    _sequencer: DatagramSequencer = field(default_factory=DatagramSequencer)

    @property
    def lost(self) -> int:
        return self._continuity.lost_packets

    @property
    def reordered(self) -> int:
        return self._sequencer.reordered

    @property
    def duplicates(self) -> int:
        return self._sequencer.duplicates

    def add(self, datagram: bytes, arrival_s: float) -> None:
        self.size_bytes += len(datagram)
        if self.codec != TRANSPORT_STREAM:
            return
        if self.packets < _SEARCHED_PACKETS:
            self.tables.scan(datagram)
        self.count_until(arrival_s)
        for released in self._sequencer.push(Arrived(datagram, arrival_s)):
            self._continuity.add(released.data)

    def count_until(self, now_s: float) -> None:
        for released in self._sequencer.expire(now_s):
            self._continuity.add(released.data)


@dataclass(eq=False)
class RtpSurvey(StreamSurvey):
    arrivals: ArrivalLog = field(default_factory=ArrivalLog)
    sample: list[RtpPacket] = field(default_factory=list)
    #: From the first packet that opens a stream, in case the sample has none.
    key_sample: list[RtpPacket] = field(default_factory=list)

    @property
    def lost(self) -> int:
        return self.arrivals.lost

    @property
    def reordered(self) -> int:
        return self.arrivals.reordered

    @property
    def duplicates(self) -> int:
        return self.arrivals.duplicates

    @property
    def payload_type(self) -> int:
        """The one that carries the most."""
        sizes: Counter[int] = Counter()
        for packet in self.sample:
            sizes[packet.payload_type] += len(packet.payload)
        return sizes.most_common(1)[0][0] if sizes else 0

    @property
    def is_in_sequence(self) -> bool:
        """Whether two packets are close in sequence, which shows that this really is RTP."""
        numbers = [packet.sequence_number for packet in self.sample]
        steps = (wrapped_difference(a, b, SEQUENCE_BITS) for a, b in pairwise(numbers))
        return any(0 < abs(step) < _CLOSE_PACKETS for step in steps)

    def add_to_sample(self, datagram: bytes, shortened: bool) -> None:
        if sum(len(kept.payload) for kept in self.sample) >= _SAMPLE_BYTES:
            return
        packet = RtpPacket.parse(datagram)
        if packet and (packet.payload or shortened):
            self.sample.append(packet)

    def search(self, datagram: bytes) -> None:
        """Look in one of the first packets for what the sample may be too short to hold."""
        if datagram[HEADER.size : HEADER.size + 1] == bytes([SYNC_BYTE]):
            self.tables.scan(datagram[HEADER.size :])
        packet = RtpPacket.parse(datagram) if len(self.key_sample) < SAMPLE_PACKETS else None
        if packet and packet.payload and (self.key_sample or format_opened_by(packet)):
            self.key_sample.append(packet)

    def name(self, declared: str | None) -> None:
        """Set `codec` from the payloads, and from an SDP's name for their type."""
        payload_type = self.payload_type
        packets = [packet for packet in self.sample if packet.payload_type == payload_type]
        if packets and all(parse_smpte_fec(packet.serialize()) for packet in packets):
            self.codec = SMPTE_FEC
        elif wrapped := _video_in_redundancy(packets, declared):
            self.codec = wrapped
        elif declared and declared not in RTP_FORMATS:
            self.codec = declared
        else:
            later = [packet for packet in self.key_sample if packet.payload_type == payload_type]
            from_key_frame = identify(later) if len(later) >= ENOUGH_PACKETS else None
            self.codec = identify(packets, declared) or from_key_frame or name_payloads(packets)

    def retransmits(self, video: "RtpSurvey") -> bool:
        """Whether it repeats packets of the video, as RFC 4588 or RIST does."""
        if (self.source, self.destination) != (video.source, video.destination):
            return False
        if video.packets <= self.packets:
            return False
        if video.payload_type != self.payload_type:
            originals = list(filter(None, map(unwrap_retransmission, self.sample)))
        else:  # RIST's are unchanged, and unlike another camera's they leave most numbers out
            is_sparse = self.lost > self.packets or self.packets == 1
            is_rist = is_sparse and is_resend_ssrc(self.ssrc or 0, video.ssrc or 0)
            originals = self.sample if is_rist else []
        fits = [video.could_have_sent(original) for original in originals]
        return sum(fits) > _RETRANSMITTED_SHARE * len(fits)

    def could_have_sent(self, packet: RtpPacket) -> bool:
        first_timestamp = self.sample[0].timestamp
        span_ticks = (self.arrivals.last_timestamp - first_timestamp) % 2**TIMESTAMP_BITS
        return (
            self.arrivals.spans(packet.sequence_number)
            and (packet.timestamp - first_timestamp) % 2**TIMESTAMP_BITS <= span_ticks
            and (not self.playable or self._could_hold(packet))
        )

    def _could_hold(self, packet: RtpPacket) -> bool:
        wrapped = primaries([packet], REDUNDANCY)
        return could_be(self.codec, [packet]) or (bool(wrapped) and could_be(self.codec, wrapped))


def _video_in_redundancy(packets: list[RtpPacket], declared: str | None) -> str | None:
    """The format inside RED, which may wrap FEC too."""
    wrapped = primaries(packets, declared)
    for inner_type in dict.fromkeys(packet.payload_type for packet in wrapped):
        if name := identify([packet for packet in wrapped if packet.payload_type == inner_type]):
            return name
    return None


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
            bare.add(data, arrival)
            stream = bare
        elif len(data) >= HEADER.size and data[0] >> 6 == VERSION:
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
        for bare in self._bare.values():
            bare.count_until(math.inf)
        rtp = [stream for stream in self._rtp.values() if stream.sample]
        for stream in rtp:
            stream.name(declared(stream))
        videos = [stream for stream in rtp if stream.playable]
        for stream in rtp:
            if any(map(stream.retransmits, videos)):
                stream.codec = RETRANSMISSION
        # One packet among other traffic can look like video by chance.
        certain = [
            stream
            for stream in rtp
            if stream.is_in_sequence or (stream.playable and (stream.packets > 1 or len(rtp) == 1))
        ]
        found = [*self._bare.values(), *certain]
        return sorted(found, key=lambda stream: -stream.size_bytes)

    def _add_rtp(
        self, arrival: float, data: bytes, source: Address, destination: Address, shortened: bool
    ) -> RtpSurvey | None:
        # Only the header is read, since a whole capture passes through here.
        _, second_byte, sequence_number, timestamp, ssrc = HEADER.unpack_from(data)
        if second_byte in RTCP_TYPES and is_rtcp(data):
            return None
        stream = self._rtp.get((ssrc, source, destination))
        if stream is None:
            if not self._make_space():
                return None
            stream = RtpSurvey(ssrc, source, destination, arrival, self._index)
            self._rtp[ssrc, source, destination] = stream
        if stream.arrivals.add(sequence_number, timestamp, arrival) is not _DUPLICATE:
            stream.size_bytes += len(data)
            if len(stream.sample) < SAMPLE_PACKETS:
                stream.add_to_sample(data, shortened)
            if stream.packets < _SEARCHED_PACKETS:
                stream.search(data)
        return stream

    def _start_bare(
        self, arrival: float, data: bytes, source: Address, destination: Address
    ) -> BareSurvey | None:
        kind = kind_of_datagram(data)
        if kind is None or not self._make_space():
            return None
        stream = BareSurvey(None, source, destination, arrival, self._index, codec=kind)
        self._bare[source, destination] = stream
        stream.add(data, arrival)
        return stream

    def _make_space(self) -> bool:
        """Whether one more stream can be counted, if need be in place of a doubtful one."""
        if len(self._rtp) + len(self._bare) < MAX_SURVEYED_STREAMS:
            return True
        # A quarter of all random datagrams look like the first packet of a stream.
        doubtful = next((key for key, stream in self._rtp.items() if stream.packets < 2), None)
        if doubtful is None:
            self._warnings.once("only the first %d streams are counted", MAX_SURVEYED_STREAMS)
            return False
        del self._rtp[doubtful]
        return True

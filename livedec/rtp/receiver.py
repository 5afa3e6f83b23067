"""From any datagrams to the coded pictures of one video stream."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from livedec.codecs.mpeg2.syntax import Mpeg2Depacketizer
from livedec.errors import Warnings
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.annexb import START_CODE
from livedec.media.counters import wrapped_difference
from livedec.media.payload_format import PayloadFormat
from livedec.rtp import mpegts
from livedec.rtp.annexb import ByteStreamReader
from livedec.rtp.assemble import Assembler, CompletenessTest
from livedec.rtp.coded import CodedPicture, Role
from livedec.rtp.identify import could_be, opens_stream
from livedec.rtp.nal import NalDepacketizer
from livedec.rtp.packet import RtpPacket
from livedec.rtp.payload import Depacketizer
from livedec.rtp.reorder import Released, ReorderBuffer
from livedec.rtp.select import Choice, StreamSelector
from livedec.rtp.syntax import NAL_SYNTAXES, SYNTAXES, codec_of_byte_stream

_RETRANSMISSION_LEAD = 16  # a lost tail can be resent before any later packet shows the gap
_PIECE_BYTES = 1 << 14  # of a byte stream, read before the pictures in it are handed on


class Delivery(NamedTuple):
    codec: str
    picture: CodedPicture
    time: float  # when the picture was let go, on the clock of the arrivals


class _RtpStream(NamedTuple):
    ssrc: int
    payload_type: int
    codec: str
    reorder: ReorderBuffer
    depacketizer: Depacketizer


class Receiver:
    def __init__(
        self,
        reaches_end: Callable[[str], CompletenessTest],
        warnings: Warnings,
        window: float | None,
        ssrc: int | None,
        raw_file: bool,
    ) -> None:
        """`reaches_end` gives, for a codec, a test of whether some units end a picture."""
        self.codec: str | None = None
        self.last_video_arrival: float | None = None
        self._reaches_end, self._warnings = reaches_end, warnings
        self._window, self._raw_file, self._wants_rtp = window, raw_file, ssrc is not None
        self._selector = StreamSelector(ssrc, warnings)
        self._stream: _RtpStream | None = None
        self._bare: mpegts.TransportDepacketizer | ByteStreamReader | None = None
        self._assembler: Assembler | None = None
        self._finished: deque[Delivery] = deque()
        self._timestamp = 0
        self._now = 0.0

    @property
    def deadline(self) -> float | None:
        return self._stream.reorder.deadline if self._stream else None

    def describe(self, formats: Sequence[PayloadFormat]) -> None:
        self._selector.formats = formats

    def feed(self, datagram: bytes, arrival: float) -> Iterator[Delivery]:
        if self._stream is not None and self._stream.reorder.deadline is not None:
            yield from self.poll(arrival)
        self._now = arrival
        is_bare = self._bare is not None or self._raw_file
        if not is_bare and (packet := RtpPacket.parse(datagram, arrival)):
            yield from self._feed_rtp(packet)
        elif self._stream is None and not self._wants_rtp:
            yield from self._feed_bare(datagram, arrival)

    def poll(self, now: float) -> Iterator[Delivery]:
        if self._stream is not None:
            yield from self._read(self._stream.reorder.expire(now))

    def flush(self) -> Iterator[Delivery]:
        if choice := self._selector.successor():
            yield from self._switch(choice)
        yield from self._end()

    def _feed_rtp(self, packet: RtpPacket) -> Iterator[Delivery]:
        stream = self._stream
        if stream is not None:
            if packet.ssrc == stream.ssrc:
                yield from self._push(stream, packet)
                if packet.payload_type == stream.payload_type:
                    return
            elif original := self._retransmitted(stream, packet):
                yield from self._read(stream.reorder.push(original))
                return
        if choice := self._selector.consider(packet):
            yield from self._switch(choice)

    def _push(self, stream: _RtpStream, packet: RtpPacket) -> Iterator[Delivery]:
        if packet.payload_type == stream.payload_type:
            self._selector.playing(packet.arrival)
            self.last_video_arrival, self._timestamp = packet.arrival, packet.timestamp
        else:
            packet = replace(packet, payload=b"")  # it only takes up a sequence number
        return self._read(stream.reorder.push(packet))

    def _retransmitted(self, stream: _RtpStream, packet: RtpPacket) -> RtpPacket | None:
        """The missing packet that this one carries (RFC 4588), known by an SDP or by its fit."""
        if packet.payload_type == stream.payload_type or len(packet.payload) < 3:
            return None
        declared = any(
            (f.payload_type, f.repairs) == (packet.payload_type, stream.payload_type)
            for f in self._selector.formats
        )
        sequence_number, payload = int.from_bytes(packet.payload[:2]), packet.payload[2:]
        if not stream.reorder.is_waiting_for(sequence_number, _RETRANSMISSION_LEAD):
            return None
        is_recent = abs(wrapped_difference(packet.timestamp, self._timestamp, 32)) < CLOCK_RATE
        if not declared and not (is_recent and could_be(stream.codec, [payload])):
            return None
        return replace(packet, sequence_number=sequence_number, payload=payload)

    def _switch(self, choice: Choice) -> Iterator[Delivery]:
        yield from self._end()
        codec, first = choice.codec, choice.backlog[0]
        depacketizer: Depacketizer
        if codec == "mpegts":
            depacketizer = mpegts.TransportDepacketizer(self._start, self._warnings)
        elif codec in NAL_SYNTAXES:
            depacketizer = NalDepacketizer(NAL_SYNTAXES[codec], self._start(codec), self._warnings)
        else:
            depacketizer = Mpeg2Depacketizer(self._start(codec), self._warnings)
        reorder = ReorderBuffer(self._window, lambda data: self._opens(codec, data), self._warnings)
        stream = _RtpStream(first.ssrc, first.payload_type, codec, reorder, depacketizer)
        self._stream = stream
        for packet in choice.backlog:
            yield from self.poll(packet.arrival)
            yield from self._push(stream, packet)

    def _opens(self, codec: str, payload: bytes) -> bool:
        """Whether decoding can start with this packet, so that none before it is waited for."""
        syntax = NAL_SYNTAXES.get(codec)
        if syntax and payload and any(f.parameter_sets for f in self._selector.formats):
            return any(syntax.role(head) is Role.FIRST_SLICE for head in syntax.heads(payload))
        return opens_stream(codec, payload)

    def _read(self, released: list[Released]) -> Iterator[Delivery]:
        assert self._stream is not None
        depacketizer = self._stream.depacketizer
        for packet, time, lost_before, restarted in released:
            self._now = max(self._now, time)
            if restarted:
                depacketizer.end(restarted=True)
            if lost_before:
                depacketizer.lose(lost_before)
            if self._assembler is not None:
                self._assembler.hold(time - packet.arrival)
            if packet.payload:
                depacketizer.read(packet)
            if self._finished or (self._assembler is not None and self._assembler.ready):
                yield from self._deliver()

    def _feed_bare(self, data: bytes, arrival: float) -> Iterator[Delivery]:
        if self._bare is None:
            self._bare = self._recognise_bare(data)
        if self._bare is None:
            return
        for at in range(0, len(data), _PIECE_BYTES):
            piece = data[at : at + _PIECE_BYTES]
            if isinstance(self._bare, ByteStreamReader):
                assert self._assembler is not None
                self._bare.read(piece)
                self._assembler.count_packet(arrival)
            else:
                self._bare.read_bytes(piece, arrival)
            if self.codec is not None:
                self.last_video_arrival = arrival
            yield from self._deliver()

    def _recognise_bare(
        self, data: bytes
    ) -> mpegts.TransportDepacketizer | ByteStreamReader | None:
        if mpegts.is_transport_stream(data) or mpegts.has_transport_packets(data):
            return mpegts.TransportDepacketizer(self._start, self._warnings)
        may_be_video = self._raw_file or data.startswith((START_CODE, b"\0" + START_CODE))
        if may_be_video and (codec := codec_of_byte_stream(data)):
            return ByteStreamReader(self._start(codec, sequenced=False), self._warnings)
        return None

    def _start(self, codec: str, sequenced: bool = True) -> Assembler:
        self._collect()
        assembler = Assembler(
            SYNTAXES[codec].role, self._reaches_end(codec), self._warnings, sequenced
        )
        assembler.flush(restarted=self.codec is not None)
        self.codec, self._assembler = codec, assembler
        return assembler

    def _end(self) -> Iterator[Delivery]:
        if self._stream is not None:
            yield from self._read(self._stream.reorder.flush(self._now))
            self._stream.depacketizer.end()
        elif isinstance(self._bare, ByteStreamReader):
            assert self._assembler is not None
            self._bare.end(cut=False)
            self._assembler.flush()
        elif self._bare is not None:
            self._bare.end()
        yield from self._deliver()

    def _collect(self) -> None:
        while self._assembler is not None and self._assembler.ready:
            picture = self._assembler.ready.popleft()
            self._finished.append(Delivery(str(self.codec), picture, self._now))

    def _deliver(self) -> Iterator[Delivery]:
        self._collect()
        while self._finished:
            yield self._finished.popleft()

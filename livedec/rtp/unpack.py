"""Everything after the reorder buffer, as one object: released packets in, access units out."""

import math
from collections.abc import Sequence

from livedec.bytestream.assembler import Assembler, EndQuestion
from livedec.codecs.registry import CODECS
from livedec.codecs.rtp_format import Depacketizer
from livedec.errors import Warnings, log
from livedec.media.access_unit import AccessUnit
from livedec.media.forkable import Forkable
from livedec.media.payload_format import PayloadFormat
from livedec.media.transport_stream import TRANSPORT_STREAM
from livedec.media.units import VideoBegins
from livedec.rtp.formats import RTP_FORMATS, format_opened_by
from livedec.rtp.packet import RtpPacket
from livedec.rtp.reorder import Released
from livedec.rtp.transport_format import TransportDepacketizer

Output = AccessUnit | EndQuestion

_DELIMITER_BYTES = 8  # a payload no longer than this may stand before a sequence header


class Unpacker(Forkable):
    """It outlives each stream, so that timestamps are unwrapped on one line throughout.

    `now_s` is given to the access units that a call finishes, as their `ready_at_s`.
    A `fork` can be fed a different future, and then thrown away.
    """

    def __init__(self, warnings: Warnings, early: bool = False, program: int | None = None) -> None:
        """With `early`, each access unit is given its position."""
        #: One of `RTP_FORMATS`. It can change with no new SSRC or payload type.
        self.format_name: str | None = None
        self._early, self._program = early, program
        self._payload_type: int | None = None
        self._formats: Sequence[PayloadFormat] = ()
        self._next_formats: Sequence[PayloadFormat] | None = None  # for packets yet to be read
        self._next_formats_after_s = -math.inf
        #: The timestamp of the picture that has begun; None if the next packet may open one.
        self._picture_timestamp: int | None = None
        # A packet's place is its number plus this, and rises even when the sender restarts.
        self._place_offset = self._last_place = 0
        self._warnings = warnings
        self._depacketizer: Depacketizer | None = None
        self._assembler = Assembler(warnings)

    @property
    def codec(self) -> str | None:
        return self._assembler.codec

    @property
    def is_picture_open(self) -> bool:
        """Whether a picture has begun and not ended."""
        return self._assembler.is_picture_open

    @property
    def awaits_marker(self) -> bool:
        """Whether a picture is open, and its last packet will say that it is the last."""
        return self._assembler.awaits_marker

    @property
    def progress(self) -> int:
        """Changes when `unfinished` does."""
        return self._assembler.progress

    def unfinished(self) -> AccessUnit | None:
        return self._assembler.unfinished()

    @property
    def last_position(self) -> int:
        """Of the last access unit that it has finished."""
        return self._assembler.last_position

    def describe(self, formats: Sequence[PayloadFormat], after_s: float = -math.inf) -> None:
        """Take an SDP. Packets that had arrived by `after_s` are still read by the one before."""
        if formats != (self._formats if self._next_formats is None else self._next_formats):
            self._next_formats, self._next_formats_after_s = formats, after_s

    def begin(self, format_name: str, payload_type: int | None = None) -> None:
        """The packets from here on are of a new stream, in one of `RTP_FORMATS`."""
        if self._next_formats is not None:
            self._formats, self._next_formats = self._next_formats, None
        self._payload_type = payload_type
        self._change_format(format_name)
        self._assembler.describe(self._formats, payload_type)

    def read(self, released: Released, now_s: float) -> Sequence[Output]:
        """The access units that the packet finishes; or else one question, to `answer` at once."""
        packet, released_at_s, packets_lost_before, restarted, number = released
        if packet.payload:
            if self._next_formats is not None and packet.arrival_s > self._next_formats_after_s:
                self._take_description(self._next_formats)
            if self._follow_format(packet):
                packets_lost_before = 0  # of a stream that is over, or that has yet to begin
        depacketizer, assembler = self._depacketizer, self._assembler
        assert depacketizer is not None
        if self._early:
            assembler.move_to(self._place(number))
        if restarted:
            assembler.read(depacketizer.end())
            assembler.flush(restarted=True)
        if packets_lost_before:
            assembler.read(depacketizer.lose(packets_lost_before))
        assembler.begin_packet(wait_s=released_at_s - packet.arrival_s)
        if packet.payload:
            if events := depacketizer.read(packet):
                assembler.read(events)
            assembler.count_packet(packet.arrival_s, packet.is_recovered)
            if packet.marker:
                assembler.read(depacketizer.read_marker())
                if assembler.question is not None:
                    return [assembler.question]
        return assembler.take(now_s)

    def answer(self, reaches_end: bool, now_s: float) -> list[AccessUnit]:
        """Settle the question that `read` gave, and get the access units that it held back."""
        self._assembler.answer(reaches_end)
        return self._assembler.take(now_s)

    def end(self, now_s: float, tail_is_lost: bool = False) -> list[AccessUnit]:
        """No more packets will come: close the open picture as it is."""
        if self._depacketizer is not None:
            if tail_is_lost:
                self._assembler.read(self._depacketizer.lose(1))
            self._assembler.read(self._depacketizer.end())
            self._assembler.flush()
        return self._assembler.take(now_s)

    def _take_description(self, formats: Sequence[PayloadFormat]) -> None:
        """A camera that was set to another codec comes back with the same payload type."""
        before, after = (
            next((f.codec for f in described if f.payload_type == self._payload_type), None)
            for described in (self._formats, formats)
        )
        self._formats, self._next_formats = formats, None
        if before and after and after not in (before, self.format_name) and after in RTP_FORMATS:
            self._change_format(after)
        self._assembler.describe(formats, self._payload_type)

    def _follow_format(self, packet: RtpPacket) -> bool:
        """Change format if the packet opens a picture, and a stream in another. True if it did."""
        may_open_picture = packet.timestamp != self._picture_timestamp
        is_last = packet.marker or len(packet.payload) <= _DELIMITER_BYTES
        self._picture_timestamp = None if is_last else packet.timestamp
        if not may_open_picture or not self._depacketizer:
            return False
        if self._depacketizer.expects(packet.payload):
            return False
        format_name = format_opened_by(packet)
        if format_name is None or format_name == self.format_name:
            return False
        log.debug("seq %d: the stream turns to %s", packet.sequence_number, format_name)
        self._change_format(format_name)
        return True

    def _change_format(self, format_name: str) -> None:
        if self._depacketizer is not None:
            self._assembler.read(self._depacketizer.end())
        self.format_name = format_name
        if format_name == TRANSPORT_STREAM:
            self._depacketizer = TransportDepacketizer(self._warnings, self._program)
        else:
            self._depacketizer = RTP_FORMATS[format_name].depacketizer(self._warnings)
        if format_name in CODECS:  # a container says for itself what video it holds
            self._assembler.read([VideoBegins(format_name)])

    def _place(self, number: int) -> int:
        if number + self._place_offset <= self._last_place:
            self._place_offset = self._last_place + 1 - number
        self._last_place = number + self._place_offset
        return self._last_place

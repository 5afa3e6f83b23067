"""Everything after the reorder buffer, as one object: released packets in, access units out."""

from collections.abc import Sequence

from livedec.bytestream.assembler import Assembler, EndQuestion
from livedec.codecs.registry import CODECS
from livedec.codecs.rtp_format import Depacketizer
from livedec.errors import Warnings
from livedec.media.access_unit import AccessUnit
from livedec.media.forkable import Forkable
from livedec.media.payload_format import PayloadFormat
from livedec.media.units import VideoBegins
from livedec.rtp.formats import RTP_FORMATS
from livedec.rtp.reorder import Released

Output = AccessUnit | EndQuestion


class Unpacker(Forkable):
    """It outlives each stream, so that timestamps are unwrapped on one line throughout.

    `now_s` is given to the access units that a call finishes, as their `ready_at_s`.
    A `fork` can be fed a different future, and then thrown away.
    """

    def __init__(self, warnings: Warnings, early: bool = False) -> None:
        """With `early`, each access unit is given its position."""
        self._early = early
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
    def last_position(self) -> int:
        """Of the last access unit that it has finished."""
        return self._assembler.last_position

    def describe(self, formats: Sequence[PayloadFormat]) -> None:
        self._assembler.describe(formats)

    def begin(self, format_name: str) -> None:
        """The packets from here on are of a new stream, in one of `RTP_FORMATS`."""
        self._depacketizer = RTP_FORMATS[format_name].depacketizer(self._warnings)
        if format_name in CODECS:  # a container says for itself what video it holds
            self._assembler.read([VideoBegins(format_name)])

    def read(self, released: Released, now_s: float) -> Sequence[Output]:
        """The access units that the packet finishes; or else one question, to `answer` at once."""
        packet, released_at_s, packets_lost_before, restarted, number = released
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

    def _place(self, number: int) -> int:
        if number + self._place_offset <= self._last_place:
            self._place_offset = self._last_place + 1 - number
        self._last_place = number + self._place_offset
        return self._last_place

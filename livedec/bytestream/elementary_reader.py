"""Find the units of a bitstream with start codes, and follow it when its codec changes."""

from dataclasses import replace

from livedec.bytestream.recognise import codec_opened_by, could_be_next_row
from livedec.codecs.record import Codec
from livedec.errors import Warnings, log
from livedec.media.annexb import START_CODE
from livedec.media.forkable import Forkable
from livedec.media.start_code_reader import StartCodeReader
from livedec.media.units import Role, Unit, UnitBegins, UnitEnds, UnitEvent, VideoBegins

_LONGEST_DELIMITER_BYTES = 4  # with the zero of a long start code after it


class ElementaryReader(Forkable):
    """Gives nothing until it is told the codec, or meets a sequence header."""

    def __init__(self, warnings: Warnings, losses_are_known: bool) -> None:
        self.codec: Codec | None = None
        self._losses_are_known = losses_are_known
        self._units = StartCodeReader(warnings)
        self._previous_unit = b""  # empty at the start, and after a loss
        self._latest_timestamp: int | None = None
        #: One that fell on the end of a picture, and so belongs to the next.
        self._unclaimed_timestamp: int | None = None

    def begin(self, codec: Codec) -> VideoBegins:
        """What follows is a new video stream."""
        assert codec.byte_stream is not None
        self.codec, self._units.slice_rows = codec, codec.byte_stream.slice_rows
        return VideoBegins(codec.name, self._losses_are_known)

    def set_timestamp(self, timestamp: int | None) -> None:
        """Of the next picture to start."""
        self._units.next_timestamp = self._latest_timestamp = timestamp

    def read(self, data: bytes) -> list[UnitEvent]:
        return self._sift(self._units.read(data))

    def end(self, is_cut: bool = False) -> list[UnitEvent]:
        """The current unit ends here, whole or cut short by a loss."""
        events = self._sift(self._units.end(is_cut))
        self._previous_unit, self._unclaimed_timestamp = b"", None
        return events

    def _sift(self, events: list[UnitEvent]) -> list[UnitEvent]:
        kept: list[UnitEvent] = []
        for event in events:
            if type(event) is Unit or type(event) is UnitEnds:
                codec = codec_opened_by(event.data)
                if codec and codec is not self.codec and not self._is_impostor(event.data):
                    log.debug("a sequence header shows that the video is %s", codec.title)
                    if kept and _is_delimiter(kept[-1], codec):
                        kept.pop()  # the old codec would misread it
                    kept.append(self.begin(codec))
                    event = Unit(event.data, self._latest_timestamp, event.is_cut)
                self._previous_unit = event.data
            if self.codec is None:
                continue
            if type(event) is Unit or type(event) is UnitBegins:
                event = self._with_its_timestamp(event, self.codec)
            kept.append(event)
        return kept

    def _is_impostor(self, header: bytes) -> bool:
        """Whether what looks like another codec's sequence header is more likely a slice."""
        if not self._previous_unit:
            return header[0] in self._units.slice_rows
        last_slice = self._previous_unit.rpartition(START_CODE)[2] or self._previous_unit
        return could_be_next_row(last_slice[0], header[0])

    def _with_its_timestamp(self, event: Unit | UnitBegins, codec: Codec) -> Unit | UnitBegins:
        """A PES packet may start inside a picture. Its PTS is then that of the next one."""
        timestamp = self._unclaimed_timestamp if event.timestamp is None else event.timestamp
        if timestamp is None:
            return event
        head = event.data if isinstance(event, Unit) else event.head
        if codec.role_of(head) in (Role.SLICE, Role.SUFFIX):
            self._unclaimed_timestamp = timestamp
            return event
        self._unclaimed_timestamp = None
        return event if event.timestamp is not None else replace(event, timestamp=timestamp)


def _is_delimiter(event: UnitEvent, codec: Codec) -> bool:
    if not isinstance(event, Unit) or len(event.data) > _LONGEST_DELIMITER_BYTES:
        return False
    return codec.role_of(event.data) is Role.DELIMITER

"""Choose which PID of a transport stream to play, and follow the video when it moves.

The first video stream to show a sequence header is taken, so that nothing waits for tables that
may be lost, late or absent. Once they have come, the tables say which PIDs may be taken.
"""

from typing import NamedTuple

from livedec.bytestream.programs import Program, ProgramTables, VideoStream, listed
from livedec.bytestream.recognise import codec_of_byte_stream
from livedec.codecs.record import Codec
from livedec.errors import Warnings, log
from livedec.media import transport_stream as ts
from livedec.media.forkable import Forkable

_MAX_OPENING_PACKETS = 16  # of a PES packet, searched for a sequence header
_MAX_CANDIDATE_PIDS = 64
_SILENT_PACKETS = 20_000  # of other streams, before a video stream that stopped is given up


class Opening(NamedTuple):
    """The video to play from now on."""

    codec: Codec
    packets: tuple[bytes, ...]  # what has come of its first PES packet
    continues: bool = False  # it is the same video as before, on another PID


class VideoChoice(Forkable):
    def __init__(self, warnings: Warnings, program: int | None) -> None:
        self.pid: int | None = None
        self.tables = ProgramTables()
        #: Of other PIDs. Whoever reads the video sets it back to zero.
        self.packets_since_video = 0
        self._warnings, self._wanted_number = warnings, program
        self._playing_number: int | None = None  # known once a PMT has listed the PID
        self._declared_codec: Codec | None = None  # by that PMT
        self._is_superseded = False  # the tables no longer list the PID as that codec
        #: For each PID that may be video: the packets so far of its latest PES packet.
        self._openings: dict[int, tuple[bytes, ...]] = {}

    def read_other(self, pid: int, packet: bytes) -> Opening | None:
        """Take a packet of any PID but the video's."""
        self.packets_since_video += 1
        if pid in self.tables.pids:
            if self.tables.read(packet):
                self._review()
        elif self.pid is None or self._is_superseded or self.packets_since_video > _SILENT_PACKETS:
            return self._look_for_video(pid, packet)
        return None

    def take_new_codec(self) -> Codec | None:
        """At the start of a PES packet: the codec, if a PMT has just given the PID another."""
        video = self._declared(self.pid) if self._is_superseded else None
        if video is None or video.codec is None:
            return None
        self._declared_codec, self._is_superseded = video.codec, False
        return video.codec

    def announce(self) -> None:
        """Say which programme is playing, if the user could have chosen another."""
        playing = self.tables.programs.get(self._playing_number or 0)
        others = [p for p in self.tables.programs.values() if p is not playing and p.videos != ()]
        if playing and others and self._wanted_number is None:
            message = "playing programme %s; pick another with --program: %s"
            self._warnings.once(message, playing, listed(others))

    def _eligible(self) -> list[Program]:
        programs = self.tables.programs
        number = self._wanted_number or self._playing_number
        if number in programs:
            return [programs[number]]
        return [] if self._wanted_number else list(programs.values())

    def _declared(self, pid: int | None) -> VideoStream | None:
        return next(filter(None, (program.video_on(pid) for program in self._eligible())), None)

    def _review(self) -> None:
        """The tables or the PID have changed."""
        video = self._declared(self.pid)
        if video and self._declared_codec in (None, video.codec):
            self._playing_number = next(p.number for p in self._eligible() if p.video_on(self.pid))
            self._declared_codec, self._is_superseded = video.codec, False
        elif self.pid is not None:
            has_other_video = any(program.videos for program in self._eligible())
            self._is_superseded = has_other_video and self._declared_codec is not None
        if all(program.videos is not None for program in self.tables.programs.values()):
            self.announce()

    def _look_for_video(self, pid: int, packet: bytes) -> Opening | None:
        """Take the stream if its PES packet has a sequence header, which may follow long SEI."""
        if ts.starts_video_pes(packet):
            declared = self._declared(pid)
            if not self._may_play(declared):
                return None
            codec = self._declared_codec
            if self._is_superseded and declared and codec and declared.codec is codec:
                return self._take(pid, Opening(codec, (packet,), continues=True))
            if pid in self._openings or len(self._openings) < _MAX_CANDIDATE_PIDS:
                self._openings[pid] = ()
        if pid not in self._openings:
            return None
        packets = self._openings[pid] = (*self._openings[pid], packet)
        pes = b"".join(map(ts.payload_of, packets))
        if codec := codec_of_byte_stream(pes[ts.PES_FIXED_HEADER_BYTES :]):
            return self._take(pid, Opening(codec, packets))
        if len(packets) == _MAX_OPENING_PACKETS:
            del self._openings[pid]
        return None

    def _may_play(self, declared: VideoStream | None) -> bool:
        if declared is not None:
            return declared.codec is not None
        is_bound = self._wanted_number is not None or self._playing_number in self.tables.programs
        return not is_bound

    def _take(self, pid: int, opening: Opening) -> Opening:
        log.debug("PID %d: playing it as %s", pid, opening.codec.title)
        self.pid, self._declared_codec, self._is_superseded = pid, None, False
        self._openings.clear()
        self._review()
        return opening

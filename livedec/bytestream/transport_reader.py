"""Find the units of the video in an MPEG transport stream, which may be cut anywhere.

The first video stream to show a sequence header is taken. Its codec is read from that header
rather than from the programme tables, which may be lost, late or absent.
"""

from livedec.codecs.registry import codec_of_byte_stream
from livedec.errors import Warnings, log
from livedec.media import transport_stream as ts
from livedec.media.forkable import Forkable
from livedec.media.limits import MAX_MADE_UP_FRAMES
from livedec.media.start_code_reader import StartCodeReader
from livedec.media.units import HarmlessLoss, Loss, UnitEvent, VideoBegins

_MAX_OPENING_PACKETS = 16  # of a PES packet, searched for a sequence header
_MAX_CANDIDATE_PIDS = 64
_SILENT_PACKETS = 20_000  # of other streams, before a video stream that stopped is given up
# Three datagrams of seven packets can take the continuity counter all the way round.
_MAX_DATAGRAMS_WITHIN_COUNTER = 2


class TransportReader(Forkable):
    def __init__(self, warnings: Warnings) -> None:
        self._warnings = warnings
        self._partial_packet = b""  # what the last piece ended with
        self._video_pid: int | None = None
        self._last_video_packet = b""
        self._packets_since_video = 0
        self._lost_datagrams = 0  # since the last video packet
        #: For each PID that may be video: the packets so far of its latest PES packet.
        self._openings: dict[int, tuple[bytes, ...]] = {}
        self._units = StartCodeReader(warnings)
        #: Video that `_units` has yet to read, which is faster in one piece. Empty between calls.
        self._unread: list[bytes] = []

    def read(self, data: bytes) -> list[UnitEvent]:
        events: list[UnitEvent] = []
        data, at = self._partial_packet + data, 0
        while (end := at + ts.PACKET_BYTES) <= len(data):
            if data[at] == ts.SYNC_BYTE:
                self._read_packet(data[at:end], events)
                at = end
            else:
                at = ts.next_packet_start(data, at)
        self._partial_packet = data[at:]
        return events + self._catch_up()

    def lose(self, datagrams: int) -> None:
        """Whether they held video shows only at the next video packet."""
        self._partial_packet = b""
        self._lost_datagrams += datagrams

    def end(self) -> list[UnitEvent]:
        events = self._catch_up() + self._units.end(is_cut=self._lost_datagrams > 0)
        if self._lost_datagrams and self._video_pid is not None:
            events.append(Loss(self._lost_datagrams, max_lost_pictures=0))
        self._last_video_packet, self._lost_datagrams = b"", 0
        return events

    def _read_packet(self, packet: bytes, events: list[UnitEvent]) -> None:
        if not ts.has_sound_payload(packet):
            return
        if ts.is_scrambled(packet):
            self._warnings.once("the transport stream has scrambled packets, which are skipped")
            return
        pid = ts.pid_of(packet)
        if pid == self._video_pid:
            self._read_video(packet, events)
            return
        self._packets_since_video += 1
        if self._video_pid is None or self._packets_since_video > _SILENT_PACKETS:
            self._look_for_video(pid, packet, events)

    def _read_video(self, packet: bytes, events: list[UnitEvent]) -> None:
        self._packets_since_video = 0
        previous, self._last_video_packet = self._last_video_packet, packet
        if packet == previous:  # the standard lets a packet be sent twice
            return
        skipped = ts.packets_skipped(previous, packet) if previous else 0
        if skipped or self._lost_datagrams:
            datagrams, self._lost_datagrams = self._lost_datagrams, 0
            if previous and not ts.declares_discontinuity(packet):
                events += self._read_loss(skipped, datagrams)
        payload = ts.payload_of(packet)
        if ts.starts_video_pes(packet) and len(payload) >= ts.PES_FIXED_HEADER_BYTES:
            events += self._catch_up()
            self._units.next_timestamp = ts.presentation_timestamp(payload)
            payload = ts.pes_payload(payload)
        self._unread.append(payload)

    def _read_loss(self, skipped_packets: int, datagrams: int) -> list[UnitEvent]:
        """Say what a loss took. One datagram lost with the counter unbroken held, say, audio."""
        events = self._catch_up()
        if not skipped_packets and datagrams <= _MAX_DATAGRAMS_WITHIN_COUNTER:
            log.debug("PID %s: %d lost datagrams held none of it", self._video_pid, datagrams)
            return [*events, HarmlessLoss(datagrams)]
        log.debug("PID %s: a loss; the counter skips %d", self._video_pid, skipped_packets)
        events += self._units.end(is_cut=True)
        self._units.next_timestamp = None
        if datagrams:
            return [*events, Loss(datagrams, datagrams * ts.PACKETS_PER_DATAGRAM)]
        # With no RTP to count datagrams, the counter may have gone round any number of times.
        return [*events, Loss(skipped_packets, MAX_MADE_UP_FRAMES)]

    def _look_for_video(self, pid: int, packet: bytes, events: list[UnitEvent]) -> None:
        """Take the stream if its PES packet has a sequence header, which may follow long SEI."""
        may_track = pid in self._openings or len(self._openings) < _MAX_CANDIDATE_PIDS
        if may_track and ts.starts_video_pes(packet):
            self._openings[pid] = ()
        if pid not in self._openings:
            return
        opening = self._openings[pid] = (*self._openings[pid], packet)
        pes = b"".join(map(ts.payload_of, opening))
        if codec := codec_of_byte_stream(pes[ts.PES_FIXED_HEADER_BYTES :]):
            log.debug("PID %d: playing it as %s", pid, codec.title)
            events += [*self.end(), VideoBegins(codec.name)]
            self._video_pid, self._units = pid, StartCodeReader(self._warnings)
            self._openings.clear()
            for held in opening:
                self._read_video(held, events)
        elif len(opening) == _MAX_OPENING_PACKETS:
            del self._openings[pid]

    def _catch_up(self) -> list[UnitEvent]:
        if not self._unread:
            return []
        video = b"".join(self._unread)
        self._unread.clear()
        return self._units.read(video)

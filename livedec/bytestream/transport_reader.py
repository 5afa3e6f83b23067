"""Find the units of the video in an MPEG transport stream, which may be cut anywhere."""

import re
import struct
from functools import cache, lru_cache

from livedec.bytestream.elementary_reader import ElementaryReader
from livedec.bytestream.programs import PAT_PID
from livedec.bytestream.splices import Jump, SpliceJudge
from livedec.bytestream.video_choice import Opening, VideoChoice
from livedec.errors import Warnings, log
from livedec.media import transport_stream as ts
from livedec.media.forkable import Forkable
from livedec.media.limits import MAX_MADE_UP_FRAMES
from livedec.media.units import HarmlessLoss, Loss, UnitEvent

# Three datagrams of seven packets can take the continuity counter all the way round.
_MAX_DATAGRAMS_WITHIN_COUNTER = 2
_MAX_RUN_PACKETS = 96
#: The last byte of the header, in one packet after another that has only a payload.
_PLAIN_FLAGS = bytes(range(0x10, 0x20)) * (_MAX_RUN_PACKETS // ts.COUNTER_RANGE + 1)


class TransportReader(Forkable):
    """Unbroken counters prove nothing, since a stream may have been remuxed after its losses.

    So its video begins with `losses_are_known` false.
    """

    def __init__(self, warnings: Warnings, program: int | None = None) -> None:
        self._warnings = warnings
        self._choice = VideoChoice(warnings, program)
        self._video = ElementaryReader(warnings, losses_are_known=False)
        self._splices = SpliceJudge()
        self._partial_packet = b""  # what the last piece ended with
        self._last_video_packet = b""
        self._lost_datagrams = 0  # since the last video packet
        self._jump_is_declared = False  # by a packet with no payload, since the last video packet
        #: Video that `_video` has yet to read, which is faster in one piece. Empty between calls.
        self._unread: list[bytes] = []

    def read(self, data: bytes) -> list[UnitEvent]:
        events: list[UnitEvent] = []
        partial_bytes, data, at = len(self._partial_packet), self._partial_packet + data, 0
        if partial_bytes and data[ts.PACKET_BYTES :][:1] not in (b"", bytes([ts.SYNC_BYTE])):
            at = ts.next_packet_start(data, partial_bytes - 1)  # the rest of that packet was lost
        while (end := at + ts.PACKET_BYTES) <= len(data):
            if (run_end := self._read_plain_run(data, at)) > at:
                at = run_end
            elif data[at] == ts.SYNC_BYTE:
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
        self._choice.announce()
        return self._end_video()

    def _end_video(self) -> list[UnitEvent]:
        events = self._catch_up() + self._video.end(is_cut=self._lost_datagrams > 0)
        if self._lost_datagrams and self._video.codec is not None:
            events.append(Loss(self._lost_datagrams, max_lost_pictures=0))
        self._last_video_packet, self._lost_datagrams = b"", 0
        return events

    def _read_plain_run(self, data: bytes, at: int) -> int:
        """Take at once the video packets that only carry on from the last. Returns their end."""
        previous, pid = self._last_video_packet, self._choice.pid
        if not previous or self._lost_datagrams or self._jump_is_declared:
            return at
        run = _plain_packets(pid).match(data, at)
        if run is None:
            return at
        end = run.end()
        flags = data[at + 3 : end : ts.PACKET_BYTES]
        if not _PLAIN_FLAGS.startswith(flags, (previous[3] + 1) % ts.COUNTER_RANGE):
            return at
        self._unread += _payloads(len(flags)).unpack_from(data, at)
        self._last_video_packet = data[end - ts.PACKET_BYTES : end]
        self._choice.packets_since_video = 0
        return end

    def _read_packet(self, packet: bytes, events: list[UnitEvent]) -> None:
        pid, video_pid = ts.pid_of(packet), self._choice.pid
        if not ts.has_sound_payload(packet):
            if pid == video_pid and not ts.has_payload(packet):
                self._jump_is_declared |= ts.declares_discontinuity(packet)
        elif ts.is_scrambled(packet):
            if video_pid in (None, pid):
                self._warnings.once("the transport stream has scrambled packets, which are skipped")
        elif pid == video_pid:
            self._read_video(packet, events)
        elif opening := self._choice.read_other(pid, packet):
            self._open(opening, events)
        elif pid == PAT_PID:
            self._splices.note_table(packet)

    def _open(self, opening: Opening, events: list[UnitEvent]) -> None:
        events += self._end_video()
        if not opening.continues or self._splices.clock_jumps_at(opening.packets[0]):
            events.append(self._video.begin(opening.codec))
        for packet in opening.packets:
            self._read_video(packet, events)

    def _read_video(self, packet: bytes, events: list[UnitEvent]) -> None:
        self._choice.packets_since_video = 0
        previous, self._last_video_packet = self._last_video_packet, packet
        if previous and ts.repeats(previous, packet):
            return
        skipped = ts.packets_skipped(previous, packet) if previous else 0
        datagrams, self._lost_datagrams = self._lost_datagrams, 0
        is_declared, self._jump_is_declared = self._jump_is_declared, False
        if previous and (skipped or datagrams):
            events += self._catch_up()
            is_declared = is_declared or ts.declares_discontinuity(packet)
            jump = self._splices.judge(previous, packet, is_declared, datagrams)
            events += self._read_jump(jump, skipped, datagrams)
        payload = ts.payload_of(packet)
        if ts.starts_video_pes(packet) and len(payload) >= ts.PES_FIXED_HEADER_BYTES:
            events += self._catch_up()
            if (codec := self._choice.take_new_codec()) and codec is not self._video.codec:
                log.debug("PID %s: its PMT now says %s", self._choice.pid, codec.title)
                events += [*self._video.end(), self._video.begin(codec)]
            self._splices.note_pes(payload)
            self._video.set_timestamp(ts.presentation_timestamp(payload))
            payload = ts.pes_payload(payload)
        self._unread.append(payload)

    def _read_jump(self, jump: Jump, skipped_packets: int, datagrams: int) -> list[UnitEvent]:
        """Say what a loss took. One datagram lost with the counter unbroken held, say, audio."""
        pid = self._choice.pid
        if not skipped_packets and datagrams <= _MAX_DATAGRAMS_WITHIN_COUNTER:
            log.debug("PID %s: %d lost datagrams held none of it", pid, datagrams)
            return [HarmlessLoss(datagrams)]
        log.debug("PID %s: the counter skips %d: %s", pid, skipped_packets, jump.value)
        if jump is Jump.SEAMLESS:
            return []
        events = self._video.end(is_cut=jump is Jump.LOSS_INSIDE_PICTURE)
        if jump is Jump.NEW_CLOCK and self._video.codec:
            return [*events, self._video.begin(self._video.codec)]
        self._video.set_timestamp(None)
        if datagrams:
            return [*events, Loss(datagrams, datagrams * ts.PACKETS_PER_DATAGRAM)]
        # With no RTP to count datagrams, the counter may have gone round any number of times.
        return [*events, Loss(skipped_packets, MAX_MADE_UP_FRAMES)]

    def _catch_up(self) -> list[UnitEvent]:
        if not self._unread:
            return []
        video = b"".join(self._unread)
        self._unread.clear()
        return self._video.read(video)


@lru_cache(maxsize=16)
def _plain_packets(pid: int) -> re.Pattern[bytes]:
    """Matches packets of the PID that have a payload, no adaptation field, and no flag set."""
    start = re.escape(bytes([ts.SYNC_BYTE]) + pid.to_bytes(2))
    return re.compile(rb"(?:%s[\x10-\x1f].{184}){1,%d}+" % (start, _MAX_RUN_PACKETS), re.DOTALL)


@cache
def _payloads(packets: int) -> struct.Struct:
    return struct.Struct("4x184s" * packets)

"""Copy an input's sound, as it is coded, into the files that its frames go to."""

import io
import math
from collections import deque
from collections.abc import Iterator
from itertools import islice

import av
from av.bitstream import BitStreamFilterContext
from av.container import InputContainer
from av.stream import Stream

from livedec.errors import Warnings, log
from livedec.media.sound import Sound
from livedec.sinks.video.destination import Destination

_READ_TIMEOUT_S = 10.0
#: Sound from just before the first frame is kept: a decoder needs it to start cleanly.
_PRE_ROLL_S = 0.1
_LOOK_AHEAD_PACKETS = 200  # of sound, to see whether the input's video goes on
_TRANSPORT_STREAMS = ("mpegts", "hls")
# Their muxer takes any other codec too, but as private data that no player finds.
_TRANSPORT_STREAM_CODECS = ("aac", "aac_latm", "ac3", "dts", "eac3", "mp2", "mp3", "opus", "truehd")


class SoundCopier:
    """Reads the input once, for one output. For each of the output's files, call `begin`,
    then `copy_until` ahead of each video packet, then `end`, with that file's own times.

    Trouble with the sound costs only the sound.
    """

    def __init__(self, sound: Sound, output_name: str) -> None:
        self._sound, self._output_name = sound, output_name
        self._warnings = Warnings()
        self._input = self._open()
        self._tracks = list(self._input.streams.audio) if self._input else []
        self._unread = self._read()
        self._read_ahead: deque[av.Packet] = deque()
        self._video_read_s = -math.inf  # the input's time of the latest picture passed
        # Of the file being written:
        self._destination: Destination | None = None
        self._origin_s = 0.0  # the input's time of its first frame
        self._copies: dict[int, Stream] = {}  # by the index of the input's stream
        self._last_dts: dict[int, int] = {}
        self._filters: dict[int, BitStreamFilterContext] = {}

    def leave_out(self, reason: str) -> None:
        if self._tracks:
            self._warnings.once("sound is left out of %s: %s", self._output_name, reason)

    def begin(self, destination: Destination, frame_time_s: float) -> None:
        self._destination = destination
        self._origin_s = self._sound.first_frame_s + frame_time_s
        self._copies, self._last_dts, self._filters = {}, {}, {}
        format_name = destination.container.format.name
        for track in self._tracks:
            if _holds(format_name, track):
                copy = destination.container.add_stream_from_template(track)
                copy.metadata.update({"language": track.language} if track.language else {})
                self._copies[track.index] = copy
                self._filters[track.index] = _framing_filter(format_name, track)
            else:
                self.leave_out(f"it cannot hold {_codec_name(track)}; try .mkv or .mov")

    def copy_until(self, time_s: float) -> None:
        while self._copies and (packet := self._peek()) is not None:
            if _input_time_s(packet) - self._origin_s >= time_s:
                return
            self._copy(self._read_ahead.popleft())

    def end(self, time_s: float) -> None:
        """Where the input's video ends too, the sound that outlasts it is kept."""
        self.copy_until(time_s)
        if not self._copies:
            return
        room = max(0, _LOOK_AHEAD_PACKETS - len(self._read_ahead))
        self._read_ahead.extend(islice(self._unread, room))
        while self._peek() is not None and self._video_read_s < self._origin_s + time_s - 0.002:
            self._copy(self._read_ahead.popleft())

    def close(self) -> None:
        if self._input:
            self._input.close()

    def _open(self) -> InputContainer | None:
        if self._sound.location is None:
            log.warning("sound is left out of %s: its input is not a file", self._output_name)
            return None
        try:
            return av.open(self._sound.location, timeout=_READ_TIMEOUT_S, metadata_errors="replace")
        except (av.FFmpegError, OSError) as error:
            log.warning("any sound is left out of %s: %s", self._output_name, error.strerror)
            return None

    def _read(self) -> Iterator[av.Packet]:
        try:
            for packet in self._input.demux() if self._input else ():
                if packet.pts is None and packet.dts is None:
                    continue
                if packet.stream.type == "audio":
                    yield packet
                elif packet.stream.type == "video":
                    self._video_read_s = max(self._video_read_s, _input_time_s(packet))
        except (av.FFmpegError, OSError, IndexError):  # IndexError: a stream that began late
            self.leave_out("the rest of it cannot be read")

    def _peek(self) -> av.Packet | None:
        if not self._read_ahead:
            self._read_ahead.extend(islice(self._unread, 1))
        return self._read_ahead[0] if self._read_ahead else None

    def _copy(self, packet: av.Packet) -> None:
        index, time_s = packet.stream.index, _input_time_s(packet) - self._origin_s
        if index not in self._copies or time_s < -_PRE_ROLL_S:
            return
        assert self._destination and packet.time_base
        dts = round(time_s / packet.time_base)
        if dts <= self._last_dts.get(index, -math.inf):
            self.leave_out("its timestamps go backwards in places")
            return
        packet.pts = packet.dts = self._last_dts[index] = dts
        time_base = packet.time_base
        try:
            framed = self._filters[index].filter(packet)
        except av.FFmpegError:
            self.leave_out("some of it is damaged")
            return
        for packet in framed:
            packet.stream, packet.time_base = self._copies[index], time_base
            self._destination.mux(packet)


def _input_time_s(packet: av.Packet) -> float:
    ticks = packet.dts if packet.pts is None else packet.pts
    return float((ticks or 0) * (packet.time_base or 0))


def _codec_name(track: av.AudioStream) -> str:
    return track.codec_context.codec.canonical_name if track.codec_context else "an unknown codec"


def _framing_filter(format_name: str, track: av.AudioStream) -> BitStreamFilterContext:
    """AAC from a transport stream has a header on each packet, which other containers refuse."""
    strips_headers = _codec_name(track) == "aac" and format_name not in _TRANSPORT_STREAMS
    return BitStreamFilterContext("aac_adtstoasc" if strips_headers else "null", track)


def _holds(format_name: str, track: av.AudioStream) -> bool:
    """Found by writing a header, since some muxers refuse a stream only then."""
    if format_name in _TRANSPORT_STREAMS:
        return _codec_name(track) in _TRANSPORT_STREAM_CODECS and track.sample_rate > 0
    try:
        with av.open(io.BytesIO(), "w", format_name) as trial:
            if trial.default_audio_codec == "none":
                return False
            trial.add_stream_from_template(track)
            trial.start_encoding()
    except (ValueError, av.FFmpegError):
        return False
    return True

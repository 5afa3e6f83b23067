"""Read all that can be read of a container's video, and say what could not."""

from collections.abc import Iterator

import av
from av.container import InputContainer
from av.stream import Discard

from livedec.errors import Warnings
from livedec.sources.container.opening import reason

_MAX_ERRORS_IN_A_ROW = 64  # each try moves the demuxer on a little
_DURATION_TOLERANCE_S = 0.25
_SEQUENTIAL_FORMATS = ("matroska,webm", "flv")  # their packets follow each other closely
_MAX_OVERHEAD_BYTES = 1024  # between two packets in those
_PLAYLIST_FORMATS = ("hls", "dash")


class Demuxer:
    def __init__(self, container: InputContainer, video: av.VideoStream, name: str) -> None:
        self._container, self._video, self._name = container, video, name
        self._warnings = Warnings()
        self._read_until_s = 0.0  # in any stream
        self._stated_s = (container.duration or 0) / av.time_base
        self._last_end_byte: int | None = None
        for stream in container.streams if container.format.name in _PLAYLIST_FORMATS else ():
            if stream is not video:
                stream.discard = Discard.all  # or every variant would be downloaded

    @property
    def progress(self) -> float:
        return self._read_until_s / self._stated_s if self._stated_s else 0.0

    def packets(self) -> Iterator[av.Packet]:
        errors_in_a_row = 0
        while errors_in_a_row < _MAX_ERRORS_IN_A_ROW:
            try:
                for packet in self._container.demux():
                    if packet.size:
                        errors_in_a_row = 0
                        self._check(packet)
                        if packet.stream is self._video:
                            yield packet
            except av.InvalidDataError:
                errors_in_a_row += 1
                self._say("is damaged")
            except (av.FFmpegError, OSError) as error:
                self._say(f"broke off ({reason(error)})")
                return
            else:
                self._check_end()
                return

    def _check(self, packet: av.Packet) -> None:
        if packet.is_corrupt:
            self._say("is damaged or cut short")
        if packet.pts is None or packet.time_base is None:
            return
        start_s = float(packet.pts * packet.time_base)
        # A demuxer that meets garbage skips it without a word. Both bytes and time are then gone.
        if packet.pos is not None and self._container.format.name in _SEQUENTIAL_FORMATS:
            skipped_bytes = packet.pos - (self._last_end_byte or packet.pos)
            skipped_s = start_s - self._read_until_s
            if skipped_bytes > _MAX_OVERHEAD_BYTES and skipped_s > _seconds(packet) / 2 > 0:
                self._say("is damaged")
            self._last_end_byte = packet.pos + packet.size
        self._read_until_s = max(self._read_until_s, start_s + _seconds(packet))

    def _check_end(self) -> None:
        stated_s = self._stated_s
        if self._video.average_rate:  # the last packet may not state its own duration
            stated_s -= float(1 / self._video.average_rate)
        has_times = self._read_until_s > 0
        if has_times and self._read_until_s < stated_s - _DURATION_TOLERANCE_S:
            self._say(f"is cut short at {self._read_until_s:.1f} s")

    def _say(self, trouble: str) -> None:
        self._warnings.once("%s %s; what can be read is used", self._name, trouble)


def _seconds(packet: av.Packet) -> float:
    return float((packet.duration or 0) * (packet.time_base or 0))

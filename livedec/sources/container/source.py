"""A container's video as a source. One with no end in sight is live, and keeps its own pace."""

import time
from collections.abc import Iterator
from contextlib import ExitStack

import av
from av.container import InputContainer

from livedec.containers.plain import PlainDecoder
from livedec.containers.receiver import PacketReceiver, codec_of
from livedec.media.sound import Sound
from livedec.sources.background import BackgroundReader
from livedec.sources.container import opening
from livedec.sources.container.demuxer import Demuxer
from livedec.sources.live import steady_time
from livedec.sources.options import SourceOptions
from livedec.sources.source import TICK_SECONDS, Deadline, Demuxed, Source, SourceEvent, Tick

_MAX_PACKETS_AHEAD = 1024  # of a live stream: several HLS segments
_MAX_STORED_PACKETS_AHEAD = 32
_LONGEST_WAIT_S = 2.0  # for a live packet's time; a longer step in the timestamps is a jump


class ContainerSource(Source):
    has_packets = False

    def __init__(
        self,
        container: InputContainer,
        name: str,
        *,
        location: str | None = None,
        may_stall: bool = False,
        live: bool = False,
    ) -> None:
        """It closes `container`. `location` is where that can be opened again, for its sound."""
        self.name, self.live, self.keeps_pace = name, live, live
        self.clock = steady_time if live else None
        #: What has to be closed with the container, by whichever thread reads it.
        self.resources = ExitStack()
        self.resources.callback(container.close)
        try:
            self.video = opening.video_of(container, name)
        except BaseException:
            container.close()
            raise
        #: The timestamp of the first frame, in seconds.
        self.start_s = opening.start_of(self.video)
        #: Its length as the container gives it; zero if it does not.
        self.stated_frames, self.stated_s = (
            self.video.frames,
            (container.duration or 0) / av.time_base,
        )
        if container.streams.audio:
            self.sound = Sound(location, self.start_s)
        self.container, self._may_stall = container, may_stall
        self._demuxer = Demuxer(container, self.video, name)
        self._packets = self._demuxer.packets()
        self._reader: BackgroundReader[av.Packet] | None = None
        codec = codec_of(self.video)
        self._front_end = (
            PacketReceiver(self.video, codec, is_stored=not live)
            if codec
            else PlainDecoder(self.video)
        )

    @classmethod
    def from_url(cls, url: str, options: SourceOptions) -> "ContainerSource":
        name = opening.name_of(url)
        container = opening.open_url(url, name, options.verify)
        has_size = container.format.name != "hls" and (container.size or 0) > 0
        is_stream = url.lower().startswith("rtmp") or not has_size
        live = is_stream and not container.duration
        return cls(container, name, location=None if live else url, may_stall=True, live=live)

    @property
    def progress(self) -> float:
        return self._demuxer.progress

    def close(self) -> None:
        if self._reader is None:
            self.resources.close()
        else:
            self._reader.stop()

    def events(self, deadline: Deadline = lambda: None) -> Iterator[SourceEvent]:
        if self._may_stall:
            max_packets = _MAX_PACKETS_AHEAD if self.live else _MAX_STORED_PACKETS_AHEAD
            self._reader = BackgroundReader(self._packets, self.resources.close, max_packets)
        if self._reader and self.live:
            yield from self._on_time(self._reader)
        else:
            for packet in self._reader or self._packets:
                yield from [Tick(0.0)] if packet is None else self._read(packet, 0.0)
        if isinstance(self._front_end, PlainDecoder):
            yield from (Demuxed(frame, 0.0) for frame in self._front_end.decode(None))

    def _on_time(self, reader: BackgroundReader[av.Packet]) -> Iterator[SourceEvent]:
        """HLS comes a segment at a time, so each packet is held until its decoding time."""
        due_s, last_time_s = 0.0, None
        for packet in reader:
            if packet is None:
                yield Tick(steady_time())
                due_s = steady_time()  # it has run dry, so the pace starts again from here
                continue
            time_s = _decoding_time_s(packet)
            step_s = -1.0 if time_s is None or last_time_s is None else time_s - last_time_s
            last_time_s = last_time_s if time_s is None else time_s
            # A full queue means that the sender's clock is faster than ours.
            keeps_step = 0 <= step_s <= _LONGEST_WAIT_S and not reader.is_full
            due_s = due_s + step_s if keeps_step else steady_time()
            while (early_s := due_s - steady_time()) > 0:
                time.sleep(min(early_s, TICK_SECONDS))
                if early_s > TICK_SECONDS:
                    yield Tick(steady_time())
            yield from self._read(packet, due_s)
            yield Tick(steady_time())

    def _read(self, packet: av.Packet, arrival_s: float) -> list[Demuxed]:
        if isinstance(self._front_end, PlainDecoder):
            return [Demuxed(frame, arrival_s) for frame in self._front_end.decode(packet)]
        return [Demuxed(self._front_end.read(packet, arrival_s), arrival_s)]


def _decoding_time_s(packet: av.Packet) -> float | None:
    ticks = packet.pts if packet.dts is None else packet.dts
    return None if ticks is None or not packet.time_base else float(ticks * packet.time_base)

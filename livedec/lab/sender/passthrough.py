"""Take a file's video as it is coded, without encoding it again."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import av
from av.bitstream import BitStreamFilterContext
from av.container import InputContainer
from av.format import Flags

from livedec.codecs.record import Codec
from livedec.codecs.registry import codec_named, titles
from livedec.errors import LivedecError, Warnings
from livedec.lab.clip import DAMAGED, frame_rate, open_video
from livedec.lab.sender.coded import AccessUnit, CodedVideo
from livedec.media.access_unit import CLOCK_RATE


def pass_through(path: Path, frames: int | None = None) -> CodedVideo:
    with open_video(path) as (container, stream):
        context, rate = stream.codec_context, frame_rate(stream)
        name, size = context.codec.canonical_name, (context.width, context.height)
        codec = codec_named(name)
        if codec is None:
            raise LivedecError(f"{path} is {name}; only {titles('and')} can pass through")
        timed = Flags.no_timestamps not in Flags(container.format.flags) and all(
            packet.pts is not None for packet in islice(_packets(container, stream), frames)
        )
    times = _container_times(path, frames) if timed else _counted_times(path, frames)
    return CodedVideo(codec.name, *size, rate, _units(path, codec, times))


def _packets(container: InputContainer, stream: av.VideoStream) -> Iterator[av.Packet]:
    return (packet for packet in container.demux(stream) if packet.size)


def _container_times(path: Path, frames: int | None) -> list[int]:
    """When each picture is shown, in ticks and in decoding order."""
    with open_video(path) as (container, stream):
        packets = islice(_packets(container, stream), frames)
        return [round((packet.pts or 0) * packet.time_base * CLOCK_RATE) for packet in packets]


def _counted_times(path: Path, frames: int | None) -> list[int]:
    """The same for a file with no timestamps, where only decoding tells the display order."""
    with open_video(path) as (container, stream):
        period, shown, count = CLOCK_RATE / frame_rate(stream), [], 0
        for packet in chain(islice(_packets(container, stream), frames), [None]):
            if packet is not None:
                packet.pts, packet.dts, count = count, None, count + 1
            shown += [frame.pts for frame in stream.codec_context.decode(packet)]
    times = {index: round(place * period) for place, index in enumerate(shown)}
    # A packet that gave no frame, such as a second field, shares the time of the one before.
    time = 0
    return [time := times.get(index, time) for index in range(count)]


def _bitstream_filter(codec: Codec, stream: av.VideoStream) -> str:
    """FFmpeg's filter that gives each picture its start codes, and each key frame its headers."""
    if codec.byte_stream is None:
        return "null"
    has_start_codes = bytes(stream.codec_context.extradata or b"\0")[0] == 0
    if has_start_codes or codec.byte_stream.start_code_filter is None:
        return "dump_extra"
    return codec.byte_stream.start_code_filter


def _units(path: Path, codec: Codec, times: list[int]) -> Iterator[AccessUnit]:
    # Containers often lack decoding times: these are the display times, sorted and moved earlier.
    in_order = sorted(times)
    lead = max((due - shown for due, shown in zip(in_order, times, strict=True)), default=0)
    with open_video(path) as (container, stream):
        converter = BitStreamFilterContext(_bitstream_filter(codec, stream), stream)
        warnings = Warnings()
        for packet, pts, due in zip(_packets(container, stream), times, in_order, strict=False):
            key = packet.is_keyframe
            try:
                data = b"".join(map(bytes, converter.filter(packet)))
            except av.InvalidDataError:
                warnings.once(DAMAGED, path)
                continue
            yield AccessUnit(data, pts - in_order[0], due - lead - in_order[0], key)

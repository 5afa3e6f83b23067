"""Wrap coded video in an MPEG transport stream."""

import io
from collections.abc import Iterator
from fractions import Fraction

import av

from livedec.codecs.registry import CODECS
from livedec.errors import LivedecError
from livedec.lab.sender.coded import AccessUnit, CodedVideo
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.annexb import START_CODE

_START_TICKS = CLOCK_RATE  # keeps the decoding times of a stream with B pictures above zero


def multiplex(video: CodedVideo) -> Iterator[tuple[AccessUnit, bytes]]:
    """Each picture with its transport packets, tables included."""
    codec = CODECS[video.codec]
    if codec.byte_stream is None or not codec.byte_stream.transport_stream_types:
        raise LivedecError(f"a transport stream cannot carry {codec.title}")
    written = io.BytesIO()
    with av.open(written, "w", format="mpegts", options={"flush_packets": "1"}) as muxer:
        stream = muxer.add_mux_stream(
            codec.ffmpeg_name, video.rate, width=video.width, height=video.height
        )
        for unit in video.units:
            lacks_zero = codec.byte_stream.needs_long_start_code and unit.data.startswith(
                START_CODE
            )
            packet = av.Packet(b"\0" + unit.data if lacks_zero else unit.data)
            packet.stream, packet.time_base = stream, Fraction(1, CLOCK_RATE)
            packet.pts, packet.dts = unit.pts + _START_TICKS, unit.dts + _START_TICKS
            packet.is_keyframe = unit.key
            muxer.mux(packet)
            yield unit, written.getvalue()
            written.seek(0)
            written.truncate()

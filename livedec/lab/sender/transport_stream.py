"""Wrap coded video in an MPEG transport stream."""

import io
from collections.abc import Iterator
from fractions import Fraction

import av

from livedec.lab.sender.coded import FFMPEG_NAMES, AccessUnit, CodedVideo
from livedec.media.access_unit import CLOCK_RATE

_START_TICKS = CLOCK_RATE  # keeps the decoding times of a stream with B pictures above zero


def multiplex(video: CodedVideo) -> Iterator[tuple[AccessUnit, bytes]]:
    """Each picture with its transport packets, tables included."""
    written = io.BytesIO()
    with av.open(written, "w", format="mpegts", options={"flush_packets": "1"}) as muxer:
        stream = muxer.add_mux_stream(
            FFMPEG_NAMES[video.codec], video.rate, width=video.width, height=video.height
        )
        for unit in video.units:
            packet = av.Packet(b"\0" * (video.codec != "mpeg2" and unit.data[2] == 1) + unit.data)
            packet.stream, packet.time_base = stream, Fraction(1, CLOCK_RATE)
            packet.pts, packet.dts = unit.pts + _START_TICKS, unit.dts + _START_TICKS
            packet.is_keyframe = unit.key
            muxer.mux(packet)
            yield unit, written.getvalue()
            written.seek(0)
            written.truncate()

"""Plain FFmpeg on the same packets, with none of livedec's receiver, and at its best.

It gets one thread, because slice threads can switch its concealment off, and it puts out
damaged frames. Its packets come sorted and without duplicates, however late they arrived.
"""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby
from time import perf_counter
from typing import cast

import av

from livedec.codecs.registry import CODECS
from livedec.codecs.rtp_format import FragmentPolicy
from livedec.lab.scoring.shown import Shown
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.counters import Unwrapper
from livedec.media.transport_stream import TRANSPORT_STREAM
from livedec.rtp import transport_format
from livedec.rtp.arrivals import by_place
from livedec.rtp.formats import RTP_FORMATS
from livedec.rtp.packet import TIMESTAMP_BITS, RtpPacket
from livedec.sources.source import Datagram


def policies(datagrams: Iterable[Datagram], codec: str) -> tuple[FragmentPolicy, ...]:
    """The policies that give different results on this stream. Which is best depends on it."""
    packets = _in_order(datagrams)
    if _is_transport_stream(packets):
        return ("join",)
    every: tuple[FragmentPolicy, ...] = ("discard", "truncate", "join")
    return tuple({tuple(_pictures(packets, codec, policy)): policy for policy in every}.values())


def play_with_ffmpeg(
    datagrams: Iterable[Datagram], codec: str, policy: FragmentPolicy = "join"
) -> Iterator[Shown]:
    """Decode one RTP stream. The cost covers the decoder alone, without reassembly."""
    ffmpeg_name = CODECS[codec].decoding.ffmpeg_name
    decoder = cast(av.VideoCodecContext, av.CodecContext.create(ffmpeg_name, "r"))
    decoder.thread_count, decoder.options = 1, {"flags": "+output_corrupt"}
    origin, spent = None, 0.0
    for packet in chain(_coded_packets(_in_order(datagrams), codec, policy), [None]):
        started = perf_counter()
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            frames = []
        spent += perf_counter() - started
        for frame in frames:
            if frame.pts is not None:
                origin = frame.pts if origin is None else origin
                picture = frame.to_ndarray(format="yuv420p").astype("uint8")
                yield Shown((frame.pts - origin) / CLOCK_RATE, picture, spent * 1000)
                spent = 0.0


def _in_order(datagrams: Iterable[Datagram]) -> list[RtpPacket]:
    """Sorted, with both counters unwrapped."""
    packets = filter(None, (RtpPacket.parse(datagram.payload) for datagram in datagrams))
    timestamps = Unwrapper(TIMESTAMP_BITS)
    return [
        replace(packet, sequence_number=place, timestamp=timestamps.unwrap(packet.timestamp))
        for place, packet in by_place(packets).items()
    ]


def _is_transport_stream(packets: list[RtpPacket]) -> bool:
    return bool(packets) and packets[0].payload_type == transport_format.PAYLOAD_TYPE


def _coded_packets(
    packets: list[RtpPacket], codec: str, policy: FragmentPolicy
) -> Iterator[av.Packet]:
    if _is_transport_stream(packets):
        cells = io.BytesIO(RTP_FORMATS[TRANSPORT_STREAM].join_plainly(packets, policy))
        with av.open(cells, "r", format="mpegts") as container:
            yield from (packet for packet in container.demux(video=0) if packet.size)
        return
    for timestamp, data in _pictures(packets, codec, policy):
        coded = av.Packet(data)
        coded.pts = timestamp
        yield coded


def _pictures(
    packets: list[RtpPacket], codec: str, policy: FragmentPolicy
) -> Iterator[tuple[int, bytes]]:
    for timestamp, members in groupby(packets, lambda packet: packet.timestamp):
        if data := RTP_FORMATS[codec].join_plainly(members, policy):
            yield timestamp, data

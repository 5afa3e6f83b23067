"""Plain FFmpeg on the same packets, with none of livedec's receiver, and at its best.

It gets one thread, because slice threads switch its H.264 concealment off, and it puts out
damaged frames. Its packets come sorted and without duplicates, however late they arrived.
"""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from time import perf_counter
from typing import Literal, cast

import av

from livedec.codecs.mpeg2 import syntax as mpeg2
from livedec.lab.scoring.shown import Shown
from livedec.lab.sender.coded import FFMPEG_NAMES
from livedec.media.access_unit import CLOCK_RATE
from livedec.media.annexb import START_CODE
from livedec.media.counters import wrapped_difference
from livedec.rtp import mpegts
from livedec.rtp.nal import NalSyntax
from livedec.rtp.packet import RtpPacket
from livedec.rtp.syntax import NAL_SYNTAXES
from livedec.sources.source import Datagram

#: What to do with a NAL unit that lost a fragment: join what is left (as FFmpeg's own RTP reader
#: does), keep the part before the hole, or discard it. Which is best depends on the stream.
Policy = Literal["join", "truncate", "discard"]


def policies(datagrams: Iterable[Datagram], codec: str) -> tuple[Policy, ...]:
    """The policies that can give different results on this stream."""
    packets, syntax = _in_order(datagrams), NAL_SYNTAXES.get(codec)
    if not syntax or not packets or packets[0].payload_type == mpegts.PAYLOAD_TYPE:
        return ("join",)
    every: tuple[Policy, ...] = ("discard", "truncate", "join")
    return tuple({tuple(_pictures(packets, syntax, policy)): policy for policy in every}.values())


def play_with_ffmpeg(
    datagrams: Iterable[Datagram], codec: str, policy: Policy = "join"
) -> Iterator[Shown]:
    """Decode one RTP stream. The cost covers the decoder alone, without reassembly."""
    decoder = cast(av.VideoCodecContext, av.CodecContext.create(FFMPEG_NAMES[codec], "r"))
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
    by_number: dict[int, RtpPacket] = {}
    last = None
    for packet in filter(None, (RtpPacket.parse(datagram.payload) for datagram in datagrams)):
        if last:
            step = wrapped_difference(packet.sequence_number, last.sequence_number, 16)
            ticks = wrapped_difference(packet.timestamp, last.timestamp, 32)
            packet.sequence_number = last.sequence_number + step
            packet.timestamp = last.timestamp + ticks
        last = by_number[packet.sequence_number] = packet
    return [by_number[number] for number in sorted(by_number)]


def _coded_packets(packets: list[RtpPacket], codec: str, policy: Policy) -> Iterator[av.Packet]:
    if packets and packets[0].payload_type == mpegts.PAYLOAD_TYPE:
        cells = io.BytesIO(b"".join(packet.payload for packet in packets))
        with av.open(cells, "r", format="mpegts") as container:
            yield from (packet for packet in container.demux(video=0) if packet.size)
        return
    for timestamp, data in _pictures(packets, NAL_SYNTAXES.get(codec), policy):
        coded = av.Packet(data)
        coded.pts = timestamp
        yield coded


def _pictures(
    packets: list[RtpPacket], syntax: NalSyntax | None, policy: Policy
) -> Iterator[tuple[int, bytes]]:
    for timestamp, members in groupby(packets, lambda packet: packet.timestamp):
        if syntax:
            data = b"".join(_nal_units(members, syntax, policy))
        else:
            data = b"".join(mpeg2.video_bytes(packet.payload) for packet in members)
        if data:
            yield timestamp, data


def _nal_units(packets: Iterable[RtpPacket], syntax: NalSyntax, policy: Policy) -> Iterator[bytes]:
    size = syntax.header_size
    unfinished, expected = b"", None
    for packet in packets:
        payload, kind = packet.payload, syntax.unit_type(packet.payload)
        continues = kind == syntax.fragment and not payload[size] & 0x80
        if not continues or (packet.sequence_number != expected and policy != "join"):
            yield b"" if policy == "discard" else unfinished
            unfinished = b""
        expected = packet.sequence_number + 1
        if kind != syntax.fragment:
            units = syntax.aggregated(payload) if kind == syntax.aggregate else [payload]
            yield from (START_CODE + unit for unit in units)
            continue
        if not continues:
            unfinished = START_CODE + syntax.fragment_header(payload)
        if unfinished or policy == "join":
            unfinished += payload[size + 1 :]
        if payload[size] & 0x40:
            yield unfinished
            unfinished = b""
    yield b"" if policy == "discard" else unfinished

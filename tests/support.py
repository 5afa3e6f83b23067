"""Small real streams, and ways to damage and decode them."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import numpy as np

from livedec import Decoder
from livedec.codecs.registry import CODECS
from livedec.lab.demo.scene import scene
from livedec.lab.sender.coded import AccessUnit, CodedVideo
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.packetize import Packing, SentPacket, packetize

ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Sent:
    packets: list[SentPacket]
    pictures: list[bytes]  # in decoding order, with start codes
    truth: list[tuple[np.ndarray, ...]]  # FFmpeg's frames with nothing lost

    def of(self, *pictures):
        """The packets of these pictures, counted in decoding order."""
        return [packet for packet in self.packets if packet.picture in pictures]

    def without(self, *lost):
        return [packet for packet in self.packets if not any(packet is other for other in lost)]


def planes_of(frame):
    dtype = np.uint8 if frame.format.components[0].bits == 8 else np.uint16
    return tuple(
        np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width].copy()
        for plane in frame.planes
    )


def ffmpeg_frames(codec, pictures):
    decoder = av.CodecContext.create(CODECS[codec].decoding.ffmpeg_name, "r")
    decoder.thread_count = 1
    packets = [*map(av.Packet, pictures), None]
    return [planes_of(frame) for packet in packets for frame in decoder.decode(packet)]


def send_video(video, **packing):
    video = replace(video, units=list(video.units))
    pictures = [unit.data for unit in video.units]
    packets = list(packetize(video, Packing(**packing)))
    return Sent(packets, pictures, ffmpeg_frames(video.codec, pictures))


_scene = cache(scene)


@cache
def send(width=176, height=144, frames=24, packet_bytes=300, transport_stream=False, **encoding):
    """The generated scene, with a key frame every ten pictures unless told otherwise."""
    encoding = Encoding(**{"keyint": 10, "payload_bytes": packet_bytes, **encoding})
    video = encode(_scene(width, height, frames), encoding)
    return send_video(video, transport_stream=transport_stream, payload_bytes=packet_bytes)


def edited(packet, time=None, **fields):
    return SentPacket(
        packet.time if time is None else time, packet.picture, replace(packet.rtp, **fields)
    )


def renumbered(packets, first=0):
    return [edited(p, sequence_number=first + index) for index, p in enumerate(packets)]


def feed(arrivals, method="copy", **options):
    """Decode (arrival time, datagram) pairs."""
    decoder = Decoder(method, **options)
    frames = (frame for time, datagram in arrivals for frame in decoder.feed(datagram, time))
    # Copies, so that the decoder uses its buffers again as it does in a player.
    copies = [replace(frame, planes=tuple(map(np.array, frame.planes))) for frame in frames]
    return copies + decoder.flush()


def arrivals(packets):
    return [(packet.time, packet.rtp.serialize()) for packet in packets]


def receive(packets, method="copy", **options):
    return feed(arrivals(packets), method, **options)


def wrong_frames(frames, truth):
    """The numbers of the frames that differ from the truth; the counts must agree."""
    assert len(frames) == len(truth), f"{len(frames)} frames, not {len(truth)}"
    return [
        number
        for number, (frame, planes) in enumerate(zip(frames, truth, strict=True))
        if not all(map(np.array_equal, frame.planes, planes))
    ]


class TruePixels:
    """A concealer that knows the answer. Deblocking spreads a loss past its blocks, so by
    default it writes the whole picture."""

    def __init__(self, truth, lost_only=False):
        self.truth, self.lost_only = truth, lost_only

    def conceal(self, picture):
        for plane, true in zip(picture.planes, self.truth[round(picture.time)], strict=True):
            step = len(picture.planes[0]) // len(plane)
            height, width = true.shape
            where = picture.lost[::step, ::step][:height, :width] if self.lost_only else True
            np.copyto(plane[:height, :width], true, where=where)


def repacked(sent, pack):
    """The same pictures in other payloads: `pack` makes them from a picture's bytes."""
    packets = []
    for number, picture in enumerate(sent.pictures):
        like, payloads = sent.of(number)[0], pack(picture)
        packets += [edited(like, payload=payload, marker=False) for payload in payloads]
        packets[-1].rtp.marker = True
    return renumbered(packets)


def send_frames(frames, codec="h264", params="", packet_bytes=300, **packing):
    """Encode PyAV frames of any size and pixel format."""
    name = {"h264": "x264", "hevc": "x265"}[codec]
    encoder = av.CodecContext.create(f"lib{name}", "w")
    encoder.width, encoder.height = frames[0].width, frames[0].height
    encoder.pix_fmt, encoder.color_range = frames[0].format.name, frames[0].color_range
    encoder.time_base, encoder.thread_count = Fraction(1, 30), 1
    usual = "bframes=0:scenecut=0:repeat-headers=1" + ":log-level=none:frame-threads=1" * (
        codec == "hevc"
    )
    encoder.options = {"preset": "veryfast", f"{name}-params": f"{usual}:{params}".rstrip(":")}
    for number, frame in enumerate(frames):
        frame.pts = number
    units = [
        AccessUnit(bytes(packet), packet.pts * 3000, packet.dts * 3000, packet.is_keyframe)
        for frame in [*frames, None]
        for packet in encoder.encode(frame)
    ]
    video = CodedVideo(codec, encoder.width, encoder.height, Fraction(30), units)
    return send_video(video, payload_bytes=packet_bytes, **packing)


def scene_frames(width=176, height=144, format="yuv420p", count=12):
    pictures = _scene(176, 144, count).pictures
    frames = [av.VideoFrame.from_ndarray(picture, format="yuv420p") for picture in pictures]
    return [frame.reformat(width, height, format) for frame in frames]

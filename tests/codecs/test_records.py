"""A record is all that the front end needs, even of a codec with no NAL units or start codes."""

from dataclasses import replace

import pytest

from livedec.bytestream.assembler import EndQuestion
from livedec.codecs.registry import CODECS, DEFAULT_CODEC, codec_named
from livedec.codecs.rtp_format import Depacketizer, RtpFormat, split_every
from livedec.errors import Warnings
from livedec.media.units import HeadlessFragment, Loss, Marker, Role, UnitBegins, UnitEnds
from livedec.rtp.formats import RTP_FORMATS
from livedec.rtp.packet import RtpPacket
from livedec.rtp.receiver import RtpReceiver


class WholeFrames(RtpFormat):
    """Like RFC 7741: one byte says whether a frame starts, and the marker ends it."""

    encoding_name = "FRAMES"

    def opens_stream(self, payload):
        return payload.startswith(b"\x10key")

    def depacketizer(self, warnings):
        return FrameDepacketizer()

    def packetize(self, picture, limit_bytes):
        first, *others = split_every(picture, limit_bytes - 1)
        return [b"\x10" + first, *(b"\0" + piece for piece in others)]

    def join_plainly(self, packets, policy):
        return b"".join(packet.payload[1:] for packet in packets)


class FrameDepacketizer(Depacketizer):
    frame = None

    def read(self, packet):
        if packet.payload[0]:
            events, self.frame = self.end(), packet.payload[1:]
            return [*events, UnitBegins(self.frame, packet.timestamp)]
        if self.frame is None:
            return [HeadlessFragment(b"", packet.timestamp)]
        self.frame += packet.payload[1:]
        return []

    def read_marker(self):
        return [*self.end(is_cut=False), Marker()]

    def lose(self, packets):
        return [*self.end(), Loss(packets, packets)]

    def end(self, is_cut=True):
        frame, self.frame = self.frame, None
        return [UnitEnds(frame, is_cut)] if frame else []


def test_a_codec_of_whole_frames_needs_only_a_record(monkeypatch):
    codec = replace(
        DEFAULT_CODEC,
        name="frames",
        role_of=lambda head: Role.FIRST_SLICE if head else Role.SLICE,
        byte_stream=None,
        rtp=WholeFrames(),
    )
    monkeypatch.setitem(CODECS, codec.name, codec)
    monkeypatch.setitem(RTP_FORMATS, codec.name, codec.rtp)
    receiver, units = RtpReceiver(Warnings(), window_s=0.0, ssrc=None), []
    for index, frame in enumerate([b"key\0\0\1\0\0\0", b"cut short", b"no start!", b"all there"]):
        for part, payload in enumerate(codec.rtp.packetize(frame, 4)):
            packet = RtpPacket(part == 2, 96, 3 * index + part, 3000 * index, 1, payload)
            if packet.sequence_number not in (4, 6):
                for output in receiver.feed(packet, 0.0):
                    units += receiver.answer(True) if type(output) is EndQuestion else [output]
    assert [(unit.units, set(unit.cut_units), unit.headless_slice) for unit in units] == [
        ((b"key\0\0\1\0\0\0",), set(), None),
        ((b"cut",), {0}, b""),
        ((), set(), b""),
        ((b"all there",), set(), None),
    ]


@pytest.mark.parametrize(
    ("alias", "name"), [("H265", "hevc"), ("mpeg2video", "mpeg2"), ("H.264", "h264"), ("x", None)]
)
def test_aliases(alias, name):
    assert codec_named(alias) is CODECS.get(name)

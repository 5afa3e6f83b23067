import pytest

from livedec.rtp.formats import identify
from livedec.rtp.packet import RtpPacket

SPS, VPS = b"\x67\x42\x00\x1e\xaa\xaa", b"\x40\x01\x0c\x01\xff\xff"
SEQUENCE_HEADER = b"\0\0\1\xb3\x0b\x00\x90\x15\xff\xff\xe0\x18"
CASES = {
    "an SPS": (96, SPS, "h264"),
    "a VPS": (96, VPS, "hevc"),
    "MPEG-2 under a dynamic type": (96, b"\0\0\x39\0" + SEQUENCE_HEADER, "mpeg2"),
    "MPEG-2's static type": (32, b"anything", "mpeg2"),
    "a transport stream under any type": (96, b"\x47" + bytes(187), "mpegts"),
    "an audio type": (8, SPS, None),
    "another codec's header is not MPEG-2's": (96, b"\xff\xff\0\0\1" + SPS, None),
    "no payload": (96, b"", None),
}


@pytest.mark.parametrize(("payload_type", "payload", "name"), CASES.values(), ids=CASES)
def test_what_one_packet_shows(payload_type, payload, name):
    assert identify([RtpPacket(False, payload_type, 0, 0, 1, payload)]) == name

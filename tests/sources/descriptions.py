"""A stream whose parameter sets are only in its SDP."""

from base64 import b64encode

from livedec.media.annexb import split_units
from livedec.rtp.packet import RtpPacket
from tests.support import send

_SPS, _PPS = 7, 8


def described_stream(port=5004):
    """The SDP's text, the datagrams with their times, and the true frames."""
    sent = send()
    sets = [unit for unit in split_units(sent.pictures[0]) if unit[0] & 31 in (_SPS, _PPS)]
    arrivals = []
    for number, picture in enumerate(sent.pictures):
        slices = [unit for unit in split_units(picture) if unit[0] & 31 in (1, 5)]
        for unit in slices:
            packet = RtpPacket(unit is slices[-1], 97, len(arrivals), 3000 * number, 0xABC, unit)
            arrivals.append((1 + number / 30, packet.serialize()))
    lines = [
        "v=0",
        "o=- 0 0 IN IP4 127.0.0.1",
        "s=Café",
        "c=IN IP4 127.0.0.1",
        "t=0 0",
        f"m=video {port} RTP/AVP 97",
        "a=rtpmap:97 H264/90000",
        "a=fmtp:97 packetization-mode=1; sprop-parameter-sets="
        + b",".join(map(b64encode, sets)).decode(),
    ]
    return "\r\n".join([*lines, ""]), arrivals, sent.truth

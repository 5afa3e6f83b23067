"""Well-formed inputs of every kind, for the fuzzer to spoil."""

import io
from functools import cache
from typing import NamedTuple

import av

from livedec.lab.demo.scene import scene
from livedec.lab.sender.encode import Encoding, encode
from livedec.lab.sender.network import Network
from livedec.lab.sender.packetize import Packing, packetize
from livedec.lab.sender.protection import Protection
from livedec.lab.sender.resend import Resender
from tests.sources import wire

Arrivals = list[tuple[float, bytes]]

_CLIP_SIZE = 96, 64, 24  # width, height and pictures
_PAYLOAD_BYTES = 200


class Recipe(NamedTuple):
    codec: str = "h264"
    bframes: int = 0
    refs: int = 1
    slices: int | None = None
    params: str = ""
    transport_stream: bool = False
    protection: Protection = Protection()


RECIPES = (
    Recipe(),
    Recipe(slices=1, refs=3, params="cabac=0"),
    Recipe(bframes=2, params="interlaced=1"),
    Recipe(protection=Protection(rtt_ms=50, fec=(4,))),
    Recipe(transport_stream=True, protection=Protection(fec=(3, 3))),
    Recipe("hevc", slices=1, params="ctu=16"),
    Recipe("hevc", bframes=2, refs=2, slices=1),
    Recipe("mpeg2", bframes=2),
    Recipe("mpeg2", bframes=2, transport_stream=True),
    Recipe("vp8"),
    Recipe("vp9"),
    Recipe("av1"),
)
_CONTAINERS = {
    "libx264": ("h264", "mpegts", "vob", "mp4", "matroska", "flv"),
    "libx265": ("hevc", "mp4"),
    "mpeg2video": ("mpeg2video", "vob"),
    "libvpx": ("ivf", "webm"),
}
_QUIET = {"x265-params": "log-level=none"}

SDP = b"""v=0\r
o=- 1 1 IN IP4 127.0.0.1\r
s=-\r
c=IN IP4 232.1.1.1/16\r
t=0 0\r
a=group:BUNDLE 0\r
a=range:npt=0-12.5\r
a=source-filter: incl IN IP4 232.1.1.1 127.0.0.1\r
m=video 5004 UDP/TLS/RTP/SAVPF 96 97 98 116 117\r
a=mid:0\r
a=sendonly\r
a=ice-ufrag:abcd\r
a=ice-pwd:abcdefghijklmnopqrstuv\r
a=fingerprint:sha-256 00:11:22:33\r
a=setup:actpass\r
a=candidate:1 1 udp 2122260223 127.0.0.1 50000 typ host\r
a=extmap:3 http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01\r
a=rtcp-mux\r
a=rtcp:5005 IN IP4 127.0.0.1\r
a=rtpmap:96 H264/90000\r
a=fmtp:96 packetization-mode=1;sprop-parameter-sets=Z0IACtp5,aM44gA==\r
a=rtcp-fb:96 nack pli\r
a=rtpmap:97 rtx/90000\r
a=fmtp:97 apt=96\r
a=rtpmap:98 H265/90000\r
a=fmtp:98 sprop-sps=QgEB;sprop-max-don-diff=0\r
a=rtpmap:116 red/90000\r
a=rtpmap:117 ulpfec/90000\r
a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd|2^20|1:4\r
a=control:trackID=1\r
"""
CHALLENGE = b'Digest realm="a, b", nonce="c", qop="auth,auth-int", algorithm=SHA-256-sess, Basic'
RANGES = b"npt=0:01:02.5-90", b"clock=20200101T000000Z-20200101T000130.5Z", b"smpte=0:0:1-0:1:0:05"
LINK = b'<turn:127.0.0.1:3478?transport=udp>; rel="ice-server"; username="a"; credential="b"'
RTSP_ANSWER = b"RTSP/1.0 200 OK\r\nCSeq: 2\r\nContent-Length: 4\r\n\r\nv=0\n$\0\0\2ab"
#: A sender report, a NACK and a goodbye.
RTCP = bytes.fromhex("80c80006" + "01" * 24 + "81cd0003" + "02" * 12 + "81cb000101010101")


@cache
def stream(recipe: Recipe) -> Arrivals:
    """With a little loss, so that retransmissions and FEC have work to do."""
    codec, bframes, refs, slices, params, transport_stream, protection = recipe
    encoding = Encoding(codec, 150_000, slices, 10, bframes, refs, False, params, _PAYLOAD_BYTES)
    packing = Packing(transport_stream, 376 if transport_stream else _PAYLOAD_BYTES)
    network = Network(loss=0.03, seed=1)
    resender = Resender(network, protection.rtt_ms or 0)
    sent = resender.keeping(packetize(encode(scene(*_CLIP_SIZE), encoding), packing))
    delivered = network.deliver(protection.add_fec(sent))
    if protection.rtt_ms:
        delivered = resender.simulate(delivered)
    return [(datagram.arrival, datagram.payload) for datagram in delivered]


@cache
def captured_frames() -> list[tuple[int, list[bytes]]]:
    """A link type and a few frames, for each link layer, tunnel and framing on TCP."""
    datagrams = [datagram for _, datagram in stream(RECIPES[0])[:12]]
    packets = [*map(wire.udp, datagrams), wire.udp(RTCP, wire.CAMERA_V6, wire.VIEWER_V6)]
    packets += wire.fragments(datagrams[-1], 64, 1)
    captures = [(link, list(map(wrap, packets))) for link, wrap in wire.LINKS.values()]
    captures += [(wire.RAW_IP, list(map(wrap, packets))) for wrap in wire.TUNNELS.values()]
    for framing in wire.FRAMINGS.values():
        pieces = wire.pieces(RTSP_ANSWER + b"".join(map(framing, datagrams)), 150)
        captures.append((wire.RAW_IP, [wire.tcp(p, 150 * n) for n, p in enumerate(pieces)]))
    return captures


@cache
def files() -> list[bytes]:
    arrivals = stream(RECIPES[0])
    records = [(time, wire.udp(datagram)) for time, datagram in arrivals]
    return [
        wire.pcap(records),
        wire.pcapng([(time, 0, frame) for time, frame in records], [(wire.RAW_IP, 6)]),
        wire.rtpdump(arrivals),
        *(_muxed(encoder, kind) for encoder, kinds in _CONTAINERS.items() for kind in kinds),
    ]


def _muxed(encoder: str, container_format: str) -> bytes:
    clip, file = scene(*_CLIP_SIZE), io.BytesIO()
    with av.open(file, "w", container_format) as container:
        video = container.add_stream(encoder, rate=30, options=_QUIET)
        assert isinstance(video, av.VideoStream)
        video.width, video.height = clip.width, clip.height
        for picture in clip.pictures:
            container.mux(video.encode(av.VideoFrame.from_ndarray(picture, "yuv420p")))
        container.mux(video.encode(None))
    return file.getvalue()

"""Every codec's record. A new codec is entered here and nowhere else."""

from collections.abc import Iterable

from livedec.codecs.av1.codec import AV1
from livedec.codecs.h264.codec import H264
from livedec.codecs.hevc.codec import HEVC
from livedec.codecs.mpeg2.codec import MPEG2
from livedec.codecs.record import Codec
from livedec.codecs.vp8.codec import VP8
from livedec.codecs.vp9.codec import VP9

#: By name, in the order in which they are listed to users and tried on an unknown stream.
CODECS: dict[str, Codec] = {codec.name: codec for codec in (H264, HEVC, MPEG2, VP8, VP9, AV1)}
#: What the lab encodes unless it is told otherwise.
DEFAULT_CODEC = H264
BYTE_STREAM_CODECS = tuple(codec for codec in CODECS.values() if codec.byte_stream)


def codec_named(alias: str) -> Codec | None:
    """The codec that FFmpeg, an SDP or a user calls by this name."""
    return next((codec for codec in CODECS.values() if alias.lower() in codec.aliases), None)


def titles(conjunction: str, codecs: Iterable[Codec] | None = None) -> str:
    """For a message, such as "H.264, HEVC or MPEG-2". By default, of every codec."""
    *others, last = (codec.title for codec in codecs or CODECS.values())
    return f"{', '.join(others)} {conjunction} {last}" if others else last

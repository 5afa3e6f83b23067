"""Every codec's record. A new codec is entered here and nowhere else."""

from collections.abc import Iterable

from livedec.codecs.h264.codec import H264
from livedec.codecs.hevc.codec import HEVC
from livedec.codecs.mpeg2.codec import MPEG2
from livedec.codecs.record import Codec
from livedec.media.annexb import split_units

#: By name, in the order in which they are listed to users and tried on an unknown stream.
CODECS: dict[str, Codec] = {codec.name: codec for codec in (H264, HEVC, MPEG2)}
#: What the lab encodes unless it is told otherwise.
DEFAULT_CODEC = H264
BYTE_STREAM_CODECS = tuple(codec for codec in CODECS.values() if codec.byte_stream)


def codec_named(alias: str) -> Codec | None:
    """The codec that FFmpeg, an SDP or a user calls by this name."""
    return next((codec for codec in CODECS.values() if alias.lower() in codec.aliases), None)


def codec_of_byte_stream(data: bytes) -> Codec | None:
    """The codec whose sequence header stands first in these bytes, if any does."""
    for unit in split_units(data):
        for codec in CODECS.values():
            if codec.byte_stream and codec.byte_stream.is_sequence_header(unit):
                return codec
    return None


def titles(conjunction: str, codecs: Iterable[Codec] | None = None) -> str:
    """For a message, such as "H.264, HEVC or MPEG-2". By default, of every codec."""
    *others, last = (codec.title for codec in codecs or CODECS.values())
    return f"{', '.join(others)} {conjunction} {last}" if others else last

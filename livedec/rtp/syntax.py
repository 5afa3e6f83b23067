"""The codecs' unit syntaxes by name."""

from livedec.codecs.h264.syntax import H264Syntax
from livedec.codecs.hevc.syntax import HevcSyntax
from livedec.codecs.mpeg2.syntax import Mpeg2Syntax
from livedec.media.annexb import split_units
from livedec.rtp.nal import NalSyntax

NAL_SYNTAXES: dict[str, NalSyntax] = {"hevc": HevcSyntax(), "h264": H264Syntax()}
SYNTAXES: dict[str, NalSyntax | Mpeg2Syntax] = {**NAL_SYNTAXES, "mpeg2": Mpeg2Syntax()}


def codec_of_byte_stream(data: bytes) -> str | None:
    """The codec whose sequence header stands in these bytes, if any does."""
    for unit in split_units(data):
        for name, syntax in SYNTAXES.items():
            if syntax.is_sequence_header(unit):
                return name
    return None

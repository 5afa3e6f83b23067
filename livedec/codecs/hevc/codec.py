"""The record of HEVC."""

from math import ceil

from livedec.codecs.configuration import read_hevc_configuration
from livedec.codecs.encoder import Encoder, EncoderRequest, x26x_options
from livedec.codecs.hevc import syntax
from livedec.codecs.hevc.decoding import DECODING
from livedec.codecs.hevc.rtp import HevcFormat
from livedec.codecs.record import ByteStream, Codec
from livedec.codecs.recovery_point import promises_recovery

_DEFAULT_SLICES = 4  # x265 cannot end a slice at a size in bytes
_TREE_PIXELS = 64  # the side of a coding tree unit


_PREFIX_SEI_TYPE = 39


def _encoder_options(request: EncoderRequest) -> dict[str, str]:
    slices = min(request.slices or _DEFAULT_SLICES, ceil(request.height / _TREE_PIXELS))
    if request.width <= 2 * _TREE_PIXELS:
        slices = 1  # x265 garbles every slice after the first in so narrow a picture
    lookahead = request.bframes + 1 if request.bframes else 0  # the least that x265 accepts
    params = [f"slices={slices}:rc-lookahead={lookahead}", "frame-threads=1:info=0:log-level=none"]
    return x26x_options("x265", request, params)


def _starts_gradual_refresh(unit: bytes) -> bool:
    is_sei = unit[:1] != b"" and unit[0] >> 1 == _PREFIX_SEI_TYPE
    return is_sei and promises_recovery(unit[2:])


HEVC = Codec(
    name="hevc",
    title="HEVC",
    ffmpeg_name="hevc",
    role_of=syntax.role_of,
    byte_stream=ByteStream(
        is_sequence_header=syntax.is_sequence_header,
        transport_stream_types=(0x24,),
        needs_long_start_code=True,
        start_code_filter="hevc_mp4toannexb",
        read_configuration=read_hevc_configuration,
    ),
    rtp=HevcFormat(),
    encoder=Encoder(
        "libx265", _encoder_options, params_library="x265", default_slices=_DEFAULT_SLICES
    ),
    decoding=DECODING,
    starts_gradual_refresh=_starts_gradual_refresh,
)

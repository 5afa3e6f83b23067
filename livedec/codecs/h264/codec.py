"""The record of H.264."""

from livedec.codecs.configuration import read_avc_configuration
from livedec.codecs.encoder import Encoder, EncoderRequest, x26x_options
from livedec.codecs.h264 import syntax
from livedec.codecs.h264.decoding import DECODING
from livedec.codecs.h264.rtp import H264Format
from livedec.codecs.record import ByteStream, Codec
from livedec.codecs.recovery_point import promises_recovery

_SLICE_OVERSHOOT_BYTES = 16  # x264's limit on a slice is an estimate


_SEI_TYPE = 6


def _encoder_options(request: EncoderRequest) -> dict[str, str]:
    """By default, each slice fills one packet."""
    one_a_packet = f"slice-max-size={request.payload_bytes - _SLICE_OVERSHOOT_BYTES}"
    slices = f"slices={request.slices}" if request.slices else one_a_packet
    return x26x_options("x264", request, [slices, "rc-lookahead=0:sync-lookahead=0:mbtree=0"])


def _starts_gradual_refresh(unit: bytes) -> bool:
    is_sei = unit[:1] != b"" and unit[0] & 0x1F == _SEI_TYPE
    return is_sei and promises_recovery(unit[1:])


H264 = Codec(
    name="h264",
    title="H.264",
    ffmpeg_name="h264",
    role_of=syntax.role_of,
    byte_stream=ByteStream(
        is_sequence_header=syntax.is_sequence_header,
        transport_stream_types=(0x1B,),
        needs_long_start_code=True,
        start_code_filter="h264_mp4toannexb",
        read_configuration=read_avc_configuration,
    ),
    rtp=H264Format(),
    encoder=Encoder("libx264", _encoder_options, params_library="x264"),
    decoding=DECODING,
    starts_gradual_refresh=_starts_gradual_refresh,
)

"""The record of MPEG-2."""

from livedec.codecs.encoder import Encoder, EncoderRequest
from livedec.codecs.mpeg2 import syntax
from livedec.codecs.mpeg2.decoding import DECODING
from livedec.codecs.mpeg2.rtp import Mpeg2Format
from livedec.codecs.record import ByteStream, Codec
from livedec.errors import LivedecError

_FRAME_RATES = (24000 / 1001, 24, 25, 30000 / 1001, 30, 50, 60000 / 1001, 60)


def _encoder_options(request: EncoderRequest) -> dict[str, str]:
    """There is always one slice for each row of macroblocks."""
    if request.intra_refresh or request.params or request.slices or request.refs > 1:
        raise LivedecError("MPEG-2 has no choice of slices, references, refresh or parameters")
    return {"sc_threshold": "1000000000"}  # no key frames at scene cuts


MPEG2 = Codec(
    name="mpeg2",
    title="MPEG-2",
    ffmpeg_name="mpeg2video",
    role_of=syntax.role_of,
    byte_stream=ByteStream(
        is_sequence_header=syntax.is_sequence_header,
        transport_stream_types=(0x02, 0x01),
        slice_rows=syntax.SLICES,
    ),
    rtp=Mpeg2Format(),
    encoder=Encoder("mpeg2video", _encoder_options, bitrate_factor=2.5, frame_rates=_FRAME_RATES),
    decoding=DECODING,
)

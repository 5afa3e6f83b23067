"""The record of AV1."""

import os

from livedec.codecs.av1.planner import Av1Planner
from livedec.codecs.av1.rtp import Av1Format
from livedec.codecs.encoder import Encoder, EncoderRequest, refuse_structure
from livedec.codecs.frames.label import role_of
from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.record import Codec


def _encoder_options(request: EncoderRequest) -> dict[str, str]:
    """Low delay, at a constant bitrate."""
    refuse_structure("AV1", request)
    os.environ.setdefault("SVT_LOG", "1")  # errors only; no option stops it printing its settings
    params = ["pred-struct=1:rc=2:lp=1", request.params]
    return {"preset": "10", "svtav1-params": ":".join(filter(None, params))}


AV1 = Codec(
    name="av1",
    title="AV1",
    ffmpeg_name="av1",
    role_of=role_of,
    byte_stream=None,
    rtp=Av1Format(),
    encoder=Encoder("libsvtav1", _encoder_options, params_library="SVT-AV1"),
    decoding=Decoding(
        ffmpeg_name="libdav1d",
        planner=Av1Planner,
        join_units=b"".join,
        options={
            "export_side_data": "0",  # film grain is applied: no repair is written back anyway
            "max_frame_delay": "1",
            "alllayers": "1",  # or it would wait for a spatial layer that may never be sent
        },
        has_slices=False,
        codes_whole_blocks=False,
    ),
)

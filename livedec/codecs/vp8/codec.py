"""The record of VP8."""

from functools import partial

from livedec.codecs.encoder import Encoder
from livedec.codecs.frames.label import role_of
from livedec.codecs.frames.libvpx import libvpx_options
from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.record import Codec
from livedec.codecs.vp8.planner import Vp8Planner
from livedec.codecs.vp8.rtp import Vp8Format

VP8 = Codec(
    name="vp8",
    title="VP8",
    ffmpeg_name="vp8",
    role_of=role_of,
    byte_stream=None,
    rtp=Vp8Format(),
    encoder=Encoder("libvpx", partial(libvpx_options, "VP8"), params_library="libvpx"),
    decoding=Decoding(
        ffmpeg_name="vp8",  # not libvpx, whose frames are copies of its references
        planner=Vp8Planner,
        join_units=b"".join,
        options={},
        has_slices=False,
    ),
)

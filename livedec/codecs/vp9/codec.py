"""The record of VP9."""

from functools import partial

from livedec.codecs.encoder import Encoder
from livedec.codecs.frames.label import role_of
from livedec.codecs.frames.libvpx import libvpx_options
from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.record import Codec
from livedec.codecs.vp9.planner import Vp9Planner
from livedec.codecs.vp9.rtp import Vp9Format

VP9 = Codec(
    name="vp9",
    title="VP9",
    ffmpeg_name="vp9",
    role_of=role_of,
    byte_stream=None,
    rtp=Vp9Format(),
    encoder=Encoder("libvpx-vp9", partial(libvpx_options, "VP9"), params_library="libvpx"),
    decoding=Decoding(
        ffmpeg_name="vp9",  # not libvpx, whose frames are copies of its references
        planner=Vp9Planner,
        join_units=b"".join,
        options={},
        has_slices=False,
        codes_whole_blocks=False,
    ),
)

"""How FFmpeg is set up to decode H.264."""

from livedec.codecs.h264.planner import H264Planner
from livedec.codecs.planning.decoding import Decoding
from livedec.media.annexb import join_units

# One macroblock in the baseline profile: 4 bits of frame_num, order type 2, one reference.
_TINY_SPS = bytes.fromhex("6742000ada79")
_TINY_PPS = bytes.fromhex("68ce3880")  # CAVLC, with every default
_SKIPPING_SLICE = bytes.fromhex("61e22a")  # a P slice with frame_num 1 and mb_skip_run 1

DECODING = Decoding(
    ffmpeg_name="h264",
    planner=H264Planner,
    join_units=join_units,
    options={"flags": "+output_corrupt", "flags2": "+export_mvs+ignorecrop+showall"},
    # "trunc" stops a cut CABAC slice where its data ends.
    no_concealment_options={"enable_er": "0", "bug": "autodetect+trunc"},
    release_packet=b"\0\0\0\1\x0a\x80",  # end of sequence
    takes_pieces=True,
    garbage_blocks=3,
    copying_picture=(_TINY_SPS, _TINY_PPS, _SKIPPING_SLICE),
)

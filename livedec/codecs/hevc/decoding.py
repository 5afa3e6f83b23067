"""How FFmpeg is set up to decode HEVC."""

from livedec.codecs.hevc.planner import HevcPlanner
from livedec.codecs.planning.decoding import Decoding
from livedec.media.annexb import join_units

# No option makes this decoder put pictures out at once; the reader rewrites each SPS for that.
DECODING = Decoding(
    ffmpeg_name="hevc",
    planner=HevcPlanner,
    join_units=join_units,
    options={"flags": "+output_corrupt", "flags2": "+ignorecrop+showall"},
    codes_whole_blocks=False,
)

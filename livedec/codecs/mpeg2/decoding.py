"""How FFmpeg is set up to decode MPEG-2."""

from livedec.codecs.mpeg2.planner import Mpeg2Planner
from livedec.codecs.planning.decoding import Decoding
from livedec.media.annexb import join_units

DECODING = Decoding(
    ffmpeg_name="mpeg2video",
    planner=Mpeg2Planner,
    join_units=join_units,
    options={"flags": "+output_corrupt+low_delay", "flags2": "+export_mvs+showall"},
    no_concealment_options={"ec": "0"},
    garbage_blocks=1,
)

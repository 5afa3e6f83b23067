"""How FFmpeg is set up to decode MPEG-2."""

from livedec.codecs.planning.decoding import Decoding

DECODING = Decoding(ffmpeg_name="mpeg2video")

"""How FFmpeg is set up to decode HEVC."""

from livedec.codecs.planning.decoding import Decoding

DECODING = Decoding(ffmpeg_name="hevc")

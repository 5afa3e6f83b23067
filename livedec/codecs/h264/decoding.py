"""How FFmpeg is set up to decode H.264."""

from livedec.codecs.planning.decoding import Decoding

DECODING = Decoding(ffmpeg_name="h264")

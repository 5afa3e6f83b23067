"""The record of H.264."""

from livedec.codecs.h264.decoding import DECODING
from livedec.codecs.record import Codec

H264 = Codec(name="h264", title="H.264", decoding=DECODING)

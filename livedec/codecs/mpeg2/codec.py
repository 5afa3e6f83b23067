"""The record of MPEG-2."""

from livedec.codecs.mpeg2.decoding import DECODING
from livedec.codecs.record import Codec

MPEG2 = Codec(name="mpeg2", title="MPEG-2", decoding=DECODING)

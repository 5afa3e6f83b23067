"""The record of HEVC."""

from livedec.codecs.hevc.decoding import DECODING
from livedec.codecs.record import Codec

HEVC = Codec(name="hevc", title="HEVC", decoding=DECODING)

"""Every codec's record. A new codec is entered here and nowhere else."""

from livedec.codecs.h264.codec import H264
from livedec.codecs.hevc.codec import HEVC
from livedec.codecs.mpeg2.codec import MPEG2
from livedec.codecs.record import Codec

CODECS: dict[str, Codec] = {codec.name: codec for codec in (H264, HEVC, MPEG2)}

"""The record that holds all that livedec knows of one codec."""

from collections.abc import Callable
from dataclasses import dataclass

from livedec.codecs.encoder import Encoder
from livedec.codecs.planning.decoding import Decoding
from livedec.codecs.rtp_format import RtpFormat
from livedec.media.units import Role


@dataclass(frozen=True)
class ByteStream:
    """How a codec is written with start codes: in a raw file, or in a transport stream."""

    #: Whether a unit is, beyond reasonable doubt, the header that opens this codec's streams.
    is_sequence_header: Callable[[bytes], bool]
    #: The values of `stream_type` that stand for it in a transport stream's programme map.
    transport_stream_types: tuple[int, ...]
    #: Whether a picture in a transport stream must open with a start code of four bytes.
    needs_long_start_code: bool = False
    #: FFmpeg's bitstream filter that puts start codes in place of a container's length fields.
    start_code_filter: str | None = None
    #: The start codes of slices, in a codec where they count the rows of a picture.
    slice_rows: range = range(0)
    #: Reads a container's extradata: the bytes in each unit's length field, and the parameter sets.
    read_configuration: Callable[[bytes], tuple[int, tuple[bytes, ...]]] | None = None


@dataclass(frozen=True)
class Codec:
    #: As the command line, `Decoder.codec` and access units give it, such as "h264".
    name: str
    #: As messages give it, such as "H.264".
    title: str
    #: As FFmpeg's demuxers and muxers give it.
    ffmpeg_name: str
    #: A unit's role, from its first `HEAD_BYTES` or from the header of a `HeadlessFragment`.
    #: A codec with one unit for each frame says FIRST_SLICE, or SLICE for an empty header.
    role_of: Callable[[bytes], Role]
    #: None for a codec that has no start codes, so that only packets or a container can frame it.
    byte_stream: ByteStream | None
    rtp: RtpFormat
    #: None if the lab cannot encode it.
    encoder: Encoder | None
    decoding: Decoding
    #: Whether a unit says that intra refresh is about to heal the picture, with no key frame.
    starts_gradual_refresh: Callable[[bytes], bool] = lambda unit: False

    @property
    def aliases(self) -> frozenset[str]:
        """Every name that it goes by, in lower case."""
        names = self.name, self.title, self.ffmpeg_name, self.rtp.encoding_name
        return frozenset(name.lower() for name in names)

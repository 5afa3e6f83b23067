"""Tell from its bytes what kind of stream something is: a container, or a codec's bitstream."""

from livedec.codecs.record import Codec
from livedec.codecs.registry import BYTE_STREAM_CODECS
from livedec.media.annexb import EITHER_START_CODE, split_units
from livedec.media.program_stream import PROGRAM_STREAM, has_pack, starts_with_pack
from livedec.media.transport_stream import TRANSPORT_STREAM, is_transport_stream

_SYNTAXES = [(codec, codec.byte_stream) for codec in BYTE_STREAM_CODECS if codec.byte_stream]


def codec_opened_by(unit: bytes) -> Codec | None:
    """The codec whose sequence header this looks like. See `could_be_next_row` for impostors."""
    for codec, syntax in _SYNTAXES:
        if syntax.is_sequence_header(unit):
            return codec
    return None


def could_be_next_row(earlier_code: int, later_code: int) -> bool:
    """Whether units that start with these bytes could be slices, one after the other.

    Where a slice's start code is its row, that of row 39 has the header of an H.264 SPS, and now
    and then a plausible profile and level too. But it follows row 38, as no real SPS does.
    """
    return 0 <= later_code - earlier_code <= 1 and any(
        earlier_code in syntax.slice_rows and later_code in syntax.slice_rows
        for _, syntax in _SYNTAXES
    )


def codec_of_byte_stream(data: bytes) -> Codec | None:
    """The codec whose sequence header stands first in these bytes, if any does."""
    units = split_units(data)
    for index, unit in enumerate(units):
        if codec := codec_opened_by(unit):
            follows_row = index > 0 and could_be_next_row(units[index - 1][0], unit[0])
            next_codes = [later[0] - unit[0] for later in units[index + 1 : index + 3]]
            if not follows_row and next_codes != [1, 2]:
                return codec
    return None


def kind_of_chunk(data: bytes) -> str | None:
    """A container's or a codec's name, if this piece of a file shows which it is."""
    if is_transport_stream(data):
        return TRANSPORT_STREAM
    if has_pack(data):
        return PROGRAM_STREAM
    codec = codec_of_byte_stream(data)
    return codec.name if codec else None


def kind_of_datagram(data: bytes) -> str | None:
    """The same, but stricter, since any traffic can reach a port: a stream must start here."""
    if starts_with_pack(data):
        return PROGRAM_STREAM
    if data.startswith(EITHER_START_CODE):
        return kind_of_chunk(data)
    return TRANSPORT_STREAM if is_transport_stream(data) else None
